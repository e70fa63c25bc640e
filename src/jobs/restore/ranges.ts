import { MiB } from '../../core/bytes.js';
import type { BackupIndex } from '../../formats/backup/backup-index.js';

/** Reading through this much is quicker than stopping the tape and moving it. */
const LEAST_GAP = 8 * MiB;

/** Bytes of the archive, from one entry's start to another's. */
export interface Range {
  readonly from: number;
  to: number;
  /** The restore can do without it. */
  readonly isOptional?: boolean;
}

/** Where the entry in `row` lies. The last one's range takes in the end marker. */
export function rangeOf({ entries, length }: BackupIndex, row: number): Range {
  return {
    from: entries.offsetAt(row),
    to: row + 1 < entries.length ? entries.offsetAt(row + 1) : length,
  };
}

/** From 1. */
export function volumeAt({ volumes }: BackupIndex, offset: number): number {
  return volumes.findLastIndex((start) => start <= offset) + 1;
}

/** What must be read to get these rows, which come in order. */
export function planRanges(
  index: BackupIndex,
  rows: Iterable<number>,
  leastGap = LEAST_GAP,
): Range[] {
  const ranges: Range[] = [];
  for (const row of rows) {
    const range = rangeOf(index, row);
    const last = ranges.at(-1);
    const isNear = last && range.from - last.to < Math.max(leastGap, index.blockSize);
    // Reading through a gap must not call for a volume that holds nothing wanted.
    if (isNear && volumeAt(index, range.from) - volumeAt(index, last.to - 1) <= 1)
      last.to = range.to;
    else ranges.push(range);
  }
  return ranges;
}

/** Adds the headers of these folders, for their modes, where that calls for no further volume. */
export function withFolders(
  index: BackupIndex,
  ranges: readonly Range[],
  folderRows: readonly number[],
  canSeek: boolean,
): Range[] {
  const all: Range[] = [];
  let next = 0;
  for (const range of ranges) {
    let { from } = range;
    for (; next < folderRows.length; next++) {
      const folder = rangeOf(index, folderRows[next]!);
      if (folder.from >= range.to) break;
      const last = all.at(-1);
      const isNext = volumeAt(index, folder.from) === volumeAt(index, range.from);
      const isAfterLast = last && volumeAt(index, folder.to - 1) === volumeAt(index, last.to - 1);
      if (folder.from >= from || !(isNext || isAfterLast)) continue;
      // Only an optional range grows over a gap, so that damage there costs no file.
      const isNear = isAfterLast && folder.from - last.to < (last.isOptional ? LEAST_GAP : 1);
      if (!canSeek && isNext) from = folder.from;
      else if (last && (!canSeek || isNear)) last.to = folder.to;
      else all.push({ ...folder, isOptional: true });
    }
    all.push({ from, to: range.to });
  }
  return all;
}
