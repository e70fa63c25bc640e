import { readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';

import { type ProfileName, profiles } from '../../virtual/profiles.js';
import type { SavedState } from '../../virtual/unit/saved-state.js';

const MAX_STATE_BYTES = 64 * 1024;

/** What is kept beside an image between runs. */
export interface Sidecar {
  /** Of each partition's file, as it was left. */
  readonly fingerprints: readonly string[];
  /** For each partition: the offset from which a write was under way, or null. */
  readonly writingFrom: readonly (number | null)[];
  /** The image's inode, to tell a file that was being written from one put in its place. */
  readonly inode: string;

  readonly profile?: ProfileName | undefined;
  readonly capacity?: number | undefined;
  readonly partitionSizes?: readonly number[] | undefined;
  readonly drive?: SavedState | undefined;
}

const statePath = (image: string): string => `${image}.drive-state`;

/** Whether `path` is the image or a file kept beside it. Both must be real paths. */
export function belongsToImage(image: string, path: string): boolean {
  const suffixes = /^(\.drive-state(\.new)?|\.partition\d+)?$/;
  return path.startsWith(image) && suffixes.test(path.slice(image.length));
}

const isSize = (value: unknown): boolean => Number.isSafeInteger(value) && (value as number) > 0;

/** Undefined if there is none, or it is not what `writeSidecar` writes. */
export function readSidecar(image: string): Sidecar | undefined {
  try {
    const stats = statSync(statePath(image));
    if (!stats.isFile() || stats.size > MAX_STATE_BYTES) return undefined;
    const sidecar = JSON.parse(readFileSync(statePath(image), 'utf8')) as Sidecar;
    const { fingerprints, writingFrom, profile, capacity, partitionSizes } = sidecar;
    const valid =
      Array.isArray(fingerprints) &&
      writingFrom.every((offset) => offset === null || Number.isSafeInteger(offset)) &&
      (profile === undefined || Object.hasOwn(profiles, profile)) &&
      (capacity === undefined || isSize(capacity)) &&
      (partitionSizes === undefined || partitionSizes.every(isSize));
    return valid ? sidecar : undefined;
  } catch {
    return undefined;
  }
}

export function writeSidecar(image: string, sidecar: Sidecar): void {
  const draft = `${statePath(image)}.new`;
  try {
    rmSync(draft, { force: true });
    writeFileSync(draft, `${JSON.stringify(sidecar)}\n`, { flag: 'wx' });
    renameSync(draft, statePath(image));
  } catch {
    // In a folder that cannot be written, the drive starts each run as if just switched on.
  }
}
