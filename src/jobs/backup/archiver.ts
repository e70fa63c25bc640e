import { MiB } from '../../core/bytes.js';
import { hasStatus, messageOf } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { formatSize, plural } from '../../core/text.js';
import type { BlockBuffer } from '../../drive/block-buffer.js';
import { encodeHeader, END_MARKER_LENGTH, paddingAfter } from '../../formats/tar/index.js';
import { encodeArchiveHeader } from '../../formats/backup/archive-header.js';
import { EntryTable } from '../../formats/backup/entry-table.js';
import { folderFactsOf } from '../../formats/backup/folder-facts.js';
import { dataLength, encodeSparseMap } from '../../formats/tar/sparse-writer.js';
import { LeftOutList } from '../../formats/backup/left-out.js';
import type { BackupHeader } from '../../formats/backup/volume-notes.js';
import type { Region } from '../../formats/entry.js';
import type { Problem, ProblemKind } from '../job.js';
import { Pacer } from '../pacer.js';
import type { Reporter } from '../reporter.js';
import type { CreateSha256 } from '../sha256.js';
import { type Copied, FileCopier } from './file-copier.js';
import { SumWithHoles } from './sparse-sums.js';
import type { BackupSource, SourceEntry, SourceFile } from './source.js';

const READ_LENGTH = 1 * MiB;
/** How many sums a hasher in another thread may owe. */
const MOST_PENDING_SUMS = 256;
/** Hashing holes takes as long as hashing data, so a backup hashes no more than this beyond its data. */
const HASHED_HOLE_BYTES = 4096 * MiB;
export const NO_CONTENT: SourceFile = { read: () => 0, close: () => undefined };

/** Turns a source into a pax archive in the tape's buffer, and notes each entry for the index. */
export class Archiver {
  readonly entries = new EntryTable();
  readonly leftOut = new LeftOutList();
  /** In the files themselves. */
  bytes = 0;
  /** The entry under way. */
  path: string | undefined;
  readonly #buffer: BlockBuffer;
  readonly #reporter: Reporter;
  readonly #createSha256: CreateSha256;
  readonly #pacer: Pacer;
  readonly #copier: FileCopier;
  readonly #leftOutPaths = new Set<string>();
  #hashedHoleBytes = 0;
  readonly #pendingSums: Promise<void>[] = [];

  constructor(buffer: BlockBuffer, reporter: Reporter, createSha256: CreateSha256) {
    this.#buffer = buffer;
    this.#reporter = reporter;
    this.#createSha256 = createSha256;
    this.#pacer = new Pacer(reporter.signal);
    // An empty buffer's space is all of it.
    const readLength = Math.min(READ_LENGTH, buffer.space().length / 2);
    this.#copier = new FileCopier(buffer, readLength, this.#pacer);
  }

