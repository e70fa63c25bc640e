import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import type { Entry } from '../../formats/entry.js';
import type { Problem } from '../../jobs/job.js';
import type { RestoreTarget } from '../../jobs/restore/target.js';
import { Attributes } from './attributes.js';
import { BackgroundWriter } from './background-writer.js';
import { isUsableAsItIs, openRoot } from './folder.js';
import { PendingFile, type TargetContext } from './pending-file.js';
import { codeOf, fileError, onDisk, reasonOf, removeQuietly } from './system.js';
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
  #background = new BackgroundWriter();
  #context: TargetContext | undefined;

  constructor(folder: string, options: FolderTargetOptions) {
    this.#folder = folder;
    this.#options = options;
  }

  begin(report: (problem: Problem) => void): void {
    const { replace = false, keepSetuid = false } = this.#options;
    this.#background = new BackgroundWriter();
    const root = openRoot(this.#folder, () => this.#background.settle());
    this.#context = {
      tree: new TargetTree(root, replace, report),
      attributes: new Attributes(keepSetuid, report),
      fail: (path, error) => {
        if (error instanceof TapeError) throw error;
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
    return this.#attempt(entry, (context) =>
      this.#open(context, entry, context.tree.spotFor(entry.path)),
    );
  }

  writeFile(entry: Entry, bytes: Uint8Array, retract: (entry: Entry) => void): boolean {
    const written = this.#attempt(entry, (context) => {
      const spot = context.tree.spotFor(entry.path);
      return (
        this.#writeLater(context, entry, spot, bytes, retract) ||
        this.#writeNow(context, entry, spot, bytes)
      );
    });
    return written ?? false;
  }

  /** Children first: a parent's mode may shut us out. */
  end(): void {
    if (!this.#context) return;
    const { tree, attributes } = this.#context;
    try {
      this.#background.settle();
    } finally {
      this.#background.stop();
      this.#context = undefined;
      for (const { disk, entry } of tree.folders.toReversed()) {
        if (entry) attributes.setOnPath(disk, entry);
      }
    }
  }

  #open(context: TargetContext, entry: Entry, spot: Spot): PendingFile {
    context.tree.checkVacant(spot);
    return new PendingFile(context, entry, spot, this.#temporaryIn(spot));
  }

  #writeNow(context: TargetContext, entry: Entry, spot: Spot, bytes: Uint8Array): boolean {
    const file = this.#open(context, entry, spot);
    file.writeNow(bytes);
    file.close();
    return file.commit();
  }

  /** Only where there is nothing to decide: a plain, free name in a folder that this restore made. */
  #writeLater(
    context: TargetContext,
    entry: Entry,
    spot: Spot,
    bytes: Uint8Array,
    retract: (entry: Entry) => void,
  ): boolean {
    const { folder, name } = spot;
    if (!folder.isSurelyVacant(name) || !isUsableAsItIs(name)) return false;
    const path = folder.pathOf(name);
    const plan = context.attributes.planFor(entry);
    if (!plan || typeof path !== 'string' || !this.#background.hasRoom(bytes.length)) return false;
    const temporary = this.#temporaryIn(spot) as string;
    folder.leaves.set(name, name);
    folder.markAsOurs(name);
    this.#background.add({ temporary, path, length: bytes.length, ...plan }, bytes, (copy) => {
      folder.leaves.delete(name);
      if (!this.#attempt(entry, () => this.#writeNow(context, entry, spot, copy))) retract(entry);
    });
    return true;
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
    this.#background.settle();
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
      removeQuietly(temporary);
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
