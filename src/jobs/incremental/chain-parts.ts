// What each backup of a chain has to give to a restore.
import type { BackupIndex } from '../../formats/backup/backup-index.js';
import { EntryTable, type IndexEntry } from '../../formats/backup/entry-table.js';
import type { TreeEntry } from '../../formats/backup/tree-page.js';
import type { BackupTree, ChainLink } from '../../formats/backup/tree.js';
import { malformed } from '../../formats/errors.js';

type Row = Omit<TreeEntry, 'stamp'>;

/**
 * An index of a backup's entries that still count. A row of type `hardlink` only stands for a
 * stretch of the archive that is not needed: links hold no data, and are made from the tree.
 */
export type PartIndex = BackupIndex & ChainLink;

export interface ChainParts {
  /** In the chain's order. */
  readonly indexes: readonly PartIndex[];
  readonly links: readonly Row[];
  readonly folders: readonly Row[];
}

export function chainParts({ chain, pages }: BackupTree): ChainParts {
  const indexes = chain.map((link) => ({ ...link, entries: new EntryTable() }));
  const ends = chain.map(() => 0);
  const [links, folders]: [Row[], Row[]] = [[], []];
  const skipFrom = ({ entries }: PartIndex, offset: number): void =>
    void entries.add({ path: '', type: 'hardlink', size: 0, mtime: 0, offset });
  for (const page of pages) {
    const index = indexes[page.backup]!;
    for (let slot = 0; slot < page.length; slot++) {
      const row = page.at(slot);
      if (row.type === 'directory') folders.push(row);
      if (row.type === 'hardlink') {
        links.push(row);
        continue;
      }
      const end = ends[page.backup]!;
      if (row.offset < end || row.end <= row.offset || row.end > index.length) {
        throw malformed(`The backup's tree has an entry out of place, at byte ${row.offset}.`);
      }
      if (row.offset > end) skipFrom(index, end);
      index.entries.sumBytesAt(index.entries.add(row)).set(row.sum);
      ends[page.backup] = row.end;
    }
  }
  indexes.forEach((index, at) => ends[at]! < index.length && skipFrom(index, ends[at]!));
  return { indexes, links, folders };
}

/** Every entry of the tree. It can be gone through more than once. */
export function entriesOf({ indexes, links }: ChainParts): Iterable<IndexEntry> {
  return {
    *[Symbol.iterator]() {
      for (const { entries } of indexes) {
        for (const entry of entries) if (entry.type !== 'hardlink') yield entry;
      }
      yield* links;
    },
  };
}
