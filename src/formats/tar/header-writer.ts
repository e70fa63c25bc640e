import { type Field, Ustar } from './layout.js';

const ZERO = 0x30;
const SPACE = 0x20;
const BASE_256 = 0x80;
/** By a field's length, which includes a NUL. */
const OCTAL_LIMITS = Array.from(
  { length: Ustar.size.length + 1 },
  (_, length) => 8 ** (length - 1),
);
const CHECKSUM_DIGITS: Field = { offset: Ustar.chksum.offset, length: Ustar.chksum.length - 1 };

/** Whether a number can be written in octal. */
export function fits(value: number, field: Field): boolean {
  return value >= 0 && value < OCTAL_LIMITS[field.length]!;
}

/** Fills in a block of zeros, and sums what it writes. */
export class HeaderWriter {
  readonly #bytes: Uint8Array;
  readonly #start: number;
  #sum = Ustar.chksum.length * SPACE;

  constructor(bytes: Uint8Array, start: number, typeflag: string) {
    this.#bytes = bytes;
    this.#start = start;
    this.text(Ustar.typeflag, typeflag);
    this.text(Ustar.magic, 'ustar');
    this.text(Ustar.version, '00');
  }

  /** `text` has one byte to a character. */
  text({ offset, length }: Field, text: string): void {
    const bytes = this.#bytes;
    const at = this.#start + offset;
    let sum = 0;
    for (let index = Math.min(length, text.length) - 1; index >= 0; index--) {
      sum += bytes[at + index] = text.charCodeAt(index);
    }
    this.#sum += sum;
  }

  /** What is too large for octal is in a pax record, and here in base 256 for readers without pax. */
  number(field: Field, value: number): void {
    const bytes = this.#bytes;
    const first = this.#start + field.offset;
    let at = first + field.length - 1;
    let sum = 0;
    if (fits(value, field)) {
      // After its last digit, a number of 33 bits is small enough for shifts.
      sum += bytes[--at] = ZERO + (value & 7);
      for (let rest = (value / 8) | 0; at > first; rest >>= 3)
        sum += bytes[--at] = ZERO + (rest & 7);
    } else {
      for (let rest = value; at > first; rest = Math.floor(rest / 256))
        sum += bytes[at--] = rest % 256;
      sum += bytes[first] = BASE_256;
    }
    this.#sum += sum;
  }

  finish(): void {
    this.number(CHECKSUM_DIGITS, this.#sum);
    this.#bytes[this.#start + Ustar.chksum.offset + CHECKSUM_DIGITS.length] = SPACE;
  }
}
