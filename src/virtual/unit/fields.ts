// Big-endian fields, read and written at the standard's offsets.

export function uint(bytes: Uint8Array, offset: number, width = 1): number {
  let value = 0;
  for (let at = offset; at < offset + width; at++) value = value * 256 + (bytes[at] ?? 0);
  return value;
}

export function int(bytes: Uint8Array, offset: number, width: number): number {
  let value = (uint(bytes, offset) << 24) >> 24;
  for (let at = offset + 1; at < offset + width; at++) value = value * 256 + (bytes[at] ?? 0);
  return value;
}

export function bit(bytes: Uint8Array, offset: number, mask: number): boolean {
  return (uint(bytes, offset) & mask) !== 0;
}

export const flag = (set: boolean | undefined, mask: number): number => (set ? mask : 0);

/** Text is padded with spaces. Numbers that share a byte are combined. */
export type Field = readonly [offset: number, width: number, value: number | string];

export function pack(length: number, fields: Record<string, Field> = {}): Uint8Array {
  const bytes = new Uint8Array(length);
  for (const [offset, width, value] of Object.values(fields)) {
    if (typeof value === 'string') {
      for (let at = 0; at < width; at++) bytes[offset + at] = value.charCodeAt(at) || 0x20;
      continue;
    }
    let rest = Math.floor(value);
    for (let at = offset + width - 1; at >= offset; at--, rest = Math.floor(rest / 256)) {
      bytes[at] = uint(bytes, at) | (rest & 0xff);
    }
  }
  return bytes;
}

/** For a counter that stops at its greatest value. */
export const saturate = (value: number, width: number): number =>
  Math.min(value, 2 ** (8 * width) - 1);
