// Spares an unchanged file all but one system call.
import type { UnchangedFiles } from '../../jobs/backup/source.js';
import { Fact } from './scan-files.js';
import type { Batch, Scanner } from './scanner.js';
import { stampAt, stampOf } from './stamps.js';
import { type Files, look, placeIn, type Step } from './walk.js';

export async function withoutUnchanged(
  walked: Iterator<Step, void>,
  scanner: Scanner,
  unchanged: UnchangedFiles,
): Promise<IterableIterator<Step, void>> {
  const rest: Step[] = [];
  for await (const batch of scanner.look(walked)) {
    sift(batch, unchanged, rest);
    await unchanged.pause();
  }
  return rest.values();
}

function sift({ steps, facts }: Batch, unchanged: UnchangedFiles, rest: Step[]): void {
  let at = 0;
  for (const step of steps) {
    if (!('names' in step)) {
      rest.push(step);
      continue;
    }
    const names: string[] = [];
    for (const name of step.names) {
      const isUnchanged = facts[at + Fact.MODE]
        ? unchanged.has(step.path + name, facts[at + Fact.SIZE]!, stampAt(facts, at))
        : looksUnchanged(step, name, unchanged);
      if (!isUnchanged) names.push(name);
      at += Fact.COUNT;
    }
    if (names.length > 0) rest.push({ ...step, names });
  }
}

/** For a file that the scanner passed over. What fails here is reported when it is to be read. */
function looksUnchanged(files: Files, name: string, unchanged: UnchangedFiles): boolean {
  const { path = '', stats } = look(placeIn(files, name), () => {}) ?? {};
  if (!stats?.isFile() || stats.nlink > 1) return false;
  return unchanged.has(path, Number(stats.size), stampOf(stats));
}
