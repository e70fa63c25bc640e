import type { Increment } from '../../formats/backup/backup-index.js';
import type { HistoryOptions } from '../incremental/history.js';
import type { Confirm, JobOptions, JobReport, NextCartridge } from '../job.js';
import type { LtfsVolume } from '../ltfs/types.js';
import type { WritingWitness } from '../placement/place.js';
import type { VerifyReport } from '../restore/types.js';
import type { HashingOptions } from '../sha256.js';

export interface WritingOptions extends JobOptions {
  /** Default: the drive's. */
  readonly blockSize?: number | undefined;
  /** Bytes held between the source and the drive. Default: 64 MiB, and on LTO more for a slow source. */
  readonly bufferSize?: number | undefined;
  /** Asked before overwriting, and before appending to an LTFS, labelled or MTF tape. */
  readonly confirm?: Confirm | undefined;
}

export interface BackupOptions
  extends WritingOptions, HashingOptions, WritingWitness, HistoryOptions {
  /** Write only what has changed since the last complete backup of the same paths, if there is one. */
  readonly incremental?: boolean | undefined;
  readonly label?: string | undefined;
  /** For the first cartridge. Default: the name that its backups give it. Empty takes that back. */
  readonly cartridgeName?: string | undefined;
  /** On an LTFS volume: bytes of files after which an index is written. Default 50 GB. */
  readonly indexEvery?: number | undefined;
  /** Read the backup back afterwards, and compare every file with its SHA-256. */
  readonly verify?: boolean | undefined;
  /** Start at the beginning of the first cartridge, once `confirm` has agreed to the loss. */
  readonly overwrite?: boolean | undefined;
  /** Without it, a backup that fills its cartridge closes it and fails with `END_OF_MEDIA`. */
  readonly nextCartridge?: NextCartridge | undefined;
}

export interface BackupReport extends JobReport {
  readonly id: string;
  readonly label: string;
  /** ISO 8601, in UTC. */
  readonly time: string;
  /** The archive's tape file, on the first volume. */
  readonly file: number;
  readonly volumes: number;
  readonly blockSize: number;
  readonly entries: number;
  /** In the files themselves. */
  readonly bytes: number;
  /** How many files and folders the index names as left out. `problems` says why. */
  readonly leftOut: number;
  /** What the backup calls its first cartridge. */
  readonly cartridgeName?: string | undefined;
  /** Of the archive and the index. */
  readonly tapeBytes: number;
  /** Set if the files were added to an LTFS volume: that volume, as it now stands. */
  readonly ltfs?: LtfsVolume | undefined;
  /** Undefined for a full backup. `entries` and `bytes` count only what was written. */
  readonly incremental?: Increment | undefined;
  /** With `verify`. Its problems are among the backup's own too. */
  readonly verification?: VerifyReport | undefined;
}

export interface AppendFileOptions extends WritingOptions {
  /** For progress only. */
  readonly totalBytes?: number | undefined;
}

export interface AppendFileReport {
  readonly file: number;
  readonly bytes: number;
  readonly blockSize: number;
  /** Zeros that the drive needed after the last byte. They will be read back with the file. */
  readonly padding: number;
  /** All of it is on tape, and the cartridge is now full. */
  readonly earlyWarning: boolean;
}
