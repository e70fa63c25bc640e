// Brings a folder that holds an earlier archive's files into line with an incremental one.
import * as fs from 'node:fs';
import { plural } from '../../core/text.js';
import type { Changes, FolderContents } from '../../formats/archive.js';
import { decodeName, encodeName } from '../../formats/tar/index.js';
import { fittedName, portableName, safeParts } from '../../jobs/paths/index.js';
import { foldedName } from '../../jobs/paths/names.js';
import { parentOf } from '../../jobs/paths/parts.js';
import { plainPath } from './confined-path.js';
import { copyTree, lstatOf, makeWritable, namesIn, removeTree } from './folder-tree.js';
import type { TargetContext } from './pending-file.js';
import { onDisk } from './system.js';
import { Refusal } from './target-tree.js';

/** A dump tells a renamed folder only by its inode, so each folder keeps that for the next level. */
const ID_XATTR = 'user.webusb-tape.inode';

interface DeletingOptions {
  readonly delete?: boolean | undefined;
  readonly spare?: ((path: string) => boolean) | undefined;
}

type Parts = readonly string[];

/** It follows no link, and leaves alone every folder that this restore has entered. */
export class FolderChanges {
  readonly #context: TargetContext;
  readonly #root: string;
  readonly #deletes: boolean;
  readonly #spare: (disk: string) => boolean;
  readonly #temporaryName: () => string;
  readonly #folders: FolderContents[] = [];

  constructor(context: TargetContext, options: DeletingOptions, temporaryName: () => string) {
    this.#context = context;
    this.#root = context.tree.folders[0]!.disk;
    this.#deletes = options.delete ?? false;
    this.#spare = (disk) => options.spare?.(plainPath(disk)) ?? false;
    this.#temporaryName = temporaryName;
  }

