import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { malformed } from '../errors.js';
import { decodeName, END_MARKER_LENGTH, paddingAfter, TAR_BLOCK, TarParser } from '../tar/index.js';
import { sparseStandIn } from '../tar/sparse-writer.js';
import type { BackupIndex, Increment, IndexHeader } from './backup-index.js';
import { INDEX_FILE, LEFT_OUT_FILE, SPARSE_SUMS_FILE, SUMS_FILE } from './backup-index.js';
import { ENTRY_TYPES, EntryTable, type IndexEntry } from './entry-table.js';
import { countIn, type Fields, identityIn, layoutIn, parseFields } from './fields.js';
import { optional, requireKnownVersion, textIn } from './fields.js';
import { folderFactsIn } from './folder-facts.js';
import type { BackupIdentity } from './identity.js';
import { LeftOutList } from './left-out.js';
import { LineSplitter } from './lines.js';
import { decodeFirstLine, startsWithFile } from './small-tar.js';
import { NO_SUM_LINE, sumIn } from './sums.js';
import { TreeReader } from './tree.js';

/** Undefined unless `head` is the start of an index, of whatever version. */
export function decodeIndexIdentity(head: Uint8Array): BackupIdentity | undefined {
  return decodeFirstLine(head, INDEX_FILE, (line) => identityIn(firstLineFields(line)));
}

/** Whether `head` is the start of an index that this release can use. */
export function isKnownIndex(head: Uint8Array): boolean {
  const check = (line: string): true => (requireKnownVersion(firstLineFields(line)), true);
  return decodeFirstLine(head, INDEX_FILE, check) ?? false;
}

/** Whether `head` is the start of an index whose archive may have begun on another cartridge. */
export function mayEndSet(head: Uint8Array): boolean {
  if (!startsWithFile(head, INDEX_FILE)) return false;
  const end = head.indexOf(0, TAR_BLOCK);
  // In a label or a path, the quotes would be escaped.
  return !decodeName(head.subarray(TAR_BLOCK, end < 0 ? undefined : end)).includes(
    '"volumes":[0],',
  );
}

/** Reads an index's tar as it comes. Whatever is not as specified is a `TapeError`. */
export class IndexParser {
  readonly #tar = new TarParser();
  readonly #lines = new LineSplitter();
  readonly #entries = new EntryTable();
  readonly #leftOut = new LeftOutList();
  readonly #tree = new TreeReader();
  /** The rows of sparse files, and how many of them have their sums. */
  readonly #sparseRows: number[] = [];
  #sparseSums = 0;
  #member: string | undefined;
  #identity: BackupIdentity | undefined;
  #header: IndexHeader | undefined;
  #entriesEnded = false;
  /** The least offset that the next entry can have. */
  #nextOffset = 0;
  /** The first row that may still lack its sum. */
  #sumRow = 0;
  #sumsEnded = false;
  #index: BackupIndex | undefined;

  /** Set once the tar's end marker has been read. */
  get index(): BackupIndex | undefined {
    return this.#index;
  }

  push(bytes: Uint8Array): void {
    this.#tar.push(bytes);
    for (let event; (event = this.#tar.next());) {
      if (event.kind === 'entry') this.#member = event.entry.path;
      else if (event.kind === 'data') this.#takeText(event.data);
      else if (event.kind === 'entry-end') this.#endMember();
      else if (event.kind === 'end') this.#finish();
    }
  }

  #takeText(data: Uint8Array): void {
    if (this.#member === INDEX_FILE) {
      for (const line of this.#lines.push(data)) this.#takeIndexLine(line);
    } else if (this.#member === SUMS_FILE) {
      for (const line of this.#lines.push(data)) this.#takeSumLine(line);
    } else if (this.#member === SPARSE_SUMS_FILE) {
      for (const line of this.#lines.push(data)) this.#takeSparseSumLine(line);
    } else if (this.#member === LEFT_OUT_FILE) {
      for (const line of this.#lines.push(data)) this.#takeLeftOut(parseFields(line));
    } else {
      this.#tree.take(this.#member ?? '', data);
    }
  }

  #takeIndexLine(line: string): void {
    if (!this.#identity) {
      const fields = firstLineFields(line);
      requireKnownVersion(fields);
      this.#identity = identityIn(fields);
    } else if (!this.#header) {
      const fields = secondLineFields(line);
      const incremental = 'base' in fields ? incrementIn(fields) : undefined;
      this.#header = {
        ...this.#identity,
        ...layoutIn(fields),
        ...(incremental && { incremental }),
      };
      // A full backup's entries are all of its tree.
      this.#tree.wantsPages = incremental !== undefined;
    } else if (this.#entriesEnded) {
      throw malformed(`${INDEX_FILE} goes on after its end.`);
    } else if (line === ']}') {
      this.#entriesEnded = true;
    } else {
      this.#add(entryIn(parseFields(line.endsWith(',') ? line.slice(0, -1) : line)), this.#header);
    }
  }

  #add(entry: IndexEntry, { length }: IndexHeader): void {
    const { stored = entry.size } = entry;
    const end = entry.offset + TAR_BLOCK + stored + paddingAfter(stored);
    const isInPlace = entry.offset >= this.#nextOffset && end + END_MARKER_LENGTH <= length;
    if (!isInPlace || entry.offset % TAR_BLOCK !== 0) {
      throw malformed(`No entry can lie at byte ${entry.offset} of the archive.`);
    }
    if (this.#entries.full) {
      throw new TapeError(TapeStatus.LIMIT_EXCEEDED, 'It has more entries than an index may have.');
    }
    this.#nextOffset = end;
    const row = this.#entries.add(entry);
    if (entry.stored !== undefined) this.#sparseRows.push(row);
  }

  #takeSumLine(line: string): void {
    const file = this.#nextFileWithoutSum();
    // The lines after the last file's are for hard links.
    if (!file) return;
    const row = this.#sumRow++;
    const isSparse = file.stored !== undefined;
    if (isSparse && line === NO_SUM_LINE) return;
    const sum = sumIn(line, file.path);
    if (sum === undefined) throw malformed(`${SUMS_FILE} does not agree with ${INDEX_FILE}.`);
    if (isSparse) this.#entries.setSumWithHoles(row, sum);
    else this.#entries.setSum(row, sum);
  }

