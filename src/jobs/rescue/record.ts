// The JSON record that goes beside a tape's images, as docs/rescue.md describes it.
import { MiB } from '../../core/bytes.js';
import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import type { Gap, RecordedImage } from './types.js';

export const RECORD_KIND = 'webusb-tape image record';
export const MAX_RECORD_BYTES = 256 * MiB;

/** The virtual drive looks for an image's other partitions under the same names. */
export function partitionName(image: string, partition: number): string {
  return partition === 0 ? image : `${image}.partition${partition}`;
}

/** One record serves all the partitions. */
export function recordName(image: string): string {
  return `${image.replace(/\.partition\d+(?=(\.incomplete(-\d+)?)?$)/, '')}.json`;
}

/** What an image is called until it is whole. */
export function unfinishedName(name: string, attempt: number): string {
  return `${name}.incomplete${attempt > 1 ? `-${attempt}` : ''}`;
}

export function isUnfinishedName(name: string): boolean {
  return /\.incomplete(-\d+)?$/.test(name);
}

/** The part of a record that matters when its image is written back. */
export interface RecordFacts {
  readonly finished: boolean;
  readonly images: readonly Pick<RecordedImage, 'partition' | 'sha256' | 'setmarks'>[];
  readonly gaps: readonly Pick<Gap, 'partition' | 'blocks'>[];
}

type Loose = Partial<Record<string, unknown>> | null | undefined;

/** An editor may have saved it again as UTF-16. */
export function recordText(bytes: Uint8Array): string {
  const encoding = bytes[0] === 0xff ? 'utf-16le' : bytes[0] === 0xfe ? 'utf-16be' : 'utf-8';
  return new TextDecoder(encoding).decode(bytes);
}

/** Undefined for another program's file. */
export function readRecord(text: string): RecordFacts | undefined {
  // Keys may have been sorted, and UTF-16 that was read as UTF-8 must not pass for another file.
  if (!text.replaceAll('\0', '').includes(RECORD_KIND)) return undefined;
  let record: Loose;
  try {
    record = JSON.parse(text.replace(/^\ufeff/, '')) as Loose;
  } catch {
    record = undefined;
  }
  const isCount = (value: unknown): boolean => Number.isSafeInteger(value) && Number(value) >= 0;
  const isGap = (gap: Loose): boolean => isCount(gap?.partition) && isCount(gap?.blocks);
  const isImage = (image: Loose): boolean =>
    isCount(image?.partition) && typeof image?.sha256 === 'string' && all(image.setmarks, isCount);
  const isKnown = record?.version === 1 && typeof record.finished === 'boolean';
  if (isKnown && all(record?.images, isImage) && all(record?.gaps, isGap)) {
    return record as unknown as RecordFacts;
  }
  throw new TapeError(
    TapeStatus.INVALID_FORMAT,
    "The image's JSON record is damaged, or from a later version of this program.",
    { remedy: WITHOUT_RECORD },
  );
}

export const WITHOUT_RECORD = 'To write the image unchecked, move its record away.';

function all(list: unknown, passes: (item: Loose) => boolean): boolean {
  return Array.isArray(list) && list.every(passes);
}
