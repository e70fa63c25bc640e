// Tells whether a file is as an earlier backup found it. The device's number plays no part, since it
// may differ from one start of the computer to the next, and times are only tested for being equal.
import type { BigIntStats } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import type { Stamp } from '../../formats/backup/tree-page.js';
import { Fact } from './scan-files.js';

/** Twice the longest tick of a kernel's clock for files. */
const TICK_MS = 20;
/** Of file systems that keep whole seconds. FAT keeps every other one. */
const COARSE_TICK_MS = 2000;
const SECOND = 1_000_000_000n;

/** As whole seconds, and the nanoseconds after them. */
export function splitTime(nanoseconds: bigint): [seconds: number, nanoseconds: number] {
  const fraction = ((nanoseconds % SECOND) + SECOND) % SECOND;
  return [Number((nanoseconds - fraction) / SECOND), Number(fraction)];
}

/** To the last bit as Node's `mtimeMs` has it. */
function millisecondsOf(seconds: number, nanoseconds: number): number {
  return seconds * 1e3 + nanoseconds / 1e6;
}

/** Within one tick a file can change again and keep its times, so a stamp that fresh proves nothing. */
export class Stamps {
  readonly #startedAt = Date.now() + 1;

  /** Waits for a tick, after which all that was changed before the start is safe. */
  static async start(): Promise<Stamps> {
    const stamps = new Stamps();
    await setTimeout(TICK_MS);
    return stamps;
  }

  of(found: { readonly stamp: Stamp } | { readonly stats: BigIntStats }): Stamp {
    const stamp = 'stamp' in found ? found.stamp : stampOf(found.stats);
    const { ctime } = stamp;
    const since = this.#startedAt - (ctime % 1000 === 0 ? COARSE_TICK_MS : 0);
    const isFresh = ctime > since && ctime < Date.now() + COARSE_TICK_MS;
    return isFresh ? { ...stamp, ctime: NaN } : stamp;
  }
}

export function stampOf({ mtimeNs, ctimeNs, ino }: BigIntStats): Stamp {
  return {
    mtime: millisecondsOf(...splitTime(mtimeNs)),
    ctime: millisecondsOf(...splitTime(ctimeNs)),
    inode: Number(ino),
  };
}

/** Of the scanner's row that starts at `at`. */
export function stampAt(facts: Float64Array, at: number): Stamp {
  return {
    mtime: millisecondsOf(facts[at + Fact.MTIME]!, facts[at + Fact.MTIME_NS]!),
    ctime: millisecondsOf(facts[at + Fact.CTIME]!, facts[at + Fact.CTIME_NS]!),
    inode: facts[at + Fact.INODE]!,
  };
}
