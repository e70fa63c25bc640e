/** A small file to put in place. Its bytes follow those of the one before it. */
export interface Order {
  readonly temporary: string;
  readonly path: string;
  readonly length: number;
  readonly creationMode: number;
  readonly mode: number | undefined;
  readonly owner: readonly [number, number] | undefined;
  readonly time: number | string;
}

/** Memory that both threads see. */
export interface Shared {
  /** Batches done, or -1 until the thread has started. */
  readonly done: Int32Array;
  /** Used in turn. `failed` has a flag for each order. */
  readonly slots: readonly { readonly bytes: Uint8Array; readonly failed: Uint8Array }[];
}

/** Runs as its own source text, so that it survives any bundler: it may name nothing outside itself. */
export function writerThread(): void {
  const fs = process.getBuiltinModule('node:fs');
  const threads = process.getBuiltinModule('node:worker_threads');
  const { done, slots } = threads.workerData as Shared;

  threads.parentPort!.on('message', (orders: readonly Order[]) => {
    const { bytes, failed } = slots[Atomics.load(done, 0) % slots.length]!;
    let offset = 0;
    for (const [index, order] of orders.entries()) {
      const { temporary, length, mode, owner, time } = order;
      failed[index] = 1;
      try {
        const descriptor = fs.openSync(temporary, 'wx', order.creationMode);
        try {
          if (fs.writeSync(descriptor, bytes, offset, length) < length) continue;
          if (owner) fs.fchownSync(descriptor, owner[0], owner[1]);
          if (mode !== undefined) fs.fchmodSync(descriptor, mode);
          fs.futimesSync(descriptor, time, time);
        } finally {
          fs.closeSync(descriptor);
        }
        fs.renameSync(temporary, order.path);
        failed[index] = 0;
      } catch {
        // The main thread tries again, and says why if it fails too.
      } finally {
        offset += length;
      }
    }
    Atomics.add(done, 0, 1);
    Atomics.notify(done, 0);
  });
  Atomics.store(done, 0, 0);
}