  #takeSparseSumLine(line: string): void {
    const row = this.#sparseRows[this.#sparseSums++];
    const sum = row !== undefined && sumIn(line, sparseStandIn(this.#entries.at(row).path));
    if (!sum) throw malformed(`${SPARSE_SUMS_FILE} does not agree with ${INDEX_FILE}.`);
    this.#entries.setSum(row, sum);
  }

  #takeLeftOut(fields: Fields): void {
    const path = optional(textIn, fields, 'path');
    this.#leftOut.add({ kind: fields.kind, path, message: textIn(fields, 'message') });
  }

  #nextFileWithoutSum(): IndexEntry | undefined {
    for (; this.#sumRow < this.#entries.length; this.#sumRow++) {
      const entry = this.#entries.at(this.#sumRow);
      if (entry.type === 'file') return entry;
    }
    return undefined;
  }

  #endMember(): void {
    if (!this.#lines.atLineStart || !this.#entriesEnded) throw malformed('Its text is cut off.');
    if (this.#member === SUMS_FILE) this.#sumsEnded = true;
    this.#tree.endMember(this.#member ?? '');
  }

  #finish(): void {
    if (!this.#header || !this.#sumsEnded || this.#nextFileWithoutSum()) {
      throw malformed(`${SUMS_FILE} lacks a file's sum.`);
    }
    if (this.#sparseSums < this.#sparseRows.length) {
      throw malformed(`${SPARSE_SUMS_FILE} lacks a file's sum.`);
    }
    const { origin } = this.#tree;
    this.#index = {
      ...this.#header,
      entries: this.#entries,
      leftOut: this.#leftOut.entries,
      ...(origin && { origin }),
      ...(this.#header.incremental && { tree: this.#tree.finish(this.#header.id) }),
    };
  }
}

export function secondLineFields(line: string): Fields {
  return parseFields(`{${line}]}`);
}

export function firstLineFields(line: string): Fields {
  return parseFields(line.replace(/,$/, '}'));
}

export function incrementIn(fields: Fields): Increment {
  return {
    base: identityIn(Object(fields.base) as Fields),
    unchanged: countIn(fields, 'unchanged'),
    unchangedBytes: countIn(fields, 'unchangedBytes'),
    deleted: countIn(fields, 'deleted'),
  };
}

function entryIn(fields: Fields): IndexEntry {
  const type = ENTRY_TYPES.find((known) => known === fields.type);
  const { mtime } = fields;
  if (!type || typeof mtime !== 'number' || !Number.isFinite(mtime)) {
    throw malformed('An entry lacks its type or its time.');
  }
  const isLink = type === 'symlink' || type === 'hardlink';
  return {
    path: textIn(fields, 'path'),
    type,
    size: countIn(fields, 'size'),
    offset: countIn(fields, 'offset'),
    mtime,
    linkTarget: isLink ? textIn(fields, 'linkTarget') : undefined,
    changed: fields.changed === true,
    padded: optional(countIn, fields, 'padded'),
    stored: optional(countIn, fields, 'stored'),
    folder: folderFactsIn(fields.folder),
  };
}
