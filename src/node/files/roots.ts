import { accessSync, constants, lstatSync, realpathSync } from 'node:fs';
import { basename } from 'node:path';
import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { decodeName } from '../../formats/tar/index.js';
import type { Problem } from '../../jobs/job.js';
import { numberedName } from '../../jobs/paths/index.js';
import { fileError, isMissing, onDisk } from './system.js';
import { listFolder, type Place } from './walk.js';

/** Where each path that the user named is, and the name that it gets in the archive. */
export function findRoots(paths: readonly string[], report: (problem: Problem) => void): Place[] {
  if (paths.length === 0) {
    throw new TapeError(TapeStatus.INVALID_PARAMETER, 'Name a file or folder to back up.');
  }
  const places = paths.flatMap(placesOf);
  const wanted = new Set(places.map(({ path }) => path));
  const seen = new Set<string>();
  const lastNumber = new Map<string, number>();
  const roots: Place[] = [];
  for (const { disk, path } of places) {
    if (seen.has(`${path}/${disk}`)) continue;
    seen.add(`${path}/${disk}`);
    let number = (lastNumber.get(path) ?? 0) + 1;
    while (number > 1 && wanted.has(numberedName(path, number))) number++;
    lastNumber.set(path, number);
    const name = number > 1 ? numberedName(path, number) : path;
    if (name !== path) {
      const message = `Another path has the same last name, so it is stored as "${name}".`;
      report({ kind: 'renamed', path: disk, message });
    }
    roots.push({ disk, path: name });
  }
  return roots;
}

function placesOf(given: string): Place[] {
  try {
    const disk = resolved(given);
    const name = ['', '.', '..'].includes(basename(given)) ? basename(disk) : basename(given);
    if (name !== '') return [{ disk, path: name }];
    // The top of a file system has no name to store its entries under.
    return listFolder(disk).names.map((path) => ({ disk: disk + path, path }));
  } catch (error) {
    throw fileError(`"${given}" cannot be backed up`, error);
  }
}

/** Whoever names a link wants what it leads to, so only a dangling one is stored as a link. */
function resolved(given: string): string {
  try {
    const real = realpathSync.native(onDisk(given), 'buffer');
    accessSync(real, constants.R_OK);
    return decodeName(real);
  } catch (error) {
    if (isMissing(error) && lstatSync(onDisk(given)).isSymbolicLink()) return given;
    throw error;
  }
}
