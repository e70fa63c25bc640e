import { type IDBPDatabase, openDB } from 'idb';
import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { DATABASE_NAME } from './database.js';

/** Long enough for a slow disk, and for a page that was just reloaded to let go. */
const PATIENCE_MS = 4000;

/**
 * Keeps other tabs away from a cartridge until it is closed, or its tab is. Web Locks need a secure
 * context, so this uses the rule that a database cannot be upgraded while another tab has it open.
 */
export async function lockCartridge(name: string): Promise<{ close(): void }> {
  const attempt = upgrade(`${DATABASE_NAME}-lock:${name}`);
  let timer: ReturnType<typeof setTimeout> | undefined;
  const patience = new Promise<undefined>((resolve) => {
    timer = setTimeout(() => resolve(undefined), PATIENCE_MS);
  });
  const lock = await Promise.race([attempt, patience]).finally(() => clearTimeout(timer));
  if (lock) return lock;
  // A request cannot be withdrawn, so let go of the lock whenever it does come.
  attempt.then((late) => late?.close()).catch(() => undefined);
  throw new TapeError(TapeStatus.DEVICE_BUSY, 'The virtual cartridge is in use in another tab.', {
    remedy: 'Close that tab, or disconnect the drive there.',
  });
}

/** Undefined if another tab made the same upgrade first. */
async function upgrade(name: string): Promise<IDBPDatabase | undefined> {
  const current = await openDB(name);
  current.close();
  let upgraded = false;
  const next = await openDB(name, current.version + 1, { upgrade: () => (upgraded = true) });
  return upgraded ? next : void next.close();
}
