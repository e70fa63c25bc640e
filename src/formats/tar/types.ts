export type TarEntryType =
  'file' | 'directory' | 'symlink' | 'hardlink' | 'fifo' | 'character-device' | 'block-device';

/** What a header says of a file. Names are as `decodeName` gives them. */
export interface TarHeader {
  /** As the archive has it, but with no `/` at the end. It may be absolute, or hold `..`. */
  readonly path: string;
  readonly type: TarEntryType;
  /** 0 for all but files. A sparse file's holes count. */
  readonly size: number;
  /** Seconds since 1970; may have a fraction. */
  readonly mtime: number;
  readonly mode?: number | undefined;
  readonly linkTarget?: string | undefined;
  readonly uid?: number | undefined;
  readonly gid?: number | undefined;
  readonly uname?: string | undefined;
  readonly gname?: string | undefined;
  readonly deviceMajor?: number | undefined;
  readonly deviceMinor?: number | undefined;
}

export interface TarEntry extends TarHeader {
  /** Of its first header, extended ones included: a parser can start here. */
  readonly offset: number;
}

/** A part of a sparse file that holds data. */
export interface Region {
  readonly offset: number;
  readonly length: number;
}

/**
 * Each `entry` is followed by its `data` and `hole` events, which add up to its size, and then by
 * one `entry-end`. `data` is a view of the bytes that were pushed.
 */
export type TarEvent =
  | { readonly kind: 'entry'; readonly entry: TarEntry }
  | { readonly kind: 'data'; readonly data: Uint8Array }
  | { readonly kind: 'hole'; readonly length: number }
  | { readonly kind: 'entry-end' }
  /** A pax global header. */
  | { readonly kind: 'global'; readonly records: ReadonlyMap<string, string> }
  /** A GNU volume label. */
  | { readonly kind: 'label'; readonly name: string }
  /** The rest of a file that began on an earlier GNU volume. Its bytes are passed over. */
  | { readonly kind: 'continuation'; readonly path: string; readonly message: string }
  /** The end marker. Whatever follows is ignored. */
  | { readonly kind: 'end' };

/** `no-marker`: the bytes stopped between two entries, so more entries may have been lost. */
export type TarEnding = 'complete' | 'no-marker' | 'cut-in-header' | 'cut-in-entry';
