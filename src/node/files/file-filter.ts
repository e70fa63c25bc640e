import { closeSync, openSync, readSync } from 'node:fs';
import { resolve, sep } from 'node:path';
import { CACHE_SIGNATURE, CACHE_TAG } from '../../jobs/backup/exclusion.js';
import { type Exclusion, exclusionBy, tidyPath } from '../../jobs/backup/exclusion.js';
import type { Problem } from '../../jobs/job.js';
import { plainPath } from './confined-path.js';
import { READ_FLAGS } from './disk-file.js';
import { onDisk } from './system.js';
import type { Filter, Found, Place, Root } from './walk.js';

/** True leaves a file or a whole folder out, with a notice. `path` is absolute. */
export type Exclude = (path: string) => boolean;

export interface FilterOptions {
  /** Patterns, as for the command line's `--exclude`, or functions. */
  readonly exclude?: Exclude | readonly (string | Exclude)[] | undefined;
  /** Of a folder that has a CACHEDIR.TAG, keep only that file. */
  readonly excludeCaches?: boolean | undefined;
  /** Keep the folders where other file systems are mounted, but nothing in them. */
  readonly oneFileSystem?: boolean | undefined;
}

const EXCLUDED = 'It is excluded from this backup.';

/** Decides what the walk leaves out. */
export class FileFilter implements Filter {
  readonly hasRules: boolean;
  readonly #options: FilterOptions;
  readonly #functions: Exclude[];
  readonly #matches: Exclusion | undefined;

  constructor(options: FilterOptions) {
    const rules = [options.exclude ?? []].flat();
    const patterns = rules.filter((rule) => typeof rule === 'string').map(withSlashes);
    this.hasRules = rules.length > 0;
    this.#options = options;
    this.#functions = rules.filter((rule) => typeof rule === 'function');
    this.#matches = patterns.length > 0 ? exclusionBy(patterns) : undefined;
  }

  excludes(place: Place, root: Root, isFolder: () => boolean): boolean | Problem {
    const { path } = place;
    const disk = plainPath(place.disk);
    const notice = (): Problem => ({ kind: 'unsupported', path, message: EXCLUDED });
    if (this.#functions.some((exclude) => exclude(disk))) return notice();
    if (!this.#matches) return false;
    const aliases = (): string[] => {
      const typed = tidyPath(withSlashes(root.typed) + path.slice(root.path.length));
      return [typed, withSlashes(resolve(typed)), withSlashes(disk)];
    };
    if (!this.#matches(path, isFolder, aliases)) return false;
    // Whoever named it will expect it.
    return place === root && !root.isListed ? notice() : true;
  }

  barsEntering({ path, stats }: Found, top: Found): Problem | undefined {
    if (!this.#options.oneFileSystem || stats.dev === top.stats.dev) return undefined;
    const message = 'It is another file system, so what it holds was left out.';
    return { kind: 'unsupported', path, message };
  }

  namesToKeep({ disk }: Found, names: string[]): string[] {
    const isTagged = this.#options.excludeCaches && names.includes(CACHE_TAG);
    return isTagged && hasSignature(`${disk}/${CACHE_TAG}`) ? [CACHE_TAG] : names;
  }
}

/** Windows users type backslashes. */
export function withSlashes(path: string): string {
  return sep === '/' ? path : path.replaceAll(sep, '/');
}

function hasSignature(path: string): boolean {
  const start = Buffer.alloc(CACHE_SIGNATURE.length);
  let descriptor: number | undefined;
  try {
    descriptor = openSync(onDisk(path), READ_FLAGS);
    readSync(descriptor, start, 0, start.length, 0);
  } catch {
    // In doubt, the folder is backed up.
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
  return start.toString('latin1') === CACHE_SIGNATURE;
}
