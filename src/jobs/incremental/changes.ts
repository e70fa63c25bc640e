// Tells what has changed since a base, and so what an incremental backup writes.
import type { LeftOutEntry } from '../../formats/backup/left-out.js';
import type { Stamp, TreePage } from '../../formats/backup/tree-page.js';
import type { BackupTree } from '../../formats/backup/tree.js';
import type { BackupSource, SourceEntry } from '../backup/source.js';
import { Pacer } from '../pacer.js';
import { parentOf } from '../paths/parts.js';
import type { Reporter } from '../reporter.js';
import { stampOf } from './stamp.js';

const NEAR_ROWS = 8;

/** What a base's tree passes on to the next. */
export interface Remainder {
  readonly pages: TreePage[];
  /** What a restore by hand must remove before it unpacks the archive. */
  readonly deleted: string[];
  /** What could not be read this time, and stays as an earlier backup has it. */
  readonly stale: Set<string>;
}

export class Changes {
  readonly #pages: readonly TreePage[];
  /** Rows are numbered through all pages. For each, its page, and for each page, its first row. */
  readonly #pageOf: Uint32Array;
  readonly #firstRows: number[] = [];
  /** 1 for each row that passes to the new tree. */
  readonly #kept: Uint8Array;
  /** Apart, since the many files mostly come in order, and then need no map. */
  #fileRows: Map<string, number> | undefined;
  #otherRows: Map<string, number> | undefined;
  #lastFound = -1;
  /** Unchanged folders. One is written all the same if something in it is, for its time and mode. */
  readonly #folders = new Map<string, SourceEntry>();
  /** Those that changed from a folder to something else, or back. */
  readonly #replaced = new Set<number>();

  constructor({ pages }: BackupTree) {
    let count = 0;
    for (const page of pages) {
      this.#firstRows.push(count);
      count += page.length;
    }
    this.#pages = pages;
    this.#pageOf = new Uint32Array(count);
    this.#kept = new Uint8Array(count);
    this.#firstRows.forEach((first, at) => this.#pageOf.fill(at, first, first + pages[at]!.length));
  }

  /** The same source, with only what has changed, and the folders that hold it. */
  of(source: BackupSource, reporter: Reporter): BackupSource {
    const pacer = new Pacer(reporter.signal);
    const seen = { entries: 0, bytes: 0 };
    const unchanged = {
      has: (path: string, size: number, stamp: Stamp): boolean => {
        seen.entries++;
        seen.bytes += size;
        return this.#keeps(this.#find(path), 'file', size, stamp);
      },
      pause: (): Promise<void> => {
        reporter.progress({ phase: 'surveying', ...seen });
        return pacer.pause();
      },
    };
    const entriesFor = (entry: SourceEntry): SourceEntry[] => this.#entriesFor(entry);
    return {
      async *entries(report, context) {
        for await (const entry of source.entries(report, { ...context, unchanged })) {
          yield* entriesFor(entry);
          if (pacer.due) await pacer.pause();
        }
      },
    };
  }

