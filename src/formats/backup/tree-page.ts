// A page of a backup's tree, as docs/tape-format.md specifies it. It is binary so that an incremental
// backup can look up and pass on millions of rows without parsing them.
import { MiB, viewOf } from '../../core/bytes.js';
import { malformed } from '../errors.js';
import { decodeName, encodeName } from '../tar/index.js';
import { ENTRY_TYPES, type IndexEntry } from './entry-table.js';
import { isCount } from './fields.js';

export const MAX_PAGE_ROWS = 4096;
/** Characters of names after which a writer starts another page. */
export const MAX_PAGE_TEXT = 1 * MiB;
export const MAX_PAGE_BYTES = 8 * MiB;

const Header = { CHECK: 0, ROWS: 4, BACKUP: 8, NAME_BYTES: 12, LENGTH: 16 } as const;
const Row = {
  ...({ TYPE: 0, CHANGED: 1, MODE: 2, UID: 4, GID: 8, SIZE: 16, MTIME: 24, OFFSET: 32 } as const),
  ...({ END: 40, STORED: 48, PADDED: 56, MODIFIED: 64, TOUCHED: 72, INODE: 80, SUM: 88 } as const),
  LENGTH: 120,
} as const;
const SUM_BYTES = 32;

/** With its type and size, what tells that an entry is as it was. NaN is never the same. */
export interface Stamp {
  /** In milliseconds since 1970. */
  readonly mtime: number;
  /** When anything about it last changed, or any number that changes then. */
  readonly ctime: number;
  readonly inode: number;
}

export interface TreeEntry extends IndexEntry {
  /** Where the next entry of its archive starts. */
  readonly end: number;
  readonly mode: number;
  readonly uid: number;
  readonly gid: number;
  readonly stamp: Stamp;
  readonly sum: Uint8Array;
}

/** Entries that one backup of a chain holds, in the order of its archive. */
export class TreePage {
  readonly bytes: Uint8Array;
  readonly length: number;
  /** Its place in the chain, from 0 for the full backup. */
  readonly backup: number;
  readonly #view: DataView;
  /** Each row's path, then its link target. Cut only on demand, to spare a string for each. */
  #names = '';
  #nameStarts: Uint32Array | undefined;

  private constructor(bytes: Uint8Array) {
    this.bytes = bytes;
    this.#view = viewOf(bytes);
    this.length = this.#view.getUint32(Header.ROWS, true);
    this.backup = this.#view.getUint32(Header.BACKUP, true);
  }

