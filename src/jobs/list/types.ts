import type { Increment } from '../../formats/backup/backup-index.js';
import type { BackupIdentity } from '../../formats/backup/identity.js';
import type { EntryRange } from '../../formats/backup/volume-entries.js';
import type { ListedEntry } from '../../formats/entry.js';
import type { JobOptions, Problem } from '../job.js';
import type { GenerationOption, LtfsState, LtfsVolume } from '../ltfs/types.js';
import type { BackupChoice } from '../reading/backup-choice.js';

export type { BackupIdentity, ListedEntry };

/** `label` and `at` choose an LTFS volume's generation. For other tapes, see `narrowListing`. */
export interface ListOptions extends JobOptions, BackupChoice, GenerationOption {
  /** Of names in other programs' archives, as `TextDecoder` calls it. Default: UTF-8. */
  readonly encoding?: string | undefined;
  /** Go to this one first, and stay there. An LTFS cartridge is then listed by its tape files. */
  readonly partition?: number | undefined;
  /**
   * Take from the cartridge's table what it says of the earlier backups, and do not visit them. They
   * then have an `entryCount` and no `entries`, and damage in them goes unseen.
   */
  readonly brief?: boolean | undefined;
  /** Called as each tape file becomes known. */
  readonly onFile?: ((file: ListedFile) => void) | undefined;
}

export interface TapeListing {
  /** Every tape file was read, up to the end of data. An unfinished backup does not clear this. */
  readonly complete: boolean;
  /** Why not. */
  readonly problems: readonly Problem[];
  /** Of the partition that the tape was in. An LTFS volume is one file, whatever its partitions hold. */
  readonly files: readonly ListedFile[];
  /** On a partitioned tape that is not LTFS: which partition `files` are of, and the others. */
  readonly partition?: number | undefined;
  readonly otherPartitions?: readonly ListedPartition[] | undefined;
  /** As the newest backup that names the cartridge has it. */
  readonly cartridgeName?: string | undefined;
}

export interface ListedPartition {
  readonly partition: number;
  readonly files: readonly ListedFile[];
}

export interface ListedFile {
  /** From 0, as `mt` counts. */
  readonly number: number;
  /** Such as `tar`, `gzip`, `mtf`, `unknown` or `empty`. All of a backup's files are `tar`. */
  readonly format: string;
  /** In words, such as `backup "Photos" of 2026-03-01 12:00 UTC`. */
  readonly description: string;
  /** Bytes on tape. */
  readonly size: number;
  readonly blocks: number;
  /** Each length that occurs, in the order first met. */
  readonly blockSizes: readonly BlockCount[];
  /** Tells it again by its first bytes. */
  readonly fingerprint?: string | undefined;
  /** From a label, or from the archive itself. */
  readonly volumeName?: string | undefined;
  /** It says all that its folders held, so a restore can delete the rest. */
  readonly listsFolders?: boolean | undefined;
  /** Where the format is unknown or only named: rows of the first bytes in hex, ASCII and EBCDIC. */
  readonly preview?: readonly string[] | undefined;
  /** Set on each tape file that a backup wrote. */
  readonly backup?: ListedBackup | undefined;
  /** Set on an LTFS volume. An earlier generation has no state. */
  readonly ltfs?: LtfsVolume | LtfsState | undefined;
  /** It is an archive that `restore` reads. */
  readonly restorable: boolean;
  readonly entries: readonly ListedEntry[];
  /** Set where a brief listing has left the entries out. */
  readonly entryCount?: number | undefined;
  /** Such as that it is cut off. A backup's archive has a `left-out` notice for each such file. */
  readonly problems: readonly Problem[];
}

export interface BlockCount {
  readonly size: number;
  readonly count: number;
}

export interface ListedBackup extends BackupIdentity {
  readonly part: 'archive' | 'index' | 'volume-label';
  /** From 1. */
  readonly volume: number;
  /** `incomplete`: this cartridge has no whole index for it. It may go on on another. */
  readonly status: 'complete' | 'incomplete';
  /** Of an incremental backup with its index. `entries` are then only those that it holds itself. */
  readonly incremental?: Increment | undefined;
  /** Of an incremental backup, in words: the other cartridges that its restore may need. */
  readonly needs?: readonly string[] | undefined;
  /** The names under which the paths that were backed up are stored, where its index says. */
  readonly roots?: readonly string[] | undefined;
  /** Why it is incomplete, where the tape tells. */
  readonly ending?: BackupEnding | undefined;
  /** Where `entries` are those of a whole set: which of them lie on each volume. */
  readonly volumeEntries?: readonly EntryRange[] | undefined;
}

/** `continues`: it filled this cartridge, and its writer asked for another. */
export type BackupEnding = 'cut-off' | 'continues';
