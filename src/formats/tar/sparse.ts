// The ways in which GNU tar and star have stored the map of a sparse file.
import { malformed, pastLimit } from '../errors.js';
import { checkedSize, readNumber } from './fields.js';
import { type Field, Gnu, GnuSparseExtension, MAX_SPARSE_REGIONS } from './layout.js';
import { Star, TAR_BLOCK, Ustar } from './layout.js';
import { paxInteger } from './pax.js';
import type { Region } from '../entry.js';

/** Yields how many bytes it needs next, and is given them. They last until its next yield. */
export type Reading<T> = Generator<number, T, Uint8Array>;

const NUMBER_LENGTH = 12;
const NEWLINE = 0x0a;

/** Offsets and lengths, in turn. */
export class SparseMap {
  readonly #numbers: number[] = [];

  get count(): number {
    return this.#numbers.length / 2;
  }

  /** Of all the regions together. */
  get bytes(): number {
    return this.#numbers.reduce((sum, value, index) => sum + (index % 2) * value, 0);
  }

  add(value: number): void {
    checkCount(this.count + 0.5);
    this.#numbers.push(checkedSize(value));
  }

  /** Format 0.1: one record, parted by commas. */
  addList(list: string): void {
    for (const number of list.split(',', MAX_SPARSE_REGIONS * 2 + 1)) this.add(paxInteger(number));
  }

  /** Type S: in the header, and in as many blocks after it as it takes. Gives their bytes. */
  *readOld(header: Uint8Array): Reading<number> {
    const layout = isStarHeader(header) ? Star : Gnu;
    // Later versions of star keep the place for the name's prefix.
    const startsInHeader =
      layout === Gnu || (header[Ustar.prefix.offset] === 0 && header[Star.sparse.offset] !== 0);
    if (startsInHeader) this.#addFields(header, layout.sparse);
    let taken = 0;
    for (let more = !startsInHeader || header[layout.isextended.offset]; more; taken += TAR_BLOCK) {
      const block = yield TAR_BLOCK;
      this.#addFields(block, GnuSparseExtension.sparse);
      more = block[GnuSparseExtension.isextended.offset];
    }
    return taken;
  }

  /** Format 1.0: lines at the start of the data, the count first. Gives the bytes that it took. */
  *readLines(stored: number): Reading<number> {
    let count: number | undefined;
    let line = '';
    for (let taken = TAR_BLOCK; taken <= stored; taken += TAR_BLOCK) {
      for (const byte of yield TAR_BLOCK) {
        if (byte !== NEWLINE) {
          line += String.fromCharCode(byte);
          if (line.length > 20) throw malformed('a sparse map is malformed');
          continue;
        }
        if (count === undefined) checkCount((count = checkedSize(paxInteger(line))));
        else this.add(paxInteger(line));
        if (this.count === count) return taken;
        line = '';
      }
    }
    throw malformed('a sparse map is longer than its entry');
  }

  /** Checks that the regions are in order, inside the file, and as long as what is stored. */
  regions(size: number, stored: number): Region[] {
    const regions: Region[] = [];
    let end = 0;
    let total = 0;
    for (let index = 0; index < this.#numbers.length; index += 2) {
      const offset = this.#numbers[index]!;
      const length = this.#numbers[index + 1] ?? NaN;
      if (length === 0) continue;
      if (offset < end || !(offset + length <= size))
        throw malformed('a sparse map is out of order');
      regions.push({ offset, length });
      end = offset + length;
      total += length;
    }
    if (total !== stored) throw malformed('a sparse map does not match the size of its entry');
    return regions;
  }

  #addFields(block: Uint8Array, { offset, length }: Field): void {
    for (let at = offset; at < offset + length && block[at] !== 0; at += NUMBER_LENGTH) {
      this.add(readNumber(block, { offset: at, length: NUMBER_LENGTH }));
    }
  }
}

/** It has POSIX's magic, and yet a time or a magic of its own where the prefix would end. */
export function isStarHeader(header: Uint8Array): boolean {
  if (header[Ustar.version.offset - 1] !== 0) return false;
  const text = ({ offset, length }: Field): string =>
    String.fromCharCode(...header.subarray(offset, offset + length));
  return text(Star.xmagic) === 'tar\0' || /^[0-7]{11} $/.test(text(Star.atime));
}

function checkCount(count: number): void {
  if (count > MAX_SPARSE_REGIONS) {
    throw pastLimit(`a sparse file has more than ${MAX_SPARSE_REGIONS} regions`);
  }
}
