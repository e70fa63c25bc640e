// SCSI structures declared as data: big-endian fields at the standard's offsets.

export interface Field<T> {
  /** Bytes that did not arrive read as zero. */
  read(bytes: Uint8Array): T;
  write(bytes: Uint8Array, value: T): void;
}

export type Layout = Record<string, Field<unknown>>;
export type Values<L extends Layout> = { [K in keyof L]: ReturnType<L[K]['read']> };

export function uint(byte: number, length = 1): Field<number> {
  return {
    read(bytes) {
      let value = 0;
      for (let i = 0; i < length; i++) value = value * 256 + (bytes[byte + i] ?? 0);
      return value;
    },
    write(bytes, value) {
      // Flooring makes a negative value come out in two's complement.
      for (let i = length - 1; i >= 0; i--, value = Math.floor(value / 256)) {
        bytes[byte + i] = value % 256;
      }
    },
  };
}

export function int(byte: number, length: number): Field<number> {
  return {
    ...uint(byte, length),
    read(bytes) {
      let value = ((bytes[byte] ?? 0) << 24) >> 24;
      for (let i = 1; i < length; i++) value = value * 256 + (bytes[byte + i] ?? 0);
      return value;
    },
  };
}

export function bits(byte: number, lowestBit: number, width: number): Field<number> {
  const mask = ((1 << width) - 1) << lowestBit;
  return {
    read: (bytes) => ((bytes[byte] ?? 0) & mask) >> lowestBit,
    write(bytes, value) {
      bytes[byte] = ((bytes[byte] ?? 0) & ~mask) | ((value << lowestBit) & mask);
    },
  };
}

export function flag(byte: number, bit: number): Field<boolean> {
  const field = bits(byte, bit, 1);
  return {
    read: (bytes) => field.read(bytes) === 1,
    write: (bytes, value) => field.write(bytes, Number(value)),
  };
}

/** An ASCII field without its padding. What is not printable becomes `?`. */
export function readText(bytes: Uint8Array, start = 0, length = bytes.length): string {
  const codes = bytes.subarray(start, start + length);
  return Array.from(codes, (code) => (code === 0 ? ' ' : String.fromCharCode(code)))
    .join('')
    .replace(/[^ -~]/g, '?')
    .trim();
}

export function decode<L extends Layout>(layout: L, bytes: Uint8Array): Values<L> {
  const values: Record<string, unknown> = {};
  for (const name in layout) values[name] = layout[name]!.read(bytes);
  return values as Values<L>;
}

export type Changes<L extends Layout> = { [K in keyof L]?: Values<L>[K] | undefined };

/** Writes the fields that are given into `bytes`, and leaves the rest. */
export function encode<L extends Layout>(
  layout: L,
  bytes: Uint8Array,
  values: Changes<L>,
): Uint8Array {
  for (const name in values) {
    if (values[name] !== undefined) layout[name]!.write(bytes, values[name]);
  }
  return bytes;
}
