import { pastLimit } from '../errors.js';

export type MarkKind = 'filemark' | 'setmark';
export type BlockKind = 'data' | 'bad' | 'encrypted';
export type ObjectKind = BlockKind | MarkKind;

/** What lies between the start of a partition and a place in it. */
export interface Totals {
  readonly bytes: number;
  readonly filemarks: number;
  readonly setmarks: number;
}

/** Where a run lies in an image: its first object's offset, and the step to each next one. */
export interface Placement {
  readonly offset: number;
  readonly stride: number;
}

/** Neighbouring objects of one kind and length. Its totals are those before its first object. */
export interface Run extends Totals, Placement {
  readonly kind: ObjectKind;
  readonly length: number;
  readonly first: number;
  count: number;
}

const MAX_RUNS = 4_000_000;

const NOTHING: Totals = { bytes: 0, filemarks: 0, setmarks: 0 };
const UNPLACED: Placement = { offset: 0, stride: 0 };

/** The blocks and marks of a partition, as runs: a tape file of equal blocks costs one entry. */
export class ObjectIndex {
  readonly #runs: Run[] = [];
  #count = 0;

  /** The number of objects, which is also the address of the end of data. */
  get count(): number {
    return this.#count;
  }

  get runs(): readonly Run[] {
    return this.#runs;
  }

  append(kind: ObjectKind, length: number, count = 1, { offset, stride } = UNPLACED): void {
    if (count === 0) return;
    const last = this.#runs.at(-1);
    const alike = last?.kind === kind && last.length === length && last.stride === stride;
    if (alike && last.offset + last.count * stride === offset) {
      last.count += count;
    } else {
      if (this.#runs.length === MAX_RUNS) {
        const message = 'The tape image changes block size more than 4,000,000 times.';
        throw pastLimit(message);
      }
      const first = this.#count;
      const { bytes, filemarks, setmarks } = this.totalsBefore(first);
      this.#runs.push({ kind, length, first, count, offset, stride, bytes, filemarks, setmarks });
    }
    this.#count += count;
  }

  /** Keeps the first `count` objects. */
  truncate(count: number): void {
    if (count >= this.#count) return;
    while ((this.#runs.at(-1)?.first ?? -1) >= count) this.#runs.pop();
    const last = this.#runs.at(-1);
    if (last) last.count = count - last.first;
    this.#count = count;
  }

  runAt(address: number): Run | undefined {
    return address < this.#count ? this.#lastRun((run) => run.first <= address) : undefined;
  }

  totalsBefore(address: number): Totals {
    const run = this.#lastRun((each) => each.first <= address);
    if (!run) return NOTHING;
    const passed = address - run.first;
    return {
      bytes: run.bytes + passed * run.length,
      filemarks: run.filemarks + (run.kind === 'filemark' ? passed : 0),
      setmarks: run.setmarks + (run.kind === 'setmark' ? passed : 0),
    };
  }

  get totals(): Totals {
    return this.totalsBefore(this.#count);
  }

  /** The address of a tape file's first object, if the tape has that many filemarks. */
  startOfFile(file: number): number | undefined {
    if (file === 0) return 0;
    const run = this.#lastRun((each) => each.filemarks < file);
    if (run?.kind !== 'filemark' || run.filemarks + run.count < file) return undefined;
    return run.first + file - run.filemarks;
  }

  /** The last run that passes a test which holds for a prefix of the runs. */
  #lastRun(passes: (run: Run) => boolean): Run | undefined {
    let low = 0;
    let high = this.#runs.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (passes(this.#runs[middle]!)) low = middle + 1;
      else high = middle;
    }
    return low === 0 ? undefined : this.#runs[low - 1];
  }
}
