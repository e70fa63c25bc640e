import { type BigIntStats, lstatSync } from 'node:fs';
import type { Entry } from '../../jobs/entry.js';
import { fittedName, numberedName, portableName } from '../../jobs/paths/index.js';
import { codeOf, onDisk } from './system.js';

/** Short enough for file systems that encrypt names. */
const CAUTIOUS_NAME_BYTES = 140;
/** How file systems say that they cannot have a name. */
const NAME_REFUSALS = ['EINVAL', 'EILSEQ', 'ENAMETOOLONG', 'ENOENT'];
/** Names that no file system confuses with another, but by case. `~` may be a DOS short name. */
const PLAIN_NAME = /^[\w .,+=@()-]{0,99}[\w)]$/;

/** A folder in the target that is known to be no link, and what this restore has put in it. */
export class Folder {
  readonly disk: string;
  /** From the target, with a `/` at the end unless it is empty. */
  readonly prefix: string;
  /** This restore made it, so all that it holds comes from the tape. */
  readonly isNew: boolean;
  /** By their names on tape. */
  readonly folders = new Map<string, Folder>();
  /** The name on disk of each file and link, by its name on tape. */
  readonly leaves = new Map<string, string>();
  /** Its mode and time, to be set last. */
  entry: Entry | undefined;
  /** In an older folder, the file system is asked which names are ours: it may ignore case. */
  #inodes: Set<bigint> | undefined;
  #lastNumbers: Map<string, number> | undefined;
  /** All that a new folder holds, in lower case, while all is plain. It spares a call per file. */
  #plainNames: Set<string> | undefined;

  constructor(disk: string, prefix: string, isNew: boolean) {
    this.disk = disk;
    this.prefix = prefix;
    this.isNew = isNew;
    if (isNew) this.#plainNames = new Set();
  }

  pathOf(name: string): string | Buffer {
    return onDisk(`${this.disk}/${name}`);
  }

  child(name: string, isNew: boolean): Folder {
    this.markAsOurs(name);
    return new Folder(`${this.disk}/${name}`, `${this.prefix}${name}/`, isNew);
  }

  occupant(name: string): BigIntStats | undefined {
    if (this.#plainNames?.has(name.toLowerCase()) === false && PLAIN_NAME.test(name))
      return undefined;
    return lstatSync(this.pathOf(name), { bigint: true, throwIfNoEntry: false });
  }

  markAsOurs(name: string): void {
    if (PLAIN_NAME.test(name)) this.#plainNames?.add(name.toLowerCase());
    else this.#plainNames = undefined;
    const occupant = this.isNew ? undefined : this.occupant(name);
    if (occupant) (this.#inodes ??= new Set()).add(occupant.ino);
  }

  isOurs(occupant: BigIntStats): boolean {
    return this.isNew || (this.#inodes?.has(occupant.ino) ?? false);
  }

  /** A name like this one that nothing has. */
  freeNameLike(name: string): string {
    const lastNumbers = (this.#lastNumbers ??= new Map<string, number>());
    for (let number = (lastNumbers.get(name) ?? 1) + 1; ; number++) {
      const other = numberedName(name, number);
      if (this.occupant(other)) continue;
      lastNumbers.set(name, number);
      return other;
    }
  }
}

/** Calls `use` with the name as it stands, and with a plainer one if the file system refuses it. */
export function withLegalName<T>(name: string, use: (legal: string) => T): T {
  const isPlain = process.platform !== 'win32' && !name.includes('\0');
  const first = fittedName(isPlain ? name : portableName(name));
  try {
    return use(first);
  } catch (error) {
    const second = fittedName(portableName(name), CAUTIOUS_NAME_BYTES);
    if (second === first || !NAME_REFUSALS.includes(codeOf(error))) throw error;
    return use(second);
  }
}
