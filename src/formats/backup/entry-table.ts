import { MiB } from '../../core/bytes.js';
import type { EntryType, ListedEntry } from '../entry.js';
import type { FolderFacts } from './folder-facts.js';

export const MAX_ENTRIES = 10_000_000;
/** Characters in all of an index's paths, link targets and owners' names together. */
const MAX_NAME_TEXT = 1024 * MiB;

export interface IndexEntry extends ListedEntry {
  /** Of the entry's first header, in the archive. */
  readonly offset: number;
  /** How many bytes at the file's end are zeros that stand in for what could not be read. */
  readonly padded?: number | undefined;
  /** For a sparse file: its bytes in the archive, which are its map and its regions. */
  readonly stored?: number | undefined;
  readonly folder?: FolderFacts | undefined;
}

export const ENTRY_TYPES: readonly EntryType[] = [
  'file',
  'directory',
  'symlink',
  'hardlink',
  'fifo',
  'character-device',
  'block-device',
];

const PAGE_ROWS = 4096;
const SUM_BYTES = 32;
const Column = { TYPE: 0, SIZE: 1, OFFSET: 2, MTIME: 3, CHANGED: 4, PADDED: 5 } as const;
const COLUMNS = Object.keys(Column).length;
const HEX_DIGITS = Array.from('0123456789abcdef', (digit) => digit.charCodeAt(0));
const digits = new Array<number>(2 * SUM_BYTES).fill(0);

interface Page {
  readonly paths: string[];
  readonly linkTargets: Map<number, string>;
  readonly folders: Map<number, FolderFacts>;
  readonly numbers: Float64Array;
  readonly sums: Uint8Array;
}

/**
 * An index's entries and their sums, in archive order. They are packed in pages, as millions of
 * objects would cost several times the memory and make each garbage collection longer.
 */
export class EntryTable implements Iterable<IndexEntry> {
  readonly #pages: Page[] = [];
  /** By row. Few files are sparse. */
  readonly #stored = new Map<number, number>();
  readonly #sumsWithHoles = new Map<number, string>();
  #length = 0;
  #nameText = 0;

  get length(): number {
    return this.#length;
  }

  get full(): boolean {
    return this.#length >= MAX_ENTRIES || this.#nameText >= MAX_NAME_TEXT;
  }

  get hasSparseFiles(): boolean {
    return this.#stored.size > 0;
  }

  /** Gives the new entry's row. */
  add(entry: IndexEntry): number {
    const slot = this.#length % PAGE_ROWS;
    if (slot === 0) this.#pages.push(newPage());
    const { paths, linkTargets, folders, numbers } = this.#pageOf(this.#length);
    const at = slot * COLUMNS;
    paths.push(entry.path);
    if (entry.linkTarget !== undefined) linkTargets.set(slot, entry.linkTarget);
    if (entry.folder) {
      folders.set(slot, entry.folder);
      this.#nameText += (entry.folder.uname?.length ?? 0) + (entry.folder.gname?.length ?? 0);
    }
    numbers[at + Column.TYPE] = ENTRY_TYPES.indexOf(entry.type);
    numbers[at + Column.SIZE] = entry.size;
    numbers[at + Column.OFFSET] = entry.offset;
    numbers[at + Column.MTIME] = entry.mtime;
    numbers[at + Column.CHANGED] = entry.changed ? 1 : 0;
    numbers[at + Column.PADDED] = entry.padded ?? 0;
    if (entry.stored !== undefined) this.#stored.set(this.#length, entry.stored);
    this.#nameText += entry.path.length + (entry.linkTarget?.length ?? 0);
    return this.#length++;
  }

  at(row: number): IndexEntry {
    const { paths, linkTargets, folders, numbers } = this.#pageOf(row);
    const slot = row % PAGE_ROWS;
    const at = slot * COLUMNS;
    return {
      path: paths[slot]!,
      type: ENTRY_TYPES[numbers[at + Column.TYPE]!]!,
      size: numbers[at + Column.SIZE]!,
      offset: numbers[at + Column.OFFSET]!,
      mtime: numbers[at + Column.MTIME]!,
      linkTarget: linkTargets.get(slot),
      changed: numbers[at + Column.CHANGED] === 1 || undefined,
      padded: numbers[at + Column.PADDED] || undefined,
      stored: this.hasSparseFiles ? this.#stored.get(row) : undefined,
      folder: folders.get(slot),
    };
  }

  /** `sum` is 64 lower-case hex digits. It covers the file's bytes in the archive. */
  setSum(row: number, sum: string): void {
    const { sums } = this.#pageOf(row);
    const at = (row % PAGE_ROWS) * SUM_BYTES;
    for (let byte = 0; byte < SUM_BYTES; byte++) {
      sums[at + byte] = (digitAt(sum, 2 * byte) << 4) | digitAt(sum, 2 * byte + 1);
    }
  }

  sumAt(row: number): string {
    const { sums } = this.#pageOf(row);
    const at = (row % PAGE_ROWS) * SUM_BYTES;
    for (let byte = 0; byte < SUM_BYTES; byte++) {
      digits[2 * byte] = HEX_DIGITS[sums[at + byte]! >> 4]!;
      digits[2 * byte + 1] = HEX_DIGITS[sums[at + byte]! & 0xf]!;
    }
    return String.fromCharCode(...digits);
  }

  /** The table's own memory. */
  sumBytesAt(row: number): Uint8Array {
    const at = (row % PAGE_ROWS) * SUM_BYTES;
    return this.#pageOf(row).sums.subarray(at, at + SUM_BYTES);
  }

  setSumWithHoles(row: number, sum: string): void {
    this.#sumsWithHoles.set(row, sum);
  }

  /** What `sha256sum` gives for the file on disk. A file with vast holes has no such sum. */
  fileSumAt(row: number): string | undefined {
    return this.#stored.has(row) ? this.#sumsWithHoles.get(row) : this.sumAt(row);
  }

  offsetAt(row: number): number {
    return this.#pageOf(row).numbers[(row % PAGE_ROWS) * COLUMNS + Column.OFFSET]!;
  }

  /** The row of the entry that starts at `offset`. */
  rowAt(offset: number): number | undefined {
    for (let low = 0, high = this.#length - 1; low <= high;) {
      const row = (low + high) >>> 1;
      const found = this.offsetAt(row);
      if (found === offset) return row;
      if (found < offset) low = row + 1;
      else high = row - 1;
    }
    return undefined;
  }

  /** The rows of the files that have these paths. */
  findFiles(paths: ReadonlySet<string>): Map<string, number> {
    const rows = new Map<string, number>();
    for (let row = 0; rows.size < paths.size && row < this.#length; row++) {
      const { path, type } = this.at(row);
      if (type === 'file' && paths.has(path)) rows.set(path, row);
    }
    return rows;
  }

  *[Symbol.iterator](): Generator<IndexEntry> {
    for (let row = 0; row < this.#length; row++) yield this.at(row);
  }

  #pageOf(row: number): Page {
    return this.#pages[Math.floor(row / PAGE_ROWS)]!;
  }
}

function newPage(): Page {
  return {
    paths: [],
    linkTargets: new Map(),
    folders: new Map(),
    numbers: new Float64Array(PAGE_ROWS * COLUMNS),
    sums: new Uint8Array(PAGE_ROWS * SUM_BYTES),
  };
}

function digitAt(text: string, position: number): number {
  const code = text.charCodeAt(position);
  return code <= 0x39 ? code - 0x30 : code - 0x61 + 10;
}
