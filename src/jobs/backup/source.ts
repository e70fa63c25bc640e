import type { BackupOrigin } from '../../formats/backup/origin.js';
import type { Stamp } from '../../formats/backup/tree-page.js';
import type { Entry } from '../../formats/entry.js';
import type { Awaitable, Problem } from '../job.js';

/** The files to back up. */
export interface BackupSource {
  /**
   * Called before the tape is touched. Rejects if the backup makes no sense, as when a path that
   * the user named does not exist. Gives the totals, if it can tell them cheaply enough.
   */
  survey?(context: SurveyContext): Promise<SourceTotals | undefined>;
  /**
   * Says which paths these are, and rejects as `survey` does. Without it, a backup cannot be
   * incremental, nor the base of one.
   */
  origin?(): Awaitable<BackupOrigin>;
  /** A hint that `entries` will be called with no survey, once an incremental backup has its base. */
  prepare?(): void;
  /** Each folder before what it holds, and no path twice. What it leaves out, it reports. */
  entries(
    report: (problem: Problem) => void,
    context?: EntriesContext,
  ): Iterable<SourceEntry> | AsyncIterable<SourceEntry>;
}

export interface EntriesContext {
  /** Files will be opened, and not read. */
  readonly isDryRun?: boolean | undefined;
  /** In an incremental backup: a short cut. What it does not spare is sifted afterwards. */
  readonly unchanged?: UnchangedFiles | undefined;
}

export interface UnchangedFiles {
  /** For a file with no other name. If true, the source leaves it out. */
  has(path: string, size: number, stamp: Stamp): boolean;
  /** To be awaited now and then, for progress and cancelling. */
  pause(): Promise<void>;
}

export interface SurveyContext {
  readonly signal: AbortSignal | undefined;
  readonly onProgress: (totals: SourceTotals) => void;
}

export interface SourceTotals {
  readonly entries: number;
  readonly bytes: number;
  /** The sum of `entryTapeBytes` over the entries. Without it, usual names are assumed. */
  readonly tapeBytes?: number | undefined;
}

export interface SourceEntry extends Entry {
  /**
   * For files. Called before the header is written and before the next entry is asked for. If it
   * throws, the file is left out and reported: as vanished for `NOT_FOUND`, else as unreadable.
   */
  open?(options?: { readonly withHoles?: boolean }): Awaitable<SourceFile>;
  /** Called in place of `open` for a file that an earlier backup holds. Hard links may name it. */
  keep?(): void;
  /** Taken before the file is read. Default: its time, and its other metadata. */
  readonly stamp?: Stamp | undefined;
  /** A short cut past `open`, for a file that has been read. It lasts until the next entry. */
  readonly content?: { readonly bytes: Uint8Array; readonly sha256: string } | undefined;
}

export interface SourceFile {
  /**
   * Puts the next bytes into the tape's own buffer. Gives their count, and 0 at the end. Of an entry
   * with `regions`, it gives only those, one after another, unless it was opened `withHoles`.
   */
  read(into: Uint8Array): Awaitable<number>;
  /** Always called. `changed`: the file's size or times are no longer as they were. */
  close(): Awaitable<'changed' | undefined>;
}
