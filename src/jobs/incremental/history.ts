import type { BackupTree } from '../../formats/backup/tree.js';

/** What a catalogue knows of earlier backups, at one moment. */
export interface BackupHistory {
  /** Of the last backup that is not broken, and whose `pathsOf` is `paths`. */
  lastTree(paths: string): Promise<BackupTree | undefined>;
  /** Of this backup, if it is kept, and the whole index lies on the volume where the archive ends. */
  treeOf?(id: string): Promise<BackupTree | undefined>;
  /** Whether it is known that one of these backups is gone or damaged. The last builds on the rest. */
  isBroken(chain: readonly { readonly id: string }[]): boolean;
  /** What the user now calls the cartridge. */
  cartridgeOf(id: string, volume: number): string | undefined;
}

export interface HistoryOptions {
  /** Without it, the base of an incremental backup is looked for on the loaded cartridge alone. */
  readonly history?: (() => Promise<BackupHistory | undefined>) | undefined;
}
