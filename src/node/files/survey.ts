// Counts what a backup will write, before the tape is touched.
import { setImmediate } from 'node:timers/promises';
import { throwIfCancelled } from '../../core/error.js';
import { entryTapeBytes } from '../../formats/backup/size-estimate.js';
import { storedLength } from '../../formats/tar/sparse-writer.js';
import type { SourceTotals, SurveyContext } from '../../jobs/backup/source.js';
import { LEAST_HOLE_BYTES } from './holes.js';
import { Fact } from './scan-files.js';
import type { Batch, Scanner } from './scanner.js';
import { regionsOf, typeOf } from './source-entries.js';
import { look, placeIn, type Step, type Walked } from './walk.js';

const ENTRIES_BETWEEN_REPORTS = 2000;

export async function survey(
  walked: Iterator<Step, void>,
  scanner: Scanner,
  { signal, onProgress }: SurveyContext,
): Promise<SourceTotals> {
  const linked = new Set<string>();
  const totals = { entries: 0, bytes: 0, tapeBytes: 0 };
  const add = (path: string, bytes: number, stored: number, isWholeSecond: boolean): void => {
    totals.bytes += bytes;
    totals.tapeBytes += entryTapeBytes(path, stored, isWholeSecond);
    if (++totals.entries % ENTRIES_BETWEEN_REPORTS === 0) onProgress({ ...totals });
  };
  const addPlace = (place: Walked): void => {
    // The backup itself meets the same problems, and reports them.
    const found = look(place, () => {});
    const type = found && typeOf(found.stats);
    if (!type) return;
    const { dev, ino, nlink, size, mtimeNs } = found.stats;
    const hasData =
      type === 'file' && (nlink < 2 || linked.size < linked.add(`${dev}:${ino}`).size);
    const bytes = hasData ? Number(size) : 0;
    const regions = hasData ? regionsOf(scanner.calls, found) : undefined;
    const stored = regions ? storedLength(regions, bytes) : bytes;
    add(found.path, bytes, stored, mtimeNs % 1_000_000_000n === 0n);
  };
  const addBatch = ({ steps, facts }: Batch): void => {
    let at = 0;
    for (const step of steps) {
      if (!('names' in step)) addPlace(step);
      else {
        for (const name of step.names) {
          const size = facts[at + Fact.SIZE]!;
          if (facts[at + Fact.MODE] && facts[at + Fact.HOLE_BYTES]! < LEAST_HOLE_BYTES) {
            add(step.path + name, size, size, facts[at + Fact.MTIME_NS] === 0);
          } else addPlace(placeIn(step, name));
          at += Fact.COUNT;
        }
      }
    }
  };
  for await (const batch of scanner.look(walked)) {
    addBatch(batch);
    await setImmediate();
    throwIfCancelled(signal);
  }
  return totals;
}
