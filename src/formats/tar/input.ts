import { concatBytes, NO_BYTES } from '../../core/bytes.js';
import { hasUstarMagic, isTarHeader, readNumber } from './fields.js';
import { TAR_BLOCK, Ustar } from './layout.js';

/** The bytes that a parser has been given and has not used. It copies only what spans two pushes. */
export class Input {
  /** In the archive, of the next byte to be used. */
  offset: number;
  #bytes = NO_BYTES;
  #at = 0;
  #held: Uint8Array[] = [];
  #heldLength = 0;

  constructor(offset: number) {
    this.offset = offset;
  }

  get available(): number {
    return this.#bytes.length - this.#at;
  }

  /** Bytes kept from earlier pushes. */
  get held(): number {
    return this.#heldLength;
  }

  push(bytes: Uint8Array): void {
    const rest = this.#bytes.subarray(this.#at);
    this.#bytes = rest.length > 0 ? concatBytes([rest, bytes]) : bytes;
    this.#at = 0;
  }

  /** Up to `most` bytes. */
  take(most: number): Uint8Array {
    const start = this.#at;
    return this.#bytes.subarray(start, start + this.drop(most));
  }

  drop(most: number): number {
    const length = Math.min(most, this.available);
    this.#at += length;
    this.offset += length;
    return length;
  }

  /** Exactly `length` bytes, or undefined until enough have been pushed. */
  gather(length: number): Uint8Array | undefined {
    if (this.#heldLength === 0 && this.available >= length) return this.take(length);
    this.#hold(length - this.#heldLength);
    return this.#heldLength < length ? undefined : this.#release();
  }

  dropHeld(): void {
    this.#held = [];
    this.#heldLength = 0;
  }

  /**
   * Moves to the next header, if there is one in what was pushed. One with the ustar magic is
   * found at any byte; a v7 header, which has only its checksum, at multiples of 512 from `origin`.
   */
  findHeader(origin: number): boolean {
    if (this.#heldLength > 0) {
      this.offset -= this.#heldLength;
      this.#bytes = concatBytes([this.#release(), this.#bytes.subarray(this.#at)]);
      this.#at = 0;
    }
    for (; this.available >= TAR_BLOCK; this.#at++, this.offset++) {
      const isAligned = (this.offset - origin) % TAR_BLOCK === 0;
      if (!isAligned && !hasUstarMagic(this.#bytes, this.#at)) continue;
      const block = this.#bytes.subarray(this.#at, this.#at + TAR_BLOCK);
      if (block[0] !== 0 && isTarHeader(block) && readNumber(block, Ustar.size) >= 0) return true;
    }
    this.#hold(TAR_BLOCK);
    return false;
  }

  #hold(most: number): void {
    if (this.available === 0) return;
    // A Node Buffer's `slice` would not copy.
    const part = new Uint8Array(this.take(most));
    this.#held.push(part);
    this.#heldLength += part.length;
  }

  #release(): Uint8Array {
    const whole = concatBytes(this.#held);
    this.dropHeld();
    return whole;
  }
}
