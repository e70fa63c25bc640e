import { once } from 'node:events';
import { closeSync, constants, fstatSync, openSync } from 'node:fs';
import { createServer } from 'node:net';
import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { codeOf } from '../files/system.js';

/** macOS and the BSDs lock a file as they open it. Node has no name for the flag. */
const O_EXLOCK = 0x20;

/**
 * Locks an open image, under whatever name it is reached, and gives what unlocks it. The system
 * holds the lock, so it needs no writable folder and ends with its owner.
 */
export async function lockImage(path: string, fd: number): Promise<() => void> {
  const { dev, ino } = fstatSync(fd, { bigint: true });
  const name = `webusb-tape-image-${dev}-${ino}`;
  try {
    if (process.platform === 'linux') return await holdName(`\0${name}`);
    if (process.platform === 'win32') return await holdName(`\\\\.\\pipe\\${name}`);
    const holder = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK | O_EXLOCK);
    return () => closeSync(holder);
  } catch (cause) {
    if (codeOf(cause) !== 'EADDRINUSE' && codeOf(cause) !== 'EAGAIN') throw cause;
    throw new TapeError(TapeStatus.DEVICE_BUSY, `The tape image ${path} is in use.`, {
      remedy: 'Wait for the other webusb-tape to finish, or stop it.',
      cause,
    });
  }
}

/** Node has no `flock`, but only one process can listen on a local socket's name. */
async function holdName(name: string): Promise<() => void> {
  const server = createServer((socket) => socket.destroy()).unref();
  await once(server.listen({ path: name, exclusive: true }), 'listening');
  return () => void server.close();
}