  static decode(bytes: Uint8Array): TreePage {
    const view = viewOf(bytes);
    const isWhole = bytes.length >= Header.LENGTH && bytes.length % 4 === 0;
    if (!isWhole || view.getUint32(Header.CHECK, true) !== checkOf(view)) throw damaged();
    const page = new TreePage(bytes);
    if (page.#nameRange()[1] > bytes.length) throw damaged();
    return page;
  }

  static of(backup: number, entries: readonly TreeEntry[]): TreePage {
    const names: string[] = [];
    for (const { path, linkTarget = '' } of entries) names.push(path, linkTarget);
    return TreePage.#encode(backup, names, (view, bytes, row, at) => {
      const entry = entries[row]!;
      const put = (field: number, value = 0): void => view.setFloat64(at + field, value, true);
      view.setUint8(at + Row.TYPE, ENTRY_TYPES.indexOf(entry.type));
      view.setUint8(at + Row.CHANGED, entry.changed ? 1 : 0);
      view.setUint16(at + Row.MODE, entry.mode, true);
      view.setUint32(at + Row.UID, entry.uid, true);
      view.setUint32(at + Row.GID, entry.gid, true);
      put(Row.SIZE, entry.size);
      put(Row.MTIME, entry.mtime);
      put(Row.OFFSET, entry.offset);
      put(Row.END, entry.end);
      put(Row.STORED, entry.stored);
      put(Row.PADDED, entry.padded);
      put(Row.MODIFIED, entry.stamp.mtime);
      put(Row.TOUCHED, entry.stamp.ctime);
      put(Row.INODE, entry.stamp.inode);
      bytes.set(entry.sum, at + Row.SUM);
    });
  }

  static #encode(
    backup: number,
    names: readonly string[],
    putRow: (view: DataView, bytes: Uint8Array, row: number, at: number) => void,
  ): TreePage {
    const rows = names.length / 2;
    const text = encodeName(`${names.join('\0')}\0`);
    const bytes = new Uint8Array(4 * Math.ceil((startOf(rows) + text.length) / 4));
    const view = viewOf(bytes);
    view.setUint32(Header.ROWS, rows, true);
    view.setUint32(Header.BACKUP, backup, true);
    view.setUint32(Header.NAME_BYTES, text.length, true);
    for (let row = 0; row < rows; row++) putRow(view, bytes, row, startOf(row));
    bytes.set(text, startOf(rows));
    view.setUint32(Header.CHECK, checkOf(view), true);
    return new TreePage(bytes);
  }

  /** The same page with these rows alone, which rise. */
  only(rows: readonly number[]): TreePage {
    if (rows.length === this.length) return this;
    const names = rows.flatMap((row) => [this.pathAt(row), this.linkTargetAt(row)]);
    return TreePage.#encode(this.backup, names, (_, bytes, row, at) =>
      bytes.set(this.bytes.subarray(startOf(rows[row]!), startOf(rows[row]! + 1)), at),
    );
  }

  pathAt(row: number): string {
    return this.#nameAt(2 * row);
  }

  /** As `pathAt(row) === path`, without making a string. */
  hasPath(row: number, path: string): boolean {
    const starts = this.#nameStarts ?? this.#decodeNames();
    const start = starts[2 * row]!;
    return starts[2 * row + 1] === start + path.length + 1 && this.#names.startsWith(path, start);
  }

  linkTargetAt(row: number): string {
    return this.#nameAt(2 * row + 1);
  }

  typeAt(row: number): IndexEntry['type'] {
    const type = ENTRY_TYPES[this.#view.getUint8(startOf(row) + Row.TYPE)];
    if (!type) throw damaged();
    return type;
  }

  sizeAt(row: number): number {
    return this.#number(row, Row.SIZE);
  }

  hasStamp(row: number, { mtime, ctime, inode }: Stamp): boolean {
    return (
      this.#number(row, Row.TOUCHED) === ctime &&
      this.#number(row, Row.MODIFIED) === mtime &&
      this.#number(row, Row.INODE) === inode
    );
  }

  at(row: number): Omit<TreeEntry, 'stamp'> {
    const at = startOf(row);
    const type = this.typeAt(row);
    const count = (field: number): number => {
      const value = this.#number(row, field);
      if (!isCount(value)) throw damaged();
      return value;
    };
    return {
      path: this.pathAt(row),
      type,
      size: count(Row.SIZE),
      mtime: this.#number(row, Row.MTIME) || 0,
      linkTarget: type.endsWith('link') ? this.linkTargetAt(row) : undefined,
      offset: count(Row.OFFSET),
      end: count(Row.END),
      changed: this.#view.getUint8(at + Row.CHANGED) === 1 || undefined,
      stored: count(Row.STORED) || undefined,
      padded: count(Row.PADDED) || undefined,
      mode: this.#view.getUint16(at + Row.MODE, true),
      uid: this.#view.getUint32(at + Row.UID, true),
      gid: this.#view.getUint32(at + Row.GID, true),
      sum: this.bytes.subarray(at + Row.SUM, at + Row.SUM + SUM_BYTES),
    };
  }

  #number(row: number, field: number): number {
    return this.#view.getFloat64(startOf(row) + field, true);
  }

  #nameRange(): [from: number, to: number] {
    const from = startOf(this.length);
    return [from, from + this.#view.getUint32(Header.NAME_BYTES, true)];
  }

  #nameAt(place: number): string {
    const starts = this.#nameStarts ?? this.#decodeNames();
    return this.#names.slice(starts[place], starts[place + 1]! - 1);
  }

  #decodeNames(): Uint32Array {
    const names = decodeName(this.bytes.subarray(...this.#nameRange()));
    const starts = new Uint32Array(2 * this.length + 1);
    for (let place = 1; place < starts.length; place++) {
      if ((starts[place] = names.indexOf('\0', starts[place - 1]) + 1) === 0) throw damaged();
    }
    if (names.includes('\0', starts.at(-1))) throw damaged();
    this.#names = names;
    return (this.#nameStarts = starts);
  }
}

const startOf = (row: number): number => Header.LENGTH + row * Row.LENGTH;
const damaged = (): Error => malformed('A page of its tree is damaged.');

/** A page is copied from backup to backup by way of a disk, so a fault there would last. */
function checkOf(view: DataView): number {
  const end = view.byteLength;
  let sum = 0;
  let at: number = Header.ROWS;
  // Four words at a time, so that no product waits for the one before.
  for (; at + 16 <= end; at += 16) {
    const first = Math.imul(view.getInt32(at, true), 31 ** 3);
    const second = Math.imul(view.getInt32(at + 4, true), 31 ** 2);
    const rest = Math.imul(view.getInt32(at + 8, true), 31) + view.getInt32(at + 12, true);
    sum = (Math.imul(sum, 31 ** 4) + first + second + rest) | 0;
  }
  for (; at < end; at += 4) sum = (Math.imul(sum, 31) + view.getInt32(at, true)) | 0;
  return sum >>> 0;
}
