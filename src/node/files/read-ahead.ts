import type { Stamp } from '../../formats/backup/tree-page.js';
import { Fact } from './scan-files.js';
import { type Batch, ENTRIES_BEFORE_THREAD, type Scanner } from './scanner.js';
import { stampAt } from './stamps.js';
import { countOf, type Place, placeIn, placesOf, type Step, type Walked } from './walk.js';

/** A file that has been read whole. */
export interface Snapshot extends Place {
  readonly stats: Readonly<Record<'size' | 'mode' | 'uid' | 'gid', number>>;
  readonly mtime: readonly [seconds: number, nanoseconds: number];
  readonly stamp: Stamp;
  readonly mayHaveAttributes: boolean;
  readonly content: { readonly bytes: Uint8Array; readonly sha256: string };
}

/** The walk's entries in its order, with small files read. Their bytes last until the next batch. */
export async function* readAhead(
  walked: Iterator<Step, void>,
  scanner: Scanner,
): AsyncGenerator<readonly (Walked | Snapshot)[], void> {
  for (let count = 0; count < ENTRIES_BEFORE_THREAD && !scanner.hasThread;) {
    const { done, value } = walked.next();
    if (done) return;
    count += countOf(value);
    yield placesOf(value);
  }
  for await (const batch of scanner.read(walked)) yield withSnapshots(batch);
}

function withSnapshots({ steps, facts, bytes, sums }: Batch): (Walked | Snapshot)[] {
  const places: (Walked | Snapshot)[] = [];
  let [at, sum] = [0, 0];
  const snapshot = ({ disk, path }: Place): Snapshot => {
    const size = facts[at + Fact.SIZE]!;
    const offset = facts[at + Fact.OFFSET]!;
    return {
      disk,
      path,
      stats: {
        size,
        mode: facts[at + Fact.MODE]!,
        uid: facts[at + Fact.UID]!,
        gid: facts[at + Fact.GID]!,
      },
      mtime: [facts[at + Fact.MTIME]!, facts[at + Fact.MTIME_NS]!],
      stamp: stampAt(facts, at),
      mayHaveAttributes: facts[at + Fact.MAY_HAVE_ATTRIBUTES] !== 0,
      content: { bytes: bytes!.subarray(offset, offset + size), sha256: sums[sum++]! },
    };
  };
  for (const step of steps) {
    if (!('names' in step)) places.push(step);
    else {
      for (const name of step.names) {
        const place = placeIn(step, name);
        places.push(facts[at + Fact.MODE] ? snapshot(place) : place);
        at += Fact.COUNT;
      }
    }
  }
  return places;
}
