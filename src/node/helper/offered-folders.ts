import { lstatSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import type { JobFiles, JobWrapper } from '../../application/job-host.js';
import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { decodeName } from '../../formats/tar/index.js';
import type { FolderEntry, FolderListing } from '../../remote/protocol.js';
import { confine, holdPlace, type HeldPlace } from '../files/confined-path.js';
import type { Exclude } from '../files/file-filter.js';
import { diskFiles } from '../files/job-files.js';
import { fileError, isMissing, onDisk } from '../files/system.js';
import { listFolder } from '../files/walk.js';

const MOST_LISTED = 5000;

const realOf = (path: string): string => decodeName(realpathSync.native(onDisk(path), 'buffer'));

function isWithin(folder: string, path: string): boolean {
  const rest = relative(folder, path);
  return !isAbsolute(rest) && rest.split(sep)[0] !== '..';
}

/** The folders that a helper's jobs may read and write. Nothing else is reached. */
export class OfferedFolders {
  /** Real paths. */
  readonly paths: readonly string[];
  /** The same, and as they were given, which may be through a link. */
  readonly #spellings: readonly string[];

  constructor(folders: readonly string[]) {
    if (!Array.isArray(folders) || !folders.every((it) => typeof it === 'string' && it !== '')) {
      throw new TapeError(TapeStatus.INVALID_PARAMETER, '`folders` must be a list of paths.');
    }
    const real = folders.map((folder: string) => {
      try {
        if (!statSync(onDisk(folder)).isDirectory()) throw new Error('it is not a folder');
        return realOf(folder);
      } catch (error) {
        throw fileError(`"${folder}" cannot be offered`, error);
      }
    });
    this.paths = [...new Set(real)];
    this.#spellings = [...real, ...folders.map((folder: string) => resolve(folder))];
  }

  /** The real path of something in the folders, which need not exist yet. */
  admit(path: string): string {
    const isSpelledInside =
      isAbsolute(path) && !path.includes('\0') && this.#spellings.some((it) => isWithin(it, path));
    // A path that is plainly outside is not even looked at, so a client learns nothing of it.
    const real = isSpelledInside ? realOfNearest(resolve(path)) : undefined;
    if (real !== undefined && this.paths.some((folder) => isWithin(folder, real))) return real;
    throw new TapeError(
      TapeStatus.ACCESS_DENIED,
      `"${path}" is not in a folder that the helper offers.`,
      {
        remedy:
          this.paths.length > 0
            ? `Give a whole path within ${this.paths.map((it) => `"${it}"`).join(' or ')}.`
            : 'Start the helper with --folder DIR.',
      },
    );
  }

  /** As `admit`, for what must exist. */
  admitExisting(path: string): string {
    const real = this.admit(path);
    try {
      lstatSync(onDisk(confine(real)));
      return real;
    } catch (error) {
      throw fileError(`"${path}" cannot be backed up`, error);
    }
  }

  /** As `admit`. Listed paths are stored with the folder that holds them all, so one must. */
  admitList(paths: readonly string[]): string[] {
    const real = paths.map((path) => this.admit(path));
    if (this.paths.some((folder) => real.every((path) => isWithin(folder, path)))) return real;
    const message = 'The paths of a list must all be in one of the folders that the helper offers.';
    throw new TapeError(TapeStatus.ACCESS_DENIED, message);
  }

  /** With no path, the offered folders themselves. */
  list(path: string | undefined): FolderListing {
    if (path === undefined) {
      return {
        entries: this.paths.map((it) => ({ name: it, path: it, type: 'directory' })),
        more: 0,
      };
    }
    const real = this.admit(path);
    try {
      const { names, others } = listFolder(confine(real));
      // Folders are among the others, and must not be the ones that are cut off.
      const first = [...names].sort((a, b) => Number(others?.has(b)) - Number(others?.has(a)) || 0);
      const entries = first.slice(0, MOST_LISTED).flatMap((name) => entryAt(join(real, name)));
      const parent = this.paths.some((it) => it !== real && isWithin(it, real))
        ? dirname(real)
        : undefined;
      return { path: real, parent, entries, more: Math.max(0, names.length - MOST_LISTED) };
    } catch (error) {
      throw fileError(`"${path}" cannot be listed`, error);
    }
  }

  /** For one job, which must run within `wrapper`. */
  filesForJob(exclude: Exclude): { files: Partial<JobFiles>; wrapper: JobWrapper } {
    const disk = diskFiles({ exclude });
    const reach = (path: string): string => confine(this.admit(path));
    let image: (HeldPlace & { readonly folder: string }) | undefined;
    return {
      files: {
        backupSource: (choice) =>
          disk.backupSource({
            ...choice,
            paths: choice.paths.map(reach),
            listedPaths: choice.listedPaths && this.admitList(choice.listedPaths).map(confine),
          }),
        restoreTarget: (choice) => disk.restoreTarget({ ...choice, to: reach(choice.to) }),
        comparedFiles: (choice) => disk.comparedFiles({ with: reach(choice.with ?? '') }),
        // An image is written in the background, so its folder is held for the whole job.
        imageDestination: ({ path }) => {
          const folder = this.admit(dirname(path));
          try {
            image = { ...holdPlace(folder), folder };
          } catch (error) {
            throw fileError(`"${path}" cannot be written`, error);
          }
          return disk.imageDestination({ path: join(image.path, basename(resolve(path))) });
        },
      },
      wrapper: async (work, context) => {
        try {
          return await work(context);
        } catch (error) {
          if (image && error instanceof Error)
            error.message = error.message.replaceAll(image.path, image.folder);
          throw error;
        } finally {
          image?.release();
        }
      },
    };
  }
}

/** Undefined where a link leads nowhere, or the way cannot be seen. */
function realOfNearest(path: string): string | undefined {
  try {
    return realOf(path);
  } catch (error) {
    const parent = isMissing(error) && dirname(path) !== path && realOfNearest(dirname(path));
    if (!parent) return undefined;
    const real = join(parent, basename(path));
    return entryAt(real)[0]?.type === 'link' ? undefined : real;
  }
}

function entryAt(path: string): FolderEntry[] {
  try {
    const stats = lstatSync(onDisk(confine(path)));
    const name = basename(path);
    if (stats.isFile()) return [{ name, path, type: 'file', size: stats.size }];
    if (stats.isDirectory()) return [{ name, path, type: 'directory' }];
    return stats.isSymbolicLink() ? [{ name, path, type: 'link' }] : [];
  } catch {
    return [];
  }
}
