// The one interface behind which every archive format, and every layer around one, is read.
import type { Entry } from './entry.js';

/** Its path is as the archive has it: it may be absolute, or hold `..`. */
export interface ArchiveEntry extends Entry {
  /** Of its first header, extended ones included: a reader can start here. */
  readonly offset: number;
  /** Its data may be shorter or longer. `entry-end` then has the true size. */
  readonly sizeIsEstimate?: boolean | undefined;
}

/** What some formats tell only after an entry's data. */
export type LateFacts = Partial<Pick<Entry, 'size' | 'mode' | 'acl' | 'defaultAcl' | 'xattrs'>>;

/** All that a folder held when an incremental archive was made. */
export interface FolderContents {
  readonly path: string;
  /** Stays the same when the folder is renamed. */
  readonly id?: string | undefined;
  /** An `unchanged` one is only in an earlier archive. An `other` one may be in none. */
  readonly children: readonly {
    readonly name: string;
    readonly kind: 'folder' | 'file' | 'unchanged' | 'other';
  }[];
}

/** What has become of the files of earlier archives. It comes before the entries of its folders. */
export interface Changes {
  /** Of folders, in order. An empty path is a place to keep one meanwhile. */
  readonly renames: readonly (readonly [from: string, to: string])[];
  readonly folders: readonly FolderContents[];
}

export interface ArchiveProblem {
  /** As jobs report them. `unsupported` only informs. */
  readonly kind:
    'damaged' | 'checksum' | 'cut-off' | 'incomplete' | 'missing' | 'not-written' | 'unsupported';
  readonly path?: string | undefined;
  readonly message: string;
}

/** What an archive says of itself. */
export interface ArchiveFacts {
  readonly label?: string | undefined;
  readonly setName?: string | undefined;
  /** It may hold only what changed since an earlier archive. */
  readonly incremental?: boolean | undefined;
}

/**
 * Each `entry` is followed by its `data` and `hole` events, which add up to its size, and then by
 * one `entry-end`. With `damage` the end may come early, and the file does not get its name. A hard
 * link comes after the file whose data it shares, whatever their order on tape.
 */
export type ArchiveEvent =
  | { readonly kind: 'entry'; readonly entry: ArchiveEntry }
  /** Valid until the next `push`. A file's only piece must last until its `entry-end`. */
  | { readonly kind: 'data'; readonly data: Uint8Array }
  | { readonly kind: 'hole'; readonly length: number }
  | {
      readonly kind: 'entry-end';
      readonly damage?: ArchiveProblem | undefined;
      readonly late?: LateFacts | undefined;
    }
  /** The archive has more of that entry than its `entry` gives. `what` is such as `its file flags`. */
  | { readonly kind: 'passed-over'; readonly path: string; readonly what: string }
  | { readonly kind: 'changes'; readonly changes: Changes }
  /** Adds to those given before. */
  | { readonly kind: 'facts'; readonly facts: ArchiveFacts }
  | { readonly kind: 'problem'; readonly problem: ArchiveProblem };

/** Bytes that could not be read. Whoever met them has reported that. */
export interface InputGap {
  /** Known only where the blocks so far were all of one size. */
  readonly length: number | undefined;
  /** A guess, to keep offsets near the truth. */
  readonly estimate?: number | undefined;
  /** What the drive gave for it all the same. It is as long as the gap, and may be wrong. */
  readonly doubtful?: Uint8Array | undefined;
  /** Nothing after it can be read. */
  readonly isFinal?: boolean | undefined;
}

/** Tape blocks, or what a layer makes of them. Each is valid until the next is asked for. */
export type ArchiveInput = AsyncIterable<Uint8Array | InputGap>;

export function isGap(item: Uint8Array | InputGap): item is InputGap {
  return !ArrayBuffer.isView(item);
}

/**
 * After each `push`, `gap` or `end`, `next` is called until it gives undefined. A reader never waits,
 * as a promise for each event would slow small files, and never throws for bad input: it gives a
 * `problem`, and goes on at the next header that it can find.
 */
export interface ArchiveReader {
  push(bytes: Uint8Array): void;
  gap(gap: InputGap): void;
  /** No more will come. An entry that is under way gets no `entry-end`. */
  end(): void;
  next(): ArchiveEvent | undefined;
  /** The archive's end marker has been read. */
  readonly hasEnded: boolean;
  /** After `end`: it did not stop short. */
  readonly isComplete: boolean;
  /** After `end`: it lacks only an end marker, which its format puts in the next. */
  readonly mayBeWhole?: boolean;
  /** Once a tape file is read, and before `end`: how it could go on in another, if it could. */
  continuation?(): Continuation | undefined;
}

export interface Continuation {
  /** The one that would follow. */
  readonly volume: number;
  /** And not only in the next tape file. */
  readonly mayBeOnNextCartridge: boolean;
  /** Any archive would seem to be the rest, so none is taken unless the user has loaded it. */
  readonly takesAny?: boolean;
  /** For a format that keeps the number in a cartridge's first tape file, whose start this takes. */
  readonly volumeAfter?: (head: Uint8Array) => number;
  /**
   * Takes the start of a tape file. If the archive goes on in it, gives how many bytes are not to be
   * pushed. Else gives why its cartridge is the wrong one, or undefined if a later file may do.
   */
  readonly join: (head: Uint8Array) => number | string | undefined;
}

export interface ReaderOptions {
  /** Of names that the archive does not mark as Unicode. */
  readonly encoding?: string | undefined;
  /** It was compressed, so what is pushed is not cut into the blocks that its writer made. */
  readonly isReblocked?: boolean | undefined;
  /** Where in the archive the first byte pushed lies. */
  readonly offset?: number | undefined;
  /** No header need start there, as on a later volume. */
  readonly startsAnywhere?: boolean | undefined;
  /**
   * From an index. After damage, a header may belong to an archive that is stored in a file: this
   * gives the entry that ends at `end` as the index has it, or undefined if it is not one.
   */
  readonly confirm?: ((entry: ArchiveEntry, end: number) => ArchiveEntry | undefined) | undefined;
}

/** What a format's module exports. */
export interface FormatModule {
  createReader(options: ReaderOptions): ArchiveReader;
}

export interface LayerReport {
  problem(problem: ArchiveProblem): void;
  /** What was given so far may be wrong, and not merely cut off. */
  distrust(problem: ArchiveProblem): void;
  /** For a layer with no end mark of its own, to which padding looks like damage. */
  hasArchiveEnded(): boolean;
}

/** What the module of a layer exports: a compressor, a byte order, a header before the archive. */
export interface LayerModule {
  /** Takes all of its input, also after damage, and never throws for bad bytes. */
  unwrap(input: ArchiveInput, report: LayerReport): ArchiveInput;
}
