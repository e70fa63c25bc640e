import type { BackupIndex } from '../../formats/backup/backup-index.js';
import type { Changes } from '../../formats/archive.js';
import type { Entry } from '../../formats/entry.js';
import type { Awaitable, Problem } from '../job.js';

/**
 * Where a restore puts its entries. Paths arrive as the tape has them: the target keeps them inside
 * itself. What it cannot do for one entry it reports, and answers false or undefined; what it throws
 * ends the job. One call at a time. Bytes passed in are valid only until the call has settled.
 */
export interface RestoreTarget {
  /** Called before the first entry. */
  begin(report: (problem: Problem) => void): Awaitable<void>;
  /** Called before the first entry of a backup, for which its index is fetched from any volume. */
  describeBackup?(index: BackupIndex): Awaitable<void>;
  /** Anything but a file. A hard link comes only after its file has been committed. */
  createEntry(entry: Entry): Awaitable<boolean>;
  createFile(entry: Entry): Awaitable<TargetFile | undefined>;
  /**
   * A short cut for a small file that is whole and checked already. It may answer true before the
   * file is written; if that then fails, it reports why and calls `retract`, by `end` at the latest.
   */
  writeFile?(entry: Entry, bytes: Uint8Array, retract: (entry: Entry) => void): Awaitable<boolean>;
  /** For a folder that only holds what was asked for: its mode and owner, should it have to be made. */
  describeFolder?(entry: Entry): void;
  /** Whether it would take the entry. A hard link whose file it refused then gets that file's data. */
  isVacant?(entry: Entry): Awaitable<boolean>;
  /** For an incremental archive of another program: renames folders, and notes what each held. */
  applyChanges?(changes: Changes): Awaitable<void>;
  /** After the last entry of such an archive. Only if it `isSound` may what it does not list be deleted. */
  finishChanges?(isSound: boolean): Awaitable<void>;
  /** For part of a file that is read before its turn. Undefined unless `freeBytes` are to spare. */
  createSpool?(freeBytes: number): Spool | undefined;
  /** Called last, also after a failure: the time to set folders' modes and times. */
  end(): Awaitable<void>;
}

/**
 * A file that does not yet stand under its own name. It ends with `close` and `commit`, or with
 * `discard` at any point. A spanned backup's checksums are on its last volume, so many closed files
 * may be waiting for their `commit` or `discard`.
 */
export interface TargetFile {
  write(bytes: Uint8Array): Awaitable<void>;
  /** Leaves a hole, which may be the file's end. Without it, zeros are written. */
  skip?(length: number): Awaitable<void>;
  /** Every byte has been given. */
  close(): Awaitable<void>;
  /** It is whole and has passed its check: give it its name. */
  commit(): Awaitable<boolean>;
  /** It is cut off or wrong. Gives the other name under which the bytes were kept, if they were. */
  discard(): Awaitable<string | undefined>;
}

/** Bytes that are put aside, to be read once. Closing it, which may happen twice, drops them. */
export interface Spool {
  write(bytes: Uint8Array): Awaitable<void>;
  read(): Iterable<Uint8Array> | AsyncIterable<Uint8Array>;
  close(): void;
}
