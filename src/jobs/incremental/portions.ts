// Divides what a restore needs of one backup so that its volumes can be read in any order.
import type { VolumePlace } from '../../formats/backup/tree.js';
import { planRanges, type Range, rangeOf, volumeAt } from '../restore/ranges.js';
import type { Spool } from '../restore/target.js';
import type { PartIndex } from './chain-parts.js';

/** Entries that lie within one volume, or one entry that lies on several. With no rows, the index. */
export interface Portion {
  readonly index: PartIndex;
  readonly rows: readonly number[];
  readonly bytes: number;
  /** Those that are still to be read, rising. */
  volumes: readonly number[];
  /** Of an entry on several volumes: its bytes from those that have been read, by volume. */
  readonly spooled?: Map<number, Spool> | undefined;
}

/** What one cartridge has of a portion. */
export interface Share {
  readonly portion: Portion;
  readonly volume: number;
}

export const placeOf = ({ portion, volume }: Share): VolumePlace =>
  portion.index.places[volume - 1]!;

export const sharesOf = (portion: Portion): Share[] =>
  portion.volumes.map((volume) => ({ portion, volume }));

export const isIndex = ({ rows }: Portion): boolean => rows.length === 0;

export function indexPortion(index: PartIndex): Portion {
  return { index, rows: [], bytes: 0, volumes: [index.volumes.length] };
}

/** Of shares on one cartridge. */
export function inTapeOrder(a: Share, b: Share): number {
  const rowOf = ({ portion }: Share): number => portion.rows[0] ?? Infinity;
  return placeOf(a).file - placeOf(b).file || rowOf(a) - rowOf(b);
}

/** Of a portion that is one entry. */
export function rangeOfShare({ portion: { index, rows }, volume }: Share): Range {
  const { from, to } = rangeOf(index, rows[0]!);
  const [start = 0, end = Infinity] = index.volumes.slice(volume - 1);
  return { from: Math.max(from, start), to: Math.min(to, end) };
}

/** Undivided, it must be read from its first volume on. */
export function wholePortion(index: PartIndex, rows: readonly number[]): Portion {
  const volumes = new Set<number>();
  let bytes = 0;
  for (const { from, to } of planRanges(index, rows)) {
    bytes += to - from;
    for (let at = volumeAt(index, from); at <= volumeAt(index, to - 1); at++) volumes.add(at);
  }
  return { index, rows, bytes, volumes: [...volumes] };
}

export function portionsOf(index: PartIndex, rows: readonly number[]): Portion[] {
  const groups = new Map<string, number[]>();
  for (const row of rows) {
    const { from, to } = rangeOf(index, row);
    const key = `${volumeAt(index, from)}-${volumeAt(index, to - 1)}`;
    if (!groups.get(key)?.push(row)) groups.set(key, [row]);
  }
  return Array.from(groups.values(), (group) => {
    const portion = wholePortion(index, group);
    return portion.volumes.length > 1 ? { ...portion, spooled: new Map() } : portion;
  });
}
