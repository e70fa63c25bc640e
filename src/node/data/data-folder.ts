import { randomBytes } from 'node:crypto';
import { mkdir, open, readdir, rename, rm } from 'node:fs/promises';
import { devNull, homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { codeOf } from '../files/system.js';
import { lockImage } from '../virtual/lock.js';

/** A user with no home, as in a container, gets a place where writing fails. Backups still run. */
export function home(): string {
  try {
    return homedir();
  } catch {
    return devNull;
  }
}

/** Where this user's catalogue and history are kept. */
export function dataFolder(): string {
  const { XDG_DATA_HOME, LOCALAPPDATA } = process.env;
  const bySystem: Partial<Record<NodeJS.Platform, string | undefined>> = {
    win32: LOCALAPPDATA,
    darwin: join(home(), 'Library', 'Application Support'),
  };
  const base = XDG_DATA_HOME || bySystem[process.platform] || join(home(), '.local', 'share');
  return join(base, 'webusb-tape');
}

/** What is kept here names the user's files, so it is the user's alone. */
async function makePrivateFolder(folder: string): Promise<void> {
  await mkdir(folder, { recursive: true, mode: 0o700 });
}

/** After a crash or a power cut, `path` has all of `content` or is as it was. */
export async function writeWhole(path: string, content: string | Uint8Array): Promise<void> {
  await makePrivateFolder(dirname(path));
  const temporary = `${path}.${randomBytes(4).toString('hex')}.part`;
  try {
    const file = await open(temporary, 'wx', 0o600);
    await file
      .writeFile(content)
      .then(() => file.sync())
      .finally(() => file.close());
    await rename(temporary, path);
  } catch (error) {
    await rm(temporary, { force: true });
    throw error;
  }
  // Windows and some file systems cannot sync a folder.
  await open(dirname(path))
    .then((folder) => folder.sync().finally(() => folder.close()))
    .catch(() => undefined);
}

/** The names in a folder that may not have been made yet. */
export async function namesIn(folder: string): Promise<string[]> {
  return readdir(folder).catch((error: unknown) => {
    if (codeOf(error) === 'ENOENT') return [];
    throw error;
  });
}

/** Throws `DEVICE_BUSY` while another has the lock. A program that is killed leaves none behind. */
export async function lockFile(path: string): Promise<() => void> {
  await makePrivateFolder(dirname(path));
  const file = await open(path, 'a', 0o600);
  return lockImage(path, file.fd).finally(() => file.close());
}
