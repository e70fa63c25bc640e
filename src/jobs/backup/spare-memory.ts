import { MiB } from '../../core/bytes.js';

const GiB = 1024 * MiB;
/** For a browser that does not say. */
const ASSUMED_DEVICE_GIB = 4;
/** More is of no account to a page, whose process has limits of its own. */
const MOST_DEVICE_GIB = 8;

/** The most that a job should take for its buffer now. Other jobs and programs need room too. */
export function spareMemory(): number {
  const node = globalThis.process as Partial<NodeJS.Process> | undefined;
  // Asked for at run time, so that a bundler for the browser sees no import.
  const os = node?.getBuiltinModule?.('node:os');
  if (!os) {
    const { deviceMemory = ASSUMED_DEVICE_GIB } =
      (globalThis.navigator as { deviceMemory?: number } | undefined) ?? {};
    return (Math.min(deviceMemory, MOST_DEVICE_GIB) * GiB) / 16;
  }
  // Not `availableMemory`: in a container it counts the cache of the files just read as taken.
  const limit = Math.min(process.constrainedMemory() || Infinity, os.totalmem());
  // On macOS the free memory leaves out the cache too.
  const free = process.platform === 'darwin' ? Infinity : os.freemem();
  return Math.min(limit - process.memoryUsage.rss(), free) / 4;
}
