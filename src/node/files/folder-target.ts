import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { onDemand } from '../../core/on-demand.js';
import type { Changes } from '../../formats/archive.js';
import type { Entry } from '../../formats/entry.js';
import type { Problem } from '../../jobs/job.js';
import type { RestoreTarget, Spool } from '../../jobs/restore/target.js';
import { Attributes } from './attributes.js';
import { BackgroundWriter } from './background-writer.js';
import { isConfined } from './confined-path.js';
import { joinDevice } from './device-number.js';
import type { FolderChanges } from './folder-changes.js';
import { isUsableAsItIs, openRoot } from './folder.js';
import { PendingFile, type TargetContext } from './pending-file.js';
import { spoolFile } from './spool-file.js';
import { codeOf, fileError, onDisk, reasonOf, removeQuietly } from './system.js';
import { loadSystemCalls } from './system-calls.js';
import { Refusal, type Spot, TargetTree } from './target-tree.js';

export interface FolderTargetOptions {
  /** Replace files that the folder has already, each only once its successor is whole. */
  readonly replace?: boolean | undefined;
  /**
   * Keep what grants privilege: set-user-ID and set-group-ID bits, on files that get their old owner
   * back, and `security.*` and `trusted.*` attributes.
   */
  readonly keepSetuid?: boolean | undefined;
  /** For GNU tar's incrementals and for dumps: delete what their folders no longer hold. It replaces too. */
  readonly delete?: boolean | undefined;
  /** Real paths that are never deleted, such as the image that is being read. */
  readonly spare?: ((path: string) => boolean) | undefined;
}

const loadFolderChanges = onDemand(() => import('./folder-changes.js'));