  async archive(source: BackupSource, header: BackupHeader): Promise<void> {
    const buffer = this.#buffer;
    await buffer.write(encodeArchiveHeader(header));
    for await (const entry of source.entries(this.#takeProblem)) {
      if (this.entries.full) {
        const limit = `The index is full at ${plural(this.entries.length, 'entry', 'entries')}`;
        this.#leaveOut('incomplete', entry, `${limit}: this and all after it were left out.`);
        break;
      }
      this.path = entry.path;
      if (!this.#addAtOnce(entry)) await this.#add(entry);
      if (this.#pacer.due) await this.#pacer.pause();
    }
    this.path = undefined;
    await Promise.all(this.#pendingSums);
    const blocks = Math.ceil((buffer.produced + END_MARKER_LENGTH) / buffer.blockSize);
    await this.#copier.writeZeros(blocks * buffer.blockSize - buffer.produced);
  }

  /** Waiting costs more than all else for a small file, so one that has been read does none. */
  #addAtOnce(entry: SourceEntry): boolean {
    const { path, type, size, mtime, content } = entry;
    if (type !== 'file' || content?.bytes.length !== size || entry.regions) return false;
    const space = this.#buffer.space();
    let header: Uint8Array;
    try {
      header = encodeHeader(entry, space);
    } catch {
      // The ordinary way reports it.
      return false;
    }
    const end = header.length + size + paddingAfter(size);
    if (space.length < end) return false;
    space.set(content.bytes, header.length);
    space.fill(0, header.length + size, end);
    const row = this.entries.add({ path, type, size, offset: this.#buffer.produced, mtime });
    this.entries.setSum(row, content.sha256);
    this.#buffer.commit(end);
    this.bytes += size;
    return true;
  }

  async #add(entry: SourceEntry): Promise<void> {
    const { path, type, mtime, linkTarget = '' } = entry;
    if (type === 'hardlink' && this.#leftOutPaths.has(linkTarget)) {
      return this.#leaveOut('unreadable', entry, 'The file that it is a link to was left out.');
    }
    let header: Uint8Array;
    let file: SourceFile | undefined;
    try {
      header = encodeHeader(entry);
      if (type === 'file') file = (await entry.open?.()) ?? NO_CONTENT;
    } catch (error) {
      const { kind, message } = notOpened(path, error);
      return this.#leaveOut(kind, entry, message);
    }
    if (file) return this.#addFile(entry, header, file);
    const offset = this.#buffer.produced;
    await this.#buffer.write(header);
    const isLink = type === 'symlink' || type === 'hardlink';
    const folder = folderFactsOf(entry);
    this.entries.add({ path, type, size: 0, offset, mtime, folder, ...(isLink && { linkTarget }) });
  }

  async #addFile(entry: SourceEntry, header: Uint8Array, file: SourceFile): Promise<void> {
    const { path, type, size, mtime, regions } = entry;
    const offset = this.#buffer.produced;
    const map = regions && encodeSparseMap(regions, size);
    const length = regions ? dataLength(regions) : size;
    const stored = map && map.length + length;
    const hash = this.#createSha256(stored ?? size);
    const withHoles = regions && this.#sumWithHoles(regions, size);
    const both = withHoles && {
      update: async (data: Uint8Array) =>
        void (await Promise.all([hash.update(data), withHoles.update(data)])),
    };
    let copied: Copied;
    let touched: boolean;
    try {
      await this.#buffer.write(header);
      if (map) await Promise.all([this.#buffer.write(map), hash.update(map)]);
      copied = await this.#copier.copy(file, length, both ?? hash);
    } finally {
      touched = await mayHaveChanged(file);
    }
    await this.#copier.writeZeros(paddingAfter(length));
    const changed = this.#reportChange(entry, copied, touched);
    const row = this.entries.add({
      path,
      type,
      size,
      offset,
      mtime,
      changed,
      padded: copied.padded,
      stored,
    });
    if (withHoles) this.entries.setSumWithHoles(row, await withHoles.digest(size));
    this.bytes += size;

    const sum = hash.digest();
    if (typeof sum === 'string') return this.entries.setSum(row, sum);
    const pending = sum.then((text) => this.entries.setSum(row, text));
    pending.catch((error: unknown) => this.#buffer.abort(error));
    if (this.#pendingSums.push(pending) > MOST_PENDING_SUMS) await this.#pendingSums.shift();
  }

  #sumWithHoles(regions: readonly Region[], size: number): SumWithHoles | undefined {
    const hashed = this.#hashedHoleBytes + size - dataLength(regions);
    if (hashed > HASHED_HOLE_BYTES + this.#buffer.produced + dataLength(regions)) return undefined;
    this.#hashedHoleBytes = hashed;
    return new SumWithHoles(this.#createSha256(size), regions, this.#pacer);
  }

  #reportChange(entry: SourceEntry, { padded, grew, failure }: Copied, touched: boolean): boolean {
    if (padded > 0) {
      const zeros = `The backup has zeros in place of its last ${formatSize(padded)}.`;
      if (failure === undefined)
        this.#report('changed', entry, `It shrank while being read. ${zeros}`);
      else this.#report('unreadable', entry, `${failure.replace(/\.?$/, '.')} ${zeros}`);
    } else if (grew) {
      const kept = `The backup has its first ${formatSize(entry.size)}.`;
      this.#report('changed', entry, `It grew while being read. ${kept}`);
    } else if (touched) {
      this.#report('changed', entry, 'It changed while being read.');
    }
    return padded > 0 || grew || touched;
  }

  #leaveOut(kind: ProblemKind, entry: SourceEntry, message: string): void {
    this.#leftOutPaths.add(entry.path);
    this.#takeProblem({ kind, path: entry.path, message });
  }

  readonly #takeProblem = (problem: Problem): void => {
    if (LeftOutList.records(problem.kind)) this.leftOut.add(problem);
    this.#reporter.problem(problem);
  };

  #report(kind: ProblemKind, { path }: SourceEntry, message: string): void {
    this.#reporter.problem({ kind, path, message });
  }
}

export function notOpened(path: string, error: unknown): Problem {
  const kind = hasStatus(error, TapeStatus.NOT_FOUND) ? 'vanished' : 'unreadable';
  return { kind, path, message: messageOf(error) };
}

export async function mayHaveChanged(file: SourceFile): Promise<boolean> {
  try {
    return (await file.close()) === 'changed';
  } catch {
    return true;
  }
}
