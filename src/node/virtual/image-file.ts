import * as fs from 'node:fs';
import { promisify } from 'node:util';
import { MiB } from '../../core/bytes.js';
import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import type { ImageSource } from '../../formats/image/source.js';
import { codeOf } from '../files/system.js';
import { imageFileError } from './file-error.js';

const fdatasync = promisify(fs.fdatasync);
/** Written data starts for the disk this often, so that little is left to wait for at a flush. */
const WRITEBACK_BYTES = 64 * MiB;
const READ_ONLY_CODES = ['EACCES', 'EPERM', 'EROFS'];

export type OpenMode = 'read' | 'write-if-allowed' | 'new';

/**
 * One image on disk. Reads and writes are synchronous: they only reach the system's cache, and a
 * trip through the thread pool would cost more than the copy.
 */
export class ImageFile implements ImageSource {
  readonly name: string;
  readonly fd: number;
  readonly writable: boolean;
  size: number;
  #closed = false;
  #unsynced = 0;
  #writeback: Promise<void> | undefined;
  #writebackError: unknown;

  constructor(path: string, name: string, mode: OpenMode) {
    this.name = name;
    const stats = mode === 'new' ? undefined : fs.statSync(path);
    if (stats && !stats.isFile()) {
      const what = stats.isDirectory() ? 'a folder' : 'not an ordinary file';
      throw new TapeError(TapeStatus.INVALID_FORMAT, `${name} is ${what}, so it is no tape image.`);
    }
    // The mode is looked at too, since root may open any file for writing.
    const wanted = mode !== 'read' && (!stats || (stats.mode & 0o222) !== 0);
    const forWriting = wanted ? openForWriting(path, mode) : undefined;
    this.writable = forWriting !== undefined;
    this.fd = forWriting ?? fs.openSync(path, 'r');
    this.size = this.stat().size;
  }

  stat(): { size: number; inode: string; fingerprint: string } {
    const { size, ino, mtimeNs } = fs.fstatSync(this.fd, { bigint: true });
    return { size: Number(size), inode: String(ino), fingerprint: `${size}:${mtimeNs}` };
  }

  read(offset: number, length: number, into?: Uint8Array): Uint8Array {
    const bytes =
      into && into.length >= length
        ? into.subarray(0, length)
        : new Uint8Array(Buffer.allocUnsafeSlow(length).buffer);
    return this.#attempt('read', () => {
      for (let filled = 0; filled < length;) {
        const count = fs.readSync(this.fd, bytes, filled, length - filled, offset + filled);
        if (count === 0) throw new Error('another program has shortened it');
        filled += count;
      }
      return bytes;
    });
  }

  /** Adds all of `parts`, or nothing. */
  append(parts: Uint8Array[]): void {
    const length = parts.reduce((sum, part) => sum + part.length, 0);
    this.#attempt('write', () => {
      try {
        let written = fs.writevSync(this.fd, parts, this.size);
        while (written < length) {
          const rest = Buffer.concat(parts).subarray(written);
          written += fs.writeSync(this.fd, rest, 0, rest.length, this.size + written);
        }
      } catch (error) {
        fs.ftruncateSync(this.fd, this.size);
        throw error;
      }
    });
    this.size += length;
    this.#unsynced += length;
    if (this.#unsynced >= WRITEBACK_BYTES) this.#writeback ??= this.#writeBack();
  }

  truncate(size: number): void {
    this.#attempt('write', () => fs.ftruncateSync(this.fd, size));
    this.size = size;
  }

  /** The system reports a failed write only once, so one that a writeback met is kept for here. */
  async sync(): Promise<void> {
    while (this.#writeback) await this.#writeback;
    await (this.#writeback = this.#writeBack());
    const error = this.#writebackError;
    this.#writebackError = undefined;
    if (error) throw imageFileError('write', this.name, error);
  }

  async close(): Promise<void> {
    while (this.#writeback) await this.#writeback;
    this.#closed = true;
    fs.closeSync(this.fd);
  }

  async #writeBack(): Promise<void> {
    this.#unsynced = 0;
    await fdatasync(this.fd).catch((error: unknown) => (this.#writebackError ??= error));
    this.#writeback = undefined;
  }

  #attempt<T>(action: string, work: () => T): T {
    try {
      // The descriptor's number may by now be another file's.
      if (this.#closed) throw new Error('it has been closed');
      return work();
    } catch (error) {
      throw imageFileError(action, this.name, error);
    }
  }
}

function openForWriting(path: string, mode: OpenMode): number | undefined {
  try {
    return fs.openSync(path, mode === 'new' ? 'wx+' : 'r+');
  } catch (error) {
    if (mode !== 'new' && READ_ONLY_CODES.includes(codeOf(error))) return undefined;
    throw error;
  }
}
