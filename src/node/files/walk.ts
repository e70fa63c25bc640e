import { type BigIntStats, lstatSync, readdirSync } from 'node:fs';
import { decodeName } from '../../formats/tar/index.js';
import type { Problem } from '../../jobs/job.js';
import { isMissing, onDisk, onDiskFollowed, reasonOf } from './system.js';

export interface Place {
  /** For the file system. */
  readonly disk: string;
  /** In the archive. */
  readonly path: string;
}

export interface Found extends Place {
  readonly stats: BigIntStats;
}

/** A path that the user gave. */
export interface Root extends Place {
  readonly typed: string;
  readonly isListed?: boolean;
  /** The folder that was named in its place, which has no name to be stored under. */
  readonly parent?: string;
  /** For a folder that is stored only for these. */
  readonly only?: readonly Root[];
}

/** An ordinary file comes as a bare place, to be looked at just before it is read. */
export type Walked = Place | Found;

/** Ordinary files that come one after another. Each name completes both of the paths. */
export interface Files extends Place {
  readonly names: readonly string[];
}

export type Step = Files | Found;

export const MOST_RUN_FILES = 256;

export interface Filter {
  /** If not, `excludes` is always false. */
  readonly hasRules: boolean;
  /** A problem leaves it out too, and is reported. */
  excludes(place: Place, root: Root, isFolder: () => boolean): boolean | Problem;
  /** `top` is the folder that the user named. */
  barsEntering(folder: Found, top: Found): Problem | undefined;
  namesToKeep(folder: Found, names: string[]): string[];
}

type Report = (problem: Problem) => void;

interface Listing {
  /** Sorted, so that the same tree gives the same archive. */
  readonly names: string[];
  /** The names that are not ordinary files, where the folder tells. */
  readonly others?: ReadonlySet<string> | undefined;
}

export function listFolder(folder: string): Listing {
  try {
    const names: string[] = [];
    const others = new Set<string>();
    let isSorted = true;
    for (const entry of readdirSync(onDiskFollowed(folder), { withFileTypes: true })) {
      isSorted &&= entry.name > (names[names.length - 1] ?? '');
      names.push(entry.name);
      if (!entry.isFile()) others.add(entry.name);
    }
    if (!names.join().includes('\ufffd')) return { names: isSorted ? names : names.sort(), others };
  } catch {
    // Where folders keep no types Node looks at each name, and one that has gone fails them all.
  }
  return { names: readdirSync(onDiskFollowed(folder), 'buffer').map(decodeName).sort() };
}

/** Undefined, after a report, if it cannot be looked at. */
export function look(place: Walked, report: Report): Found | undefined {
  if ('stats' in place) return place;
  const { disk, path } = place;
  try {
    return { disk, path, stats: lstatSync(onDisk(disk), { bigint: true }) };
  } catch (error) {
    report(unreadable(path, 'It', error));
    return undefined;
  }
}

/** Each folder before what it holds. Follows no link, and holds only the open folders' names. */
export function* walk(
  roots: readonly Root[],
  filter: Filter,
  report: Report,
): Generator<Step, void> {
  for (const root of roots) yield* walkRoot(root, filter, report);
}

function* walkRoot(root: Root, filter: Filter, report: Report): Generator<Step, void> {
  /** Their paths end in a slash, and their names are those still to come, last first. */
  const open: (Place & Listing)[] = [];
  let top = root.parent === undefined ? undefined : look({ disk: root.parent, path: '' }, report);
  for (let next: Place | Files | undefined = root; next; next = nextInFolder()) {
    if ('names' in next) {
      if (next.names.length > 0) yield next;
      continue;
    }
    const place = next;
    const { disk, path } = place;
    if (!keeps(place, () => !!look(place, () => {})?.stats.isDirectory())) continue;
    const found = look(place, report);
    if (found) yield found.stats.isFile() ? { disk, path, names: [''] } : found;
    if (!found?.stats.isDirectory()) continue;
    if (root.only) return yield* walk(root.only, filter, report);
    const bar = filter.barsEntering(found, (top ??= found));
    try {
      if (bar) report(bar);
      else {
        const listing = listFolder(disk);
        const names = filter.namesToKeep(found, listing.names).reverse();
        open.push({ disk: `${disk}/`, path: `${path}/`, names, others: listing.others });
      }
    } catch (error) {
      report(unreadable(path, 'What it holds', error));
    }
  }

  function keeps(place: Place, isFolder: () => boolean): boolean {
    const exclusion = filter.excludes(place, root, isFolder);
    if (typeof exclusion === 'object') report(exclusion);
    return !exclusion;
  }

  function nextInFolder(): Place | Files | undefined {
    while (open.at(-1)?.names.length === 0) open.pop();
    const folder = open.at(-1);
    if (!folder) return undefined;
    const names = takeFiles(folder);
    if (names.length === 0) return placeIn(folder, folder.names.pop()!);
    const isKept = (name: string): boolean => keeps(placeIn(folder, name), () => false);
    const { disk, path } = folder;
    return { disk, path, names: filter.hasRules ? names.filter(isKept) : names };
  }
}

/** Takes the ordinary files that are next, from the end of `names`. */
function takeFiles({ names, others }: Listing): string[] {
  const files: string[] = [];
  while (others && names.length > 0 && files.length < MOST_RUN_FILES) {
    if (others.size > 0 && others.has(names[names.length - 1]!)) break;
    files.push(names.pop()!);
  }
  return files;
}

export function placeIn({ disk, path }: Place, name: string): Place {
  return { disk: disk + name, path: path + name };
}

export function placesOf(step: Step): Walked[] {
  return 'names' in step ? step.names.map((name) => placeIn(step, name)) : [step];
}

export function countOf(step: Step): number {
  return 'names' in step ? step.names.length : 1;
}

export function unreadable(path: string, subject: string, error: unknown): Problem {
  return isMissing(error)
    ? { kind: 'vanished', path, message: 'It vanished before it could be read.' }
    : { kind: 'unreadable', path, message: `${subject} cannot be read: ${reasonOf(error)}.` };
}
