import type { MountedTape } from './mounted-tape.js';

export interface WindingOptions {
  /** How often a full tape passes the head: 1 for helical scan, more for serpentine recording. */
  readonly wraps: number;
  /** From one end of the tape to the other, for SPACE and LOCATE. */
  readonly searchMs: number;
  /** The same for REWIND and UNLOAD. */
  readonly rewindMs: number;
  /** Added to a move that ends in another wrap. Default 0. */
  readonly wrapChangeMs?: number | undefined;
}

export interface HeadPlace {
  readonly partition: number;
  readonly address: number;
  /** Since the start of the partition. */
  readonly bytes: number;
  readonly wrap: number;
  /** From 0 at the beginning of the tape to 1 at its far end. */
  readonly along: number;
}

/** Serpentine partitions lie side by side, in wraps of their own; others lie end to end. */
export function headPlace({ wraps }: WindingOptions, tape: MountedTape): HeadPlace {
  const { partitionNumber: partition, address } = tape;
  const { bytes } = tape.index.totalsBefore(address);
  const bytesPerWrap = Math.max(tape.density.capacity, tape.totalCapacity) / wraps;
  let passed = bytes / bytesPerWrap;
  for (let earlier = 0; earlier < partition; earlier++) {
    const length = tape.capacityOf(earlier) / bytesPerWrap;
    passed += wraps > 1 ? 2 * Math.ceil(length / 2) : length;
  }
  const wrap = wraps > 1 ? Math.floor(passed) : 0;
  const along = wrap % 2 === 0 ? passed - wrap : 1 - (passed - wrap);
  return { partition, address, bytes, wrap, along };
}

export function windingMs(
  { searchMs, rewindMs, wrapChangeMs = 0 }: WindingOptions,
  from: HeadPlace,
  to: HeadPlace,
  isRewind: boolean,
): number {
  const distance = Math.abs(to.along - from.along);
  return distance * (isRewind ? rewindMs : searchMs) + (to.wrap === from.wrap ? 0 : wrapChangeMs);
}
