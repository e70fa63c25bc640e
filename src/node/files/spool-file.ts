import * as fs from 'node:fs';
import { promisify } from 'node:util';
import { MiB } from '../../core/bytes.js';
import type { Spool } from '../../jobs/restore/target.js';
import { fileError, onDisk, onDiskFollowed, removeQuietly } from './system.js';

const [read, writeFile] = [promisify(fs.read), promisify(fs.writeFile)];

function fail(error: unknown): never {
  throw fileError('Part of a file cannot be put aside until its other volumes are read', error);
}

/** It loses its name at once, so that no crash leaves it behind. */
export function spoolFile(folder: string, name: string, freeBytes: number): Spool | undefined {
  const path = `${folder}/${name}`;
  let descriptor: number;
  try {
    const { bavail, bsize } = fs.statfsSync(onDiskFollowed(folder));
    if (bavail * bsize < freeBytes) return undefined;
    descriptor = fs.openSync(onDisk(path), 'wx+', 0o600);
  } catch {
    // The restore can do without.
    return undefined;
  }
  removeQuietly(path);
  let isOpen = true;
  return {
    write: (bytes) => writeFile(descriptor, bytes).catch(fail),
    async *read() {
      for (let position = 0; ;) {
        const buffer = new Uint8Array(MiB);
        const { bytesRead } = await read(descriptor, buffer, 0, MiB, position).catch(fail);
        if (bytesRead === 0) return;
        position += bytesRead;
        yield buffer.subarray(0, bytesRead);
      }
    },
    close() {
      if (isOpen) fs.closeSync(descriptor);
      isOpen = false;
    },
  };
}