/** After one of these, every further file would fail too. */
const FATAL_CODES = ['ENOSPC', 'EDQUOT', 'EROFS', 'EIO'];
/** The file system has no hard links, or no more for this file. */
const NO_LINK_CODES = ['EPERM', 'ENOTSUP', 'EMLINK', 'EXDEV', 'ENOSYS'];
const NODE_TYPES: Partial<Record<Entry['type'], number>> = {
  fifo: fs.constants.S_IFIFO,
  'character-device': fs.constants.S_IFCHR,
  'block-device': fs.constants.S_IFBLK,
};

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
  #changes: FolderChanges | undefined;

  constructor(folder: string, options: FolderTargetOptions) {
    this.#folder = folder;
    this.#options = options;
  }

  async begin(report: (problem: Problem) => void): Promise<void> {
    const calls = await loadSystemCalls();
    const { keepSetuid = false } = this.#options;
    const replace = Boolean(this.#options.replace || this.#options.delete);
    this.#changes = undefined;
    this.#background = new BackgroundWriter();
    const root = openRoot(this.#folder, () => this.#background.settle());
    this.#context = {
      tree: new TargetTree(root, replace, report),
      attributes: new Attributes(calls, keepSetuid, report),
      calls,
      report,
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
      else return this.#makeNode(context, entry);
      return true;
    });
    return made ?? false;
  }

  describeFolder(entry: Entry): void {
    this.#context?.tree.describeFolder(entry);
  }

  isVacant({ path }: Entry): boolean {
    return this.#context?.tree.isVacant(path) ?? false;
  }

  async applyChanges(changes: Changes): Promise<void> {
    const { FolderChanges } = await loadFolderChanges();
    this.#changes ??= new FolderChanges(this.#context!, this.#options, () => this.#temporaryName());
    this.#changes.apply(changes);
  }

  finishChanges(isSound: boolean): void {
    this.#background.settle();
    this.#changes?.finish(isSound);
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

  createSpool(freeBytes: number): Spool | undefined {
    return spoolFile(this.#context!.tree.folders[0]!.disk, this.#temporaryName(), freeBytes);
  }

  /** Children first: a parent's mode may shut us out. */
  end(): void {
    if (!this.#context) return;
    const { tree, attributes, report } = this.#context;
    try {
      this.#background.settle();
    } finally {
      this.#background.stop();
      this.#context = undefined;
      for (const { disk, entry, isNew } of tree.folders.toReversed()) {
        // A folder that was there may have ACLs of its own, which go as inherited ones do.
        if (entry) attributes.set(disk, entry, !isNew || attributes.passesOn(disk));
      }
      attributes.losses.report(report);
    }
  }

  #open(context: TargetContext, entry: Entry, spot: Spot): PendingFile {
    context.tree.checkVacant(spot);
    return new PendingFile(context, entry, spot, this.#temporaryIn(spot));
  }

  #writeNow(context: TargetContext, entry: Entry, spot: Spot, bytes: Uint8Array): boolean {
    return this.#open(context, entry, spot).writeWhole(bytes);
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
    const plan = context.attributes.planFor(entry, folder.disk);
    if (!plan || typeof path !== 'string' || !this.#background.hasRoom(bytes.length)) return false;
    const temporary = this.#temporaryIn(spot);
    folder.leaves.set(name, name);
    folder.markAsOurs(name);
    this.#background.add({ temporary, path, length: bytes.length, ...plan }, bytes, {
      written: () => void context.attributes.setExactTime(path, entry),
      retry: (copy) => {
        folder.leaves.delete(name);
        if (!this.#attempt(entry, () => this.#writeNow(context, entry, spot, copy))) retract(entry);
      },
    });
    return true;
  }

  #makeSymlink({ tree, attributes }: TargetContext, entry: Entry): void {
    const spot = tree.spotFor(entry.path);
    this.#install(tree, spot, (temporary) => {
      fs.symlinkSync(onDisk(entry.linkTarget ?? ''), onDisk(temporary));
      attributes.set(temporary, entry, false);
    });
  }

  /** A named pipe or a device. It holds no data, so not to be allowed one is only a notice. */
  #makeNode({ tree, attributes, calls }: TargetContext, entry: Entry): boolean {
    const spot = tree.spotFor(entry.path);
    tree.checkVacant(spot);
    const temporary = this.#temporaryIn(spot);
    const isPipe = entry.type === 'fifo';
    try {
      if (typeof calls === 'string') throw new Error(calls);
      // A device would open a way out of the folder.
      if (!isPipe && isConfined(temporary)) throw new Error('a helper makes none');
      const mode = NODE_TYPES[entry.type]! | 0o600;
      calls.makeNode(temporary, mode, isPipe ? 0n : joinDevice(entry));
    } catch (error) {
      if (!['', 'EPERM', 'ENOTSUP', 'EINVAL'].includes(codeOf(error))) throw error;
      const why = !isPipe && process.geteuid?.() ? 'only root can make one' : reasonOf(error);
      const message = `It is a ${isPipe ? 'named pipe' : 'device'}, and was left out: ${why}.`;
      attributes.losses.add(entry.path, message, 'unsupported');
      return false;
    }
    const inherited = attributes.passesOn(spot.folder.disk);
    this.#install(tree, spot, () => attributes.set(temporary, entry, inherited), temporary);
    return true;
  }

  /** Only ever to what this restore has made: an older file of that name may hold anything. */
  #makeHardLink({ tree, attributes }: TargetContext, entry: Entry): void {
    const { path, linkTarget = '' } = entry;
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
    this.#install(tree, spot, (temporary) => {
      if (linkOrCopy(original, temporary) === 'linked') return;
      attributes.set(temporary, entry, attributes.passesOn(spot.folder.disk));
      attributes.losses.add(path, 'The target cannot make it a hard link, so it is a copy.');
    });
  }

  #install(
    tree: TargetTree,
    spot: Spot,
    make: (temporary: string) => void,
    temporary = this.#temporaryIn(spot),
  ): void {
    try {
      make(temporary);
      tree.install(spot, temporary);
    } catch (error) {
      removeQuietly(temporary);
      throw error;
    }
  }

  #temporaryIn({ folder }: Spot): string {
    return `${folder.disk}/${this.#temporaryName()}`;
  }

  #temporaryName(): string {
    return `${this.#temporaryPrefix}${this.#temporaries++}.part`;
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

function linkOrCopy(original: string | Buffer, temporary: string): 'linked' | 'copied' {
  const path = onDisk(temporary);
  const stats = fs.lstatSync(original);
  try {
    // Some systems would link to what a symbolic link points at, which may be outside.
    if (stats.isSymbolicLink()) fs.symlinkSync(fs.readlinkSync(original, 'buffer'), path);
    else fs.linkSync(original, path);
    return 'linked';
  } catch (error) {
    // Copying would follow a link that has just taken the original's place.
    if (!stats.isFile() || isConfined(temporary) || !NO_LINK_CODES.includes(codeOf(error)))
      throw error;
    fs.copyFileSync(original, path, fs.constants.COPYFILE_EXCL);
    return 'copied';
  }
}
