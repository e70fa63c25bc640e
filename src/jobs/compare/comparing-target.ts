import { MiB } from '../../core/bytes.js';
import { messageOf } from '../../core/error.js';
import type { BackupIndex } from '../../formats/backup/backup-index.js';
import type { Entry } from '../../formats/entry.js';
import type { SourceEntry, SourceFile } from '../backup/source.js';
import { parentOf } from '../paths/parts.js';
import { safeParts } from '../paths/safe-path.js';
import type { RestoreTarget, TargetFile } from '../restore/target.js';
import { type Detail, entryDifferences, isSame } from './entry-differences.js';
import type { ComparedFiles, Difference } from './types.js';

/** Takes an archive's entries as a restore's target does, and only holds them against the files. */
export class ComparingTarget implements RestoreTarget {
  /** By path, since of an entry that an archive has twice the later counts. */
  readonly differences = new Map<string, Difference>();
  readonly #files: ComparedFiles;
  /** What the archive has, or says that it left out. */
  readonly #known = new Set<string>();
  readonly #folders = new Set<string>();
  readonly #space = new Uint8Array(MiB);
  #detail: Detail = 'stated';
  #hasBegun = false;

  constructor(files: ComparedFiles) {
    this.#files = files;
  }

  begin(): void {}

  end(): void {}

  async describeBackup({ origin, leftOut = [] }: BackupIndex): Promise<void> {
    if (origin) this.#detail = origin.roots.some(({ disk }) => disk) ? 'all' : 'contents';
    // What could not be read is lacking all the same, but a socket or the tape's image is not.
    for (const { kind, path } of leftOut) if (path && kind === 'unsupported') this.#known.add(path);
    this.#hasBegun = true;
    await this.#files.begin(origin);
  }

  async createEntry(entry: Entry): Promise<boolean> {
    const { path, found } = await this.#look(entry);
    if (!found) return true;
    if (entry.type === 'directory' && found.type === 'directory') this.#folders.add(path);
    if (entry.type !== 'hardlink') this.#note(path, entryDifferences(entry, found, this.#detail));
    else await this.#attempt(path, () => this.#compareLink(path, found, entry.linkTarget ?? ''));
    return true;
  }

  async createFile(entry: Entry): Promise<TargetFile> {
    const { path, found } = await this.#look(entry);
    const sentences = found ? entryDifferences(entry, found, this.#detail) : [];
    // Where both have the same holes, only the data need be read.
    const isAlike = JSON.stringify(entry.regions) === JSON.stringify(found?.regions);
    let file: SourceFile | undefined;
    if (found?.type === 'file' && found.size === entry.size) {
      file = await this.#attempt(path, async () => found.open?.({ withHoles: !isAlike }));
    }
    const close = async (): Promise<undefined> => {
      const open = file;
      file = undefined;
      await open?.close();
    };
    const write = async (bytes: Uint8Array): Promise<void> => {
      const matches = file && (await this.#attempt(path, () => this.#goesOnWith(file!, bytes)));
      if (matches === false) sentences.unshift('Its contents differ.');
      if (!matches) await close();
    };
    const commit = (): boolean => (this.#note(path, sentences), true);
    const skip = (isAlike && entry.regions) || !file ? (): void => {} : undefined;
    return { write, ...(skip && { skip }), close, commit, discard: close };
  }

  /** Once the whole archive has been read: what its folders hold on disk alone. */
  async findAdded(signal: AbortSignal | undefined): Promise<void> {
    for (const folder of this.#folders) {
      if (signal?.aborted) return;
      const names = await this.#attempt(folder, async () => this.#files.namesIn(folder));
      for (const path of names?.map((name) => (folder ? `${folder}/${name}` : name)) ?? []) {
        if (this.#known.has(path)) continue;
        this.differences.set(path, { path, kind: 'added', message: 'It is not in the archive.' });
      }
    }
  }

  async #look(entry: Entry): Promise<{ path: string; found?: SourceEntry | undefined }> {
    if (!this.#hasBegun) await this.#files.begin(undefined);
    this.#hasBegun = true;
    const parts = safeParts(entry.path);
    if (!Array.isArray(parts)) {
      this.differences.set(entry.path, { ...parts, path: entry.path, kind: 'unreadable' });
      return { path: entry.path };
    }
    const path = parts.join('/');
    // An archive need not have entries for the folders on the way.
    for (let at = path; at && !this.#known.has(at); at = parentOf(at)) {
      this.#known.add(at);
    }
    this.differences.delete(path);
    const found = await this.#attempt(path, async () => (await this.#files.look(path)) ?? null);
    if (found === null) {
      this.differences.set(path, { path, kind: 'missing', message: 'It is not on disk.' });
    }
    return { path, found: found ?? undefined };
  }

  async #compareLink(path: string, found: SourceEntry, linkTarget: string): Promise<void> {
    const parts = safeParts(linkTarget);
    const other = Array.isArray(parts) ? await this.#files.look(parts.join('/')) : undefined;
    if (other && other.stamp?.inode === found.stamp?.inode && other.size === found.size) return;
    this.#note(path, [`On disk it is not a hard link to "${linkTarget}".`]);
  }

  async #goesOnWith(file: SourceFile, bytes: Uint8Array): Promise<boolean> {
    for (let at = 0; at < bytes.length;) {
      const count = await file.read(this.#space.subarray(0, bytes.length - at));
      const read = this.#space.subarray(0, count);
      if (count === 0 || !isSame(read, bytes.subarray(at, (at += count)))) return false;
    }
    return true;
  }

  #note(path: string, sentences: readonly string[]): void {
    if (sentences.length === 0) return;
    this.differences.set(path, { path, kind: 'changed', message: sentences.join(' ') });
  }

  async #attempt<T>(path: string, work: () => Promise<T>): Promise<T | undefined> {
    try {
      return await work();
    } catch (error) {
      this.differences.set(path, { path, kind: 'unreadable', message: messageOf(error) });
      return undefined;
    }
  }
}
