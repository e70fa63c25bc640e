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

/** An ordinary file comes as a bare place, to be looked at just before it is read. */
export type Walked = Place | Found;

export type Exclude = (path: string) => boolean;
type Report = (problem: Problem) => void;

interface Listing {
  /** Sorted, so that the same tree gives the same archive. */
  readonly names: string[];
  /** The names that are not ordinary files, where the folder tells. */
  readonly others?: ReadonlySet<string>;
}

export function listFolder(folder: string): Listing {
  try {
    const entries = readdirSync(onDisk(folder), { withFileTypes: true });
    const names = entries.map(({ name }) => name).sort();
    const others = new Set(entries.filter((entry) => !entry.isFile()).map(({ name }) => name));
    if (!names.some((name) => name.includes('\ufffd'))) return { names, others };
  } catch {
    // Where folders keep no types Node looks at each name, and one that has gone fails them all.
  }
  return { names: readdirSync(onDisk(folder), 'buffer').map(decodeName).sort() };
}

/** Undefined, after a report, if it cannot be looked at. */
export function look(place: Walked, report: Report): Found | undefined {
  if ('stats' in place) return place;
  const { disk, path } = place;
  try {
    return { disk, path, stats: lstatSync(onDisk(disk)), seenAt: performance.now() };
  } catch (error) {
    report(unreadable(path, 'It', error));
    return undefined;
  }
}

/** Each folder before what it holds. Follows no link, and holds only the open folders' names. */
export function* walk(
  roots: readonly Place[],
  exclude: Exclude | undefined,
  report: Report,
): Generator<Walked, void> {
  const open: (Place & Listing)[] = [];
  let isFile = false;
  for (const root of roots) {
    for (let place: Place | undefined = root; place; place = nextPlace()) {
      const { disk, path } = place;
      if (exclude?.(disk)) {
        report({ kind: 'unsupported', path, message: 'It is excluded from this backup.' });
        continue;
      }
      const found = isFile ? undefined : look(place, report);
      if (isFile || found?.stats.isFile()) yield place;
      else if (found) yield found;
      if (!found?.stats.isDirectory()) continue;
      try {
        const listing = listFolder(disk);
        open.push({ disk, path, ...listing, names: listing.names.reverse() });
      } catch (error) {
        report(unreadable(path, 'What it holds', error));
      }
    }
  }

  function nextPlace(): Place | undefined {
    for (let folder; (folder = open.at(-1)); open.pop()) {
      const name = folder.names.pop();
      isFile = name !== undefined && folder.others?.has(name) === false;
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
