import { closeSync, constants, fstatSync, openSync, read, readSync, type Stats } from 'node:fs';
import { KiB } from '../../core/bytes.js';
import type { SourceFile } from '../../jobs/backup/source.js';
import type { Awaitable } from '../../jobs/job.js';
import { fileError, onDisk } from './system.js';
import type { Found } from './walk.js';

/** Up to here a trip through the thread pool costs more than the read. */
export const SMALL_FILE_BYTES = 256 * KiB;
/** The name may have become a link or a FIFO since it was looked at. */
export const READ_FLAGS = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK;

/** File times tick more slowly than this, so a second look would show nothing. */
export const INSTANT_MS = 1;

/** A file that is being backed up. */
export class DiskFile implements SourceFile {
  readonly #descriptor: number;
  readonly #before: Stats;
  readonly #seenAt: number;
  #isSnapshot = false;

  constructor({ disk, stats, seenAt }: Found) {
    this.#before = stats;
    this.#seenAt = seenAt;
    try {
      this.#descriptor = openSync(onDisk(disk), READ_FLAGS);
    } catch (error) {
      throw fileError('It cannot be opened', error);
    }
  }

  read(into: Uint8Array): Awaitable<number> {
    if (this.#before.size > SMALL_FILE_BYTES) return this.#readInBackground(into);
    try {
      const length = readSync(this.#descriptor, into, 0, into.length, null);
      const isAll = length === this.#before.size && length < into.length;
      this.#isSnapshot = isAll && performance.now() - this.#seenAt < INSTANT_MS;
      return length;
    } catch (error) {
      throw fileError('It cannot be read', error);
    }
  }

  close(): 'changed' | undefined {
    try {
      if (this.#isSnapshot) return undefined;
      const { size, mtimeMs, ino } = fstatSync(this.#descriptor);
      const before = this.#before;
      const isSame = size === before.size && mtimeMs === before.mtimeMs && ino === before.ino;
      return isSame ? undefined : 'changed';
    } catch {
      // As when a network file was deleted meanwhile.
      return 'changed';
    } finally {
      closeSync(this.#descriptor);
    }
  }

  #readInBackground(into: Uint8Array): Promise<number> {
    return new Promise((resolve, reject) => {
      read(this.#descriptor, into, 0, into.length, null, (error, length) =>
        error ? reject(fileError('It cannot be read', error)) : resolve(length),
      );
    });
  }
}
