import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { decodeName } from '../../formats/tar/index.js';
import type { Entry } from '../../jobs/entry.js';
import type { Problem } from '../../jobs/job.js';
import type { RestoreTarget } from '../../jobs/restore/target.js';
import { Attributes } from './attributes.js';
import { Folder } from './folder.js';
import { PendingFile, type TargetContext } from './pending-file.js';
import { codeOf, fileError, onDisk, reasonOf } from './system.js';
import { Refusal, type Spot, TargetTree } from './target-tree.js';

export interface FolderTargetOptions {
  /** Replace files that the folder has already, each only once its successor is whole. */
  readonly replace?: boolean | undefined;
  /** Keep set-user-ID and set-group-ID bits, on files that get their old owner back. */
  readonly keepSetuid?: boolean | undefined;
}

/** After one of these, every further file would fail too. */
const FATAL_CODES = ['ENOSPC', 'EDQUOT', 'EROFS', 'EIO'];
/** The file system has no hard links, or no more for this file. */
const NO_LINK_CODES = ['EPERM', 'ENOTSUP', 'EMLINK', 'EXDEV', 'ENOSYS'];

/** A folder on this computer, for `restore`. It is made if need be. */
export function folderTarget(folder: string, options: FolderTargetOptions = {}): RestoreTarget {
  return new FolderTarget(folder, options);
}

class FolderTarget implements RestoreTarget {
  readonly #folder: string;
  readonly #options: FolderTargetOptions;
  readonly #temporaryPrefix = `.webusb-tape-${randomBytes(4).toString('hex')}-`;
  #temporaries = 0;
  #context: TargetContext | undefined;

  constructor(folder: string, options: FolderTargetOptions) {
    this.#folder = folder;
    this.#options = options;
  }

  begin(report: (problem: Problem) => void): void {
    const { replace = false, keepSetuid = false } = this.#options;
    this.#context = {
      tree: new TargetTree(openRoot(this.#folder), replace, report),
      attributes: new Attributes(keepSetuid, report),
      fail: (path, error) => {
        if (error instanceof Refusal)
          return report({ kind: error.kind, path, message: error.message });
        if (FATAL_CODES.includes(codeOf(error)))
          throw fileError(`"${path}" cannot be written`, error);
        report({ kind: 'not-written', path, message: `It cannot be written: ${reasonOf(error)}.` });
      },
    };
  }

  createEntry(entry: Entry): boolean {
    const made = this.#attempt(entry, (context) => {
      if (entry.type === 'directory') context.tree.makeFolder(entry);
      else if (entry.type === 'symlink') this.#makeSymlink(context, entry);
      else if (entry.type === 'hardlink') this.#makeHardLink(context, entry);
      else {
        const what = entry.type === 'fifo' ? 'named pipe' : 'device';
        throw new Refusal('unsupported', `It is a ${what}, and was left out.`);
      }
      return true;
    });
    return made ?? false;
  }

  createFile(entry: Entry): PendingFile | undefined {
    return this.#attempt(entry, (context) => {
      const spot = context.tree.spotFor(entry.path);
      context.tree.checkVacant(spot);
      return new PendingFile(context, entry, spot, this.#temporaryIn(spot));
    });
  }

  writeFile(entry: Entry, bytes: Uint8Array): boolean {
    const file = this.createFile(entry);
    file?.write(bytes);
    file?.close();
    return file?.commit() ?? false;
  }

  /** Children first: a parent's mode may shut us out. */
  end(): void {
    if (!this.#context) return;
    const { tree, attributes } = this.#context;
    for (const { disk, entry } of tree.folders.toReversed()) {
      if (entry) attributes.setOnPath(disk, entry);
    }
    this.#context = undefined;
  }

  #makeSymlink({ tree, attributes }: TargetContext, entry: Entry): void {
    const spot = tree.spotFor(entry.path);
    this.#install(tree, spot, (temporary) =>
      fs.symlinkSync(onDisk(entry.linkTarget ?? ''), temporary),
    );
    attributes.setOnPath(`${spot.folder.disk}/${spot.folder.leaves.get(spot.name)}`, entry);
  }

  /** Only ever to what this restore has made: an older file of that name may hold anything. */
  #makeHardLink({ tree }: TargetContext, { path, linkTarget = '' }: Entry): void {
    const original = tree.restored(linkTarget);
    const spot = tree.spotFor(path);
    tree.checkVacant(spot);
    if (original === undefined) {
      throw new Refusal(
        'not-written',
        `It is a hard link to "${linkTarget}", which was not restored.`,
      );
    }
    // tar stores a file that it is given twice as a link to itself.
    if (original.toString('latin1') === tree.restored(path)?.toString('latin1')) return;
    this.#install(tree, spot, (temporary) => linkOrCopy(original, temporary));
  }

  #install(tree: TargetTree, spot: Spot, make: (temporary: string | Buffer) => void): void {
    const temporary = this.#temporaryIn(spot);
    try {
      make(temporary);
      tree.install(spot, temporary);
    } catch (error) {
      if (fs.lstatSync(temporary, { throwIfNoEntry: false })) fs.unlinkSync(temporary);
      throw error;
    }
  }

  #temporaryIn({ folder }: Spot): string | Buffer {
    return folder.pathOf(`${this.#temporaryPrefix}${this.#temporaries++}.part`);
  }

  #attempt<T>(entry: Entry, work: (context: TargetContext) => T): T | undefined {
    const context = this.#context;
    if (!context) throw new TapeError(TapeStatus.INVALID_PARAMETER, 'The restore has not begun.');
    try {
      return work(context);
    } catch (error) {
      context.fail(entry.path, error);
      return undefined;
    }
  }
}

function openRoot(folder: string): Folder {
  try {
    const isNew = fs.mkdirSync(onDisk(folder), { recursive: true }) !== undefined;
    const real = fs.realpathSync.native(onDisk(folder), 'buffer');
    fs.accessSync(real, fs.constants.W_OK | fs.constants.X_OK);
    // `new/../old` makes a folder, and yet names an old one.
    return new Folder(decodeName(real), '', isNew && fs.readdirSync(real).length === 0);
  } catch (error) {
    const cause = codeOf(error) === 'EEXIST' ? new Error('it is not a folder') : error;
    throw fileError(`Nothing can be restored to "${folder}"`, cause);
  }
}

function linkOrCopy(original: string | Buffer, path: string | Buffer): void {
  const stats = fs.lstatSync(original);
  // Some systems would link to what a symbolic link points at, which may be outside.
  if (stats.isSymbolicLink()) return fs.symlinkSync(fs.readlinkSync(original, 'buffer'), path);
  try {
    fs.linkSync(original, path);
  } catch (error) {
    if (!NO_LINK_CODES.includes(codeOf(error))) throw error;
    fs.copyFileSync(original, path, fs.constants.COPYFILE_EXCL);
    fs.utimesSync(path, stats.atime, stats.mtime);
  }
}
