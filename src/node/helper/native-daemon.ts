// The browser ends a native host with its tab. So that jobs outlive that, a host that offers folders
// only passes bytes on to a helper in a process of its own, which it starts when there is none.
import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { rm } from 'node:fs/promises';
import { connect, createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import type { Readable, Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { hasStatus, TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { dataFolder, lockFile } from '../data/data-folder.js';
import type { HelperServices } from './helper-services.js';
import { serveNativeClient } from './native-host.js';

const IDLE_CHECK_MS = 3000;
const START_PATIENCE_MS = 20_000;
const RETRY_MS = 100;

/** Each set of options has a helper of its own. Only this user can enter the folder. */
function placesOf(args: readonly string[]): Record<'lock' | 'socket', string> {
  const folder = join(dataFolder(), 'run');
  const name = createHash('sha256')
    .update(JSON.stringify([folder, args]))
    .digest('hex')
    .slice(0, 12);
  const socket =
    process.platform === 'win32' ? `\\\\.\\pipe\\webusb-tape-${name}` : join(folder, name);
  return { lock: join(folder, `${name}.lock`), socket };
}

/** `args` are Node's, for a process that calls `runNativeDaemon` with the same ones. */
export async function relayToDaemon(
  args: readonly string[],
  input: Readable,
  output: Writable,
): Promise<void> {
  const socket = await reachDaemon(args);
  output.on('error', () => socket.destroy());
  input.on('close', () => socket.end());
  input.pipe(socket).pipe(output, { end: false });
  await once(socket, 'close').catch(() => undefined);
  input.destroy();
}

async function reachDaemon(args: readonly string[]): Promise<Socket> {
  for (let waited = 0; waited < START_PATIENCE_MS; waited += RETRY_MS) {
    const socket = connect(placesOf(args).socket);
    if (await once(socket, 'connect').catch(() => undefined)) return socket;
    // Again now and then: a helper that was just ending would have turned the new one away.
    if (waited % IDLE_CHECK_MS === 0) {
      spawn(process.execPath, args, { detached: true, stdio: 'ignore', windowsHide: true }).unref();
    }
    await sleep(RETRY_MS);
  }
  throw new TapeError(TapeStatus.DEVICE_NOT_CONNECTED, "The extension's helper did not start.");
}

/** Serves relays until there is no client and no job, or `signal` aborts. */
export async function runNativeDaemon(
  args: readonly string[],
  services: HelperServices,
  signal: AbortSignal,
): Promise<void> {
  const { lock, socket: address } = placesOf(args);
  const clients = new Set<Socket>();
  const server = createServer((socket) => {
    clients.add(socket);
    void serveNativeClient(services, socket, socket).finally(() => clients.delete(socket));
  });
  let unlock: (() => void) | undefined;
  try {
    unlock = await lockFile(lock);
    if (process.platform !== 'win32') await rm(address, { force: true });
    await once(server.listen(address), 'listening');
    do await sleep(IDLE_CHECK_MS, undefined, { signal }).catch(() => undefined);
    while (!signal.aborted && (clients.size > 0 || services.jobs.isBusy));
  } catch (error) {
    if (!hasStatus(error, TapeStatus.DEVICE_BUSY)) throw error;
  } finally {
    server.close();
    for (const client of clients) client.destroy();
    await services.close();
    unlock?.();
  }
}