  apply({ renames, folders }: Changes): void {
    const aside = renames.length > 0 ? this.#temporaryName() : '';
    for (const [from, to] of renames) {
      if (to || this.#deletes)
        this.#attempt(to || from, () => this.#rename(from || aside, to || aside));
    }
    this.#attempt('.', () => this.#followIds(folders));
    for (const folder of folders) {
      this.#folders.push(folder);
      if (this.#deletes) this.#attempt(folder.path, () => this.#makeRoom(folder));
    }
  }

  /** Deletes last of all, and only on the word of an archive that proved sound. */
  finish(isSound: boolean): void {
    const { report, calls } = this.#context;
    const lacking: string[] = [];
    for (const folder of this.#folders) {
      this.#attempt(folder.path, () => {
        const disk = this.#find(partsOf(folder.path));
        if (disk === undefined) return;
        if (folder.id && typeof calls !== 'string')
          quietly(() => calls.setXattr(disk, ID_XATTR, encodeName(folder.id!)));
        for (const name of this.#lacking(folder, disk)) lacking.push(`${folder.path}/${name}`);
        if (this.#deletes && isSound) this.#prune(folder, disk);
      });
    }
    if (this.#deletes && !isSound) {
      report({
        kind: 'unsupported',
        message: 'What the archive no longer lists was not deleted, since it is not whole.',
      });
    }
    if (!this.#deletes || lacking.length === 0) return;
    const count = plural(lacking.length, 'entry', 'entries');
    const message = `The target lacks ${count} that only an earlier archive has, such as "${lacking[0]}".`;
    report({ kind: 'incomplete', message });
  }

  /** Without leave to delete, the old name stays and the new one is a copy. */
  #rename(from: string, to: string): void {
    const [fromParts, toParts] = [partsOf(from), partsOf(to)];
    const source = this.#find(fromParts);
    if (source === undefined) return;
    const isNested =
      fromParts.every((name, at) => name === toParts[at]) ||
      toParts.every((name, at) => name === fromParts[at]);
    if (isNested || [fromParts, toParts].some((parts) => this.#context.tree.hasEntered(parts))) {
      throw new Refusal('not-written', `It used to be "${from}", which cannot be renamed now.`);
    }
    const destination = this.#clearWayTo(toParts, from);
    if (!this.#deletes)
      return copyTree(source, destination, (old, copy) => this.#moveId(old, copy));
    makeWritable(parentOf(source));
    makeWritable(source);
    fs.renameSync(onDisk(source), onDisk(destination));
  }

  #clearWayTo(parts: Parts, from: string): string {
    let disk = this.#root;
    for (const [depth, name] of parts.entries()) {
      if (this.#deletes) makeWritable(disk);
      disk += `/${name}`;
      const isLast = depth === parts.length - 1;
      const occupant = lstatOf(disk);
      if (occupant?.isDirectory() && !isLast) continue;
      if (occupant && !this.#deletes) {
        throw new Refusal(
          'exists',
          `It used to be "${from}", and to rename that would delete what has its name now.`,
        );
      }
      if (occupant) removeTree(disk, this.#spare);
      if (!isLast) fs.mkdirSync(onDisk(disk), 0o700);
    }
    return disk;
  }

  /** An inode may be used again, so a folder is taken only if it has all that the dump counts on. */
  #followIds(folders: readonly FolderContents[]): void {
    const astray = folders.filter(
      (it) => it.id && unchangedIn(it).length > 0 && !this.#isInPlace(it),
    );
    if (astray.length === 0) return;
    const places = this.#placesById();
    const moves = astray.flatMap((folder) => {
      const from = places.get(folder.id!);
      const fits = from && this.#lacking(folder, `${this.#root}/${from}`).length === 0;
      return fits ? [{ folder, from, via: from }] : [];
    });
    // Out of the way first, children before their parents, as two may have changed places.
    for (const move of this.#deletes
      ? moves.toSorted((a, b) => b.from.length - a.from.length)
      : []) {
      this.#attempt(move.folder.path, () =>
        this.#rename(move.from, (move.via = this.#temporaryName())),
      );
    }
    for (const { folder, via } of moves.toSorted(
      (a, b) => a.folder.path.length - b.folder.path.length,
    )) {
      if (!this.#isInPlace(folder))
        this.#attempt(folder.path, () => this.#rename(via, folder.path));
    }
  }

  #isInPlace({ path, id }: FolderContents): boolean {
    const parts = safeParts(path);
    const disk = Array.isArray(parts) ? this.#find(parts) : undefined;
    return disk === this.#root || (disk !== undefined && this.#idOf(disk) === id);
  }

  #placesById(): Map<string, string> {
    const places = new Map<string, string>();
    const prefixes = [''];
    for (let prefix; (prefix = prefixes.pop()) !== undefined;) {
      for (const name of quietly(() => namesIn(`${this.#root}/${prefix}`)) ?? []) {
        const disk = `${this.#root}/${prefix}${name}`;
        if (!lstatOf(disk)?.isDirectory()) continue;
        places.set(this.#idOf(disk) ?? '', prefix + name);
        prefixes.push(`${prefix}${name}/`);
      }
    }
    return places;
  }

  #idOf(disk: string): string | undefined {
    const { calls } = this.#context;
    const bytes =
      typeof calls === 'string' ? undefined : quietly(() => calls.getXattr(disk, ID_XATTR));
    return bytes && decodeName(bytes);
  }

  #moveId(from: string, to: string): void {
    const { calls } = this.#context;
    const id = this.#idOf(from);
    if (id === undefined || typeof calls === 'string') return;
    quietly(() => calls.setXattr(to, ID_XATTR, encodeName(id)));
    quietly(() => calls.removeXattr(from, ID_XATTR));
  }

  /** A folder whose name a file now has. The other way round is a plain replacement. */
  #makeRoom({ path, children }: FolderContents): void {
    const parts = partsOf(path);
    const disk = this.#find(parts);
    if (disk === undefined) return;
    const present = new Set(namesIn(disk));
    for (const { name, kind } of children) {
      if (kind !== 'file' || !present.has(name) || !lstatOf(`${disk}/${name}`)?.isDirectory())
        continue;
      if (this.#context.tree.hasEntered([...parts, name])) continue;
      makeWritable(disk);
      fs.renameSync(
        onDisk(`${disk}/${name}`),
        onDisk(`${disk}/${name.slice(0, 50)}${this.#temporaryName()}`),
      );
    }
  }

  #prune({ path, children }: FolderContents, disk: string): void {
    const present = new Set(namesIn(disk));
    const listed = new Set(children.map(({ name }) => name));
    // The target may have changed a name's case or form, or have had to escape it.
    const absent = [...listed].filter((name) => !present.has(name));
    const respelled = new Set(
      absent.flatMap((name) => [name, fittedName(portableName(name))].map(foldedName)),
    );
    for (const name of present) {
      if (listed.has(name) || respelled.has(foldedName(name))) continue;
      if (!this.#context.tree.hasMade(partsOf(path), name))
        removeTree(`${disk}/${name}`, this.#spare);
    }
  }

  #lacking(folder: FolderContents, disk: string): string[] {
    const unchanged = unchangedIn(folder);
    const present = new Set(unchanged.length > 0 ? namesIn(disk).map(foldedName) : []);
    return unchanged.filter(
      (name) => ![name, fittedName(portableName(name))].some((it) => present.has(foldedName(it))),
    );
  }

  /** Where a folder is on disk, unless it is missing or a link is on the way. */
  #find(parts: Parts): string | undefined {
    let disk = this.#root;
    for (const name of parts) if (!lstatOf((disk += `/${name}`))?.isDirectory()) return undefined;
    return disk;
  }

  #attempt(path: string, work: () => void): void {
    try {
      work();
    } catch (error) {
      this.#context.fail(path, error);
    }
  }
}

function partsOf(path: string): Parts {
  const parts = safeParts(path);
  if (!Array.isArray(parts)) throw new Refusal(parts.kind, parts.message);
  const isPlain =
    process.platform !== 'win32' || parts.every((name) => portableName(name) === name);
  if (!isPlain)
    throw new Refusal(
      'unsupported',
      'Its name had to be changed, so what it holds was not compared.',
    );
  return parts;
}

function unchangedIn({ children }: FolderContents): string[] {
  return children.flatMap(({ name, kind }) => (kind === 'unchanged' ? [name] : []));
}

/** For what not every file system allows, and the restore can do without. */
function quietly<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}
