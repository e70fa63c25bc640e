// Zeros where a header belongs are the end marker, or damage. Only what follows them tells which.
import { concatBytes, KiB } from '../../core/bytes.js';
import { TapeError } from '../../core/error.js';
import type { Entry } from '../entry.js';
import { MAX_STALE_BYTES } from '../limits.js';
import { isAllZeros, leadingZeros } from '../zeros.js';
import { isTarHeader } from './fields.js';
import { TAR_BLOCK } from './layout.js';
import { TarParser } from './parser.js';

/** Smaller tape blocks of zeros are part of most end markers. */
const LARGE_BLOCK = 4 * KiB;
const USUAL_RECORD = 10 * KiB;

/** The zeros from the place of a header on, and what has come after them. */
export class Tail {
  /** Of the first zero. */
  readonly offset: number;
  zeros = TAR_BLOCK;
  /** The length of a tape block that lay among the zeros, or reached into them. */
  #zeroBlock = 0;
  readonly #isReblocked: boolean;
  #rest: Uint8Array[] = [];
  #restLength = 0;
  #hasLaterData = false;

  /** `block` is the tape block that holds the first zeros, and `rest` its part after them. */
  constructor(offset: number, block: Uint8Array, rest: Uint8Array, isReblocked: boolean) {
    this.offset = offset;
    this.#isReblocked = isReblocked;
    if (!isReblocked && isAllZeros(block)) this.#zeroBlock = block.length;
    this.#add(rest);
  }

  push(block: Uint8Array): void {
    const isZero = isAllZeros(block);
    if (isZero && this.#restLength === 0 && !this.#isReblocked) this.#zeroBlock ||= block.length;
    // Old writers left their buffer's contents behind the marker, but only in its own block.
    this.#hasLaterData ||= !isZero && !this.#isReblocked && !this.#endsMarker(block);
    this.#add(block);
    const isLong = this.#restLength > MAX_STALE_BYTES;
    if (!isLong || this.#hasLaterData) return;
    if (!isZero || isTarHeader(this.rest) || this.#holdsArchive()) this.#hasLaterData = true;
    else [this.#rest, this.#restLength] = [[], 0];
  }

  /** From the first byte that is not zero. */
  get rest(): Uint8Array {
    if (this.#rest.length !== 1) this.#rest = [concatBytes(this.#rest)];
    return this.#rest[0]!;
  }

  /** Whether `rest` is to be read. Once no more will come, a whole archive in it counts too. */
  goesOn(isLast: boolean): boolean {
    if (this.#hasLaterData) return isLast || this.#restLength >= TAR_BLOCK;
    return isLast && this.#holdsArchive();
  }

  /**
   * Where a header follows the zeros: whether they more likely replaced entries than ended an
   * archive. `first` is the first entry before them, and `next` the one after.
   */
  hidesEntries(first: Entry | undefined, next: Entry): boolean {
    if (!first || this.zeros < 2 * TAR_BLOCK) return true;
    // It may have been copied since, into other blocks than tar's own.
    const block = this.zeros === USUAL_RECORD ? USUAL_RECORD : this.#zeroBlock;
    if (block === 0) return false;
    const isInside = first.type === 'directory' && next.path.startsWith(`${first.path}/`);
    return isInside || (block >= LARGE_BLOCK && next.type !== 'directory');
  }

  /** Whether the marker's second half starts this block, which is then its own block too. */
  #endsMarker(block: Uint8Array): boolean {
    const lacking = 2 * TAR_BLOCK - this.zeros;
    const isOpen = lacking > 0 && this.#restLength === 0 && this.#zeroBlock === 0;
    return isOpen && leadingZeros(block) >= lacking;
  }

  #add(bytes: Uint8Array): void {
    const zeros = this.#restLength === 0 ? leadingZeros(bytes) : 0;
    this.zeros += zeros;
    if (zeros === bytes.length) return;
    this.#rest.push(new Uint8Array(bytes.subarray(zeros)));
    this.#restLength += bytes.length - zeros;
  }

  /** A header alone proves nothing: a stale buffer has those too, but no end marker after them. */
  #holdsArchive(): boolean {
    const parser = new TarParser();
    parser.resync();
    if (!isTarHeader(this.rest)) parser.push(new Uint8Array(this.zeros % TAR_BLOCK));
    parser.push(this.rest);
    for (;;) {
      try {
        const event = parser.next();
        if (!event || event.kind === 'end') return event !== undefined;
      } catch (error) {
        if (!(error instanceof TapeError)) throw error;
        parser.resync();
      }
    }
  }
}
