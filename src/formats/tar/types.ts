import type { ArchiveEntry } from '../archive.js';

export type TarEntry = ArchiveEntry;

/**
 * Each `entry` is followed by its `data` and `hole` events, which add up to its size, and then by
 * one `entry-end`. `data` is a view of the bytes that were pushed.
 */
export type TarEvent =
  | {
      readonly kind: 'entry';
      readonly entry: TarEntry;
      /** What a folder held when a GNU incremental archive was made. */
      readonly dumpdir?: Uint8Array;
      /** Such as `chattr` and `chflags` set. */
      readonly hasFlags?: boolean;
    }
  | { readonly kind: 'data'; readonly data: Uint8Array }
  | { readonly kind: 'hole'; readonly length: number }
  | { readonly kind: 'entry-end' }
  /** A pax global header. */
  | { readonly kind: 'global'; readonly records: ReadonlyMap<string, string> }
  /** Solaris keeps a file's extended attributes in members of their own, after it. Passed over. */
  | { readonly kind: 'attribute-file' }
  /** A GNU volume label. */
  | { readonly kind: 'label'; readonly name: string }
  /** The rest of a file that began on an earlier GNU volume. Its bytes are passed over. */
  | {
      readonly kind: 'continuation';
      readonly path: string;
      readonly from: number;
      readonly left: number;
      readonly message: string;
    }
  /** The end marker. Whatever follows is ignored. */
  | { readonly kind: 'end' };

/** `no-marker`: the bytes stopped between two entries, so more entries may have been lost. */
export type TarEnding = 'complete' | 'no-marker' | 'cut-in-header' | 'cut-in-entry';
