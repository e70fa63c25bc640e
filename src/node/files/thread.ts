import { Worker } from 'node:worker_threads';

export function sharedBytes(length: number): Uint8Array {
  return new Uint8Array(new SharedArrayBuffer(length));
}

/** For work that the caller can also do itself. Undefined where threads are not allowed. */
export function startThread(main: () => void, workerData?: unknown): Worker | undefined {
  try {
    const worker = new Worker(`(${main.toString()})()`, { eval: true, execArgv: [], workerData });
    worker.on('error', () => {}).unref();
    return worker;
  } catch {
    return undefined;
  }
}
