import { lstatSync, opendirSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import type { BackupOrigin, OriginRoot } from '../../formats/backup/origin.js';
import type { SourceEntry } from '../../jobs/backup/source.js';
import type { ComparedFiles } from '../../jobs/compare/types.js';
import { parentOf } from '../../jobs/paths/parts.js';
import { isConfined, plainPath } from './confined-path.js';
import { type Exclude, FileFilter } from './file-filter.js';
import { SourceEntries, typeOf } from './source-entries.js';
import { Stamps } from './stamps.js';
import { fileError, isMissing, onDisk, onDiskFollowed } from './system.js';
import { loadSystemCalls } from './system-calls.js';
import { type Found, listFolder, type Root } from './walk.js';

const EXACT = { bigint: true } as const;

export interface DiskComparisonOptions {
  /** Default: where the backup took its files from, or else the current folder. */
  readonly with?: string | undefined;
  /** True for a file that does not count as added. */
  readonly exclude?: Exclude | undefined;
}

/** The files on this computer, for `compare`. */
export function filesOnDisk(options: DiskComparisonOptions = {}): ComparedFiles {
  try {
    if (options.with !== undefined) opendirSync(onDiskFollowed(options.with)).closeSync();
  } catch (error) {
    throw fileError(`"${plainPath(options.with ?? '')}" is no folder to compare with`, error);
  }
  return new DiskComparison(options);
}

class DiskComparison implements ComparedFiles {
  readonly #options: DiskComparisonOptions;
  readonly #folder: string;
  readonly #roots = new Map<string, OriginRoot>();
  #filter = new FileFilter({});
  #entries: SourceEntries | undefined;
  /** The last folder that was seen to lie behind no link. */
  #realFolder: string | undefined;

  constructor(options: DiskComparisonOptions) {
    this.#options = options;
    this.#folder =
      options.with && isConfined(options.with) ? options.with : resolve(options.with ?? '.');
  }

  async begin(origin: BackupOrigin | undefined): Promise<void> {
    const exclude = [origin?.exclude ?? [], this.#options.exclude ?? []].flat();
    this.#filter = new FileFilter({ ...origin, exclude });
    for (const root of origin?.roots ?? []) this.#roots.set(root.path, root);
    this.#entries = new SourceEntries(
      await loadSystemCalls(),
      ({ kind, message }) => {
        if (kind !== 'unsupported') throw new Error(message);
      },
      await Stamps.start(),
    );
  }

  look(path: string): SourceEntry | undefined {
    const found = this.#find(path);
    this.#entries!.forgetLinks();
    return found && this.#entries!.entryFor(found);
  }

  namesIn(path: string): string[] {
    const root = this.#rootOf(path);
    const folder = this.#find(path);
    const top = this.#find(root.path);
    if (!folder || !top || root.isPartial || this.#filter.barsEntering(folder, top)) return [];
    return this.#filter.namesToKeep(folder, namesOf(folder)).filter((name) => {
      const inner = this.#find(path ? `${path}/${name}` : name);
      const type = inner && typeOf(inner.stats);
      return type && !this.#filter.excludes(inner, root, () => type === 'directory');
    });
  }

  #rootOf(path: string): Root & Pick<OriginRoot, 'isPartial'> {
    const stored = this.#roots.get(path.split('/', 1)[0]!) ?? this.#roots.get('');
    const name = stored?.path ?? '';
    const elsewhere = name ? `${this.#folder}/${name}` : this.#folder;
    const disk = this.#options.with === undefined ? (stored?.disk ?? elsewhere) : elsewhere;
    return { ...stored, path: name, disk, typed: stored?.typed ?? name };
  }

  /** Follows no link below the root, as the backup followed none. */
  #find(path: string): Found | undefined {
    const root = this.#rootOf(path);
    const below = path.slice(root.path.length).replace(/^\//, '');
    const disk = below ? `${root.disk.replace(/\/$/, '')}/${below}` : root.disk;
    const parent = parentOf(path);
    if (below && parent !== this.#realFolder) {
      if (!this.#find(parent)?.stats.isDirectory()) return undefined;
      this.#realFolder = parent;
    }
    try {
      const stats = below ? lstatSync(onDisk(disk), EXACT) : statSync(onDiskFollowed(disk), EXACT);
      return { disk, path, stats };
    } catch (error) {
      if (isMissing(error)) return undefined;
      throw fileError('It cannot be looked at', error);
    }
  }
}

function namesOf({ disk }: Found): string[] {
  try {
    return listFolder(disk).names;
  } catch (error) {
    throw fileError('What it holds cannot be read', error);
  }
}
