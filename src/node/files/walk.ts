import { lstatSync, readdirSync, type Stats } from 'node:fs';
import { decodeName } from '../../formats/tar/index.js';
import type { Problem } from '../../jobs/job.js';
import { isMissing, onDisk, reasonOf } from './system.js';

export interface Place {
  /** For the file system. */
  readonly disk: string;
  /** In the archive. */
  readonly path: string;
}

export interface Found extends Place {
  readonly stats: Stats;
  /** By `performance.now`. */
  readonly seenAt: number;
}

export type Exclude = (path: string, stats: Stats) => boolean;

/** Sorted, so that the same tree gives the same archive. */
export function namesIn(folder: string): string[] {
  const names = readdirSync(onDisk(folder));
  if (!names.some((name) => name.includes('\ufffd'))) return names.sort();
  return readdirSync(onDisk(folder), 'buffer').map(decodeName).sort();
}

/** Each folder before what it holds. Follows no link, and holds only the open folders' names. */
export function* walk(
  roots: readonly Place[],
  exclude: Exclude | undefined,
  report: (problem: Problem) => void,
): Generator<Found, void> {
  const open: (Place & { readonly names: string[] })[] = [];
  for (const root of roots) {
    for (let place: Place | undefined = root; place; place = nextPlace()) {
      const { disk, path } = place;
      let stats: Stats;
      try {
        stats = lstatSync(onDisk(disk));
      } catch (error) {
        report(unreadable(path, 'It', error));
        continue;
      }
      if (exclude?.(disk, stats)) {
        report({ kind: 'unsupported', path, message: 'It is excluded from this backup.' });
        continue;
      }
      yield { disk, path, stats, seenAt: performance.now() };
      if (!stats.isDirectory()) continue;
      try {
        open.push({ disk, path, names: namesIn(disk).reverse() });
      } catch (error) {
        report(unreadable(path, 'What it holds', error));
      }
    }
  }

  function nextPlace(): Place | undefined {
    for (let folder; (folder = open.at(-1)); open.pop()) {
      const name = folder.names.pop();
      if (name) return { disk: `${folder.disk}/${name}`, path: `${folder.path}/${name}` };
    }
    return undefined;
  }
}

export function unreadable(path: string, subject: string, error: unknown): Problem {
  return isMissing(error)
    ? { kind: 'vanished', path, message: 'It vanished before it could be read.' }
    : { kind: 'unreadable', path, message: `${subject} cannot be read: ${reasonOf(error)}.` };
}
