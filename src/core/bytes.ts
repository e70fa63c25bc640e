export const NO_BYTES: Uint8Array = new Uint8Array(0);

export const KiB = 1024;
export const MiB = 1024 * KiB;

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

export function concatBytes(parts: readonly Uint8Array[]): Uint8Array<ArrayBuffer> {
  const whole = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  let offset = 0;
  for (const part of parts) {
    whole.set(part, offset);
    offset += part.length;
  }
  return whole;
}

export function hex(value: number, digits = 2): string {
  return value.toString(16).padStart(digits, '0');
}

/** A view whose elements are bytes, from this realm or another. */
export function isBytes(value: Uint8Array): boolean {
  return ArrayBuffer.isView(value) && value.length === value.byteLength;
}