  /** `written` is what the new archive really has. */
  remainder(written: Iterable<{ path: string }>, leftOut: readonly LeftOutEntry[] = []): Remainder {
    const rewritten = new Set<number | undefined>();
    for (const { path } of written) rewritten.add(this.#find(path));
    const stale = this.#keepUnreadable(leftOut, rewritten);
    const deleted: string[] = [];
    const pages = this.#pages.flatMap((page, at) => {
      const first = this.#firstRows[at]!;
      if (!this.#kept.subarray(first, first + page.length).includes(0)) return page;
      const kept: number[] = [];
      for (let slot = 0, row = first; slot < page.length; slot++, row++) {
        if (this.#kept[row] === 1) kept.push(slot);
        else if (!rewritten.has(row) || this.#replaced.has(row)) deleted.push(page.pathAt(slot));
      }
      return kept.length > 0 ? page.only(kept) : [];
    });
    return { pages, deleted, stale };
  }

  #entriesFor(entry: SourceEntry): SourceEntry[] {
    const { path, type, size, linkTarget = '' } = entry;
    const row = this.#find(path);
    const [page, slot] = row === undefined ? [] : this.#locate(row);
    const isSameLink =
      !type.endsWith('link') ||
      (page?.linkTargetAt(slot!) === linkTarget &&
        (type === 'symlink' || this.#isKept(linkTarget)));
    if (isSameLink && this.#keeps(row, type, size, stampOf(entry))) {
      if (type === 'directory') this.#folders.set(path, entry);
      entry.keep?.();
      return [];
    }
    if (page && (page.typeAt(slot!) === 'directory') !== (type === 'directory')) {
      this.#replaced.add(row!);
    }
    const entries = [entry];
    for (let folder; (folder = this.#folders.get(parentOf(entries.at(-1)!.path)));) {
      this.#folders.delete(folder.path);
      this.#kept[this.#find(folder.path)!] = 0;
      entries.push(folder);
    }
    return entries.reverse();
  }

  #keeps(row: number | undefined, type: string, size: number, stamp: Stamp): boolean {
    if (row === undefined) return false;
    const at = this.#pageOf[row]!;
    const page = this.#pages[at]!;
    const slot = row - this.#firstRows[at]!;
    if (page.typeAt(slot) !== type || page.sizeAt(slot) !== size) return false;
    if (!page.hasStamp(slot, stamp)) return false;
    this.#kept[row] = 1;
    return true;
  }

  /** A failure to read is no deletion. Their old stamps make the next backup try them again. */
  #keepUnreadable(
    leftOut: readonly LeftOutEntry[],
    rewritten: ReadonlySet<number | undefined>,
  ): Set<string> {
    const failed = new Set(leftOut.flatMap((it) => (it.kind === 'unreadable' && it.path) || []));
    const stale = new Set<string>();
    if (failed.size === 0) return stale;
    for (const wantsLinks of [false, true]) {
      for (let row = 0; row < this.#kept.length; row++) {
        if (this.#kept[row] === 1 || rewritten.has(row)) continue;
        const [page, slot] = this.#locate(row);
        if ((page.typeAt(slot) === 'hardlink') !== wantsLinks) continue;
        if (wantsLinks && !this.#isKept(page.linkTargetAt(slot))) continue;
        let path = page.pathAt(slot);
        while (path !== '' && !failed.has(path)) path = parentOf(path);
        if (path === '') continue;
        this.#kept[row] = 1;
        stale.add(path);
      }
    }
    return stale;
  }

  #isKept(path: string): boolean {
    return this.#kept[this.#find(path) ?? -1] === 1;
  }

  #locate(row: number): [page: TreePage, slot: number] {
    const at = this.#pageOf[row]!;
    return [this.#pages[at]!, row - this.#firstRows[at]!];
  }

  #hasPath(row: number, path: string): boolean {
    const at = this.#pageOf[row];
    return at !== undefined && this.#pages[at]!.hasPath(row - this.#firstRows[at]!, path);
  }

  /** A source mostly gives its entries in the order that it did before. */
  #find(path: string): number | undefined {
    for (let row = this.#lastFound + 1; row <= this.#lastFound + NEAR_ROWS; row++) {
      if (this.#hasPath(row, path)) return (this.#lastFound = row);
    }
    const row =
      (this.#otherRows ??= this.#rowsByPath(false)).get(path) ??
      (this.#fileRows ??= this.#rowsByPath(true)).get(path);
    this.#lastFound = row ?? this.#lastFound;
    return row;
  }

  #rowsByPath(ofFiles: boolean): Map<string, number> {
    const rows = new Map<string, number>();
    this.#pages.forEach((page, at) => {
      for (let slot = 0; slot < page.length; slot++) {
        if ((page.typeAt(slot) === 'file') !== ofFiles) continue;
        rows.set(page.pathAt(slot), this.#firstRows[at]! + slot);
      }
    });
    return rows;
  }
}
