export interface ReadOrder {
  /** Undefined for an entry that is not to be read. */
  readonly paths: readonly (string | undefined)[];
  /** Shared. The files' bytes go here, one after another. */
  readonly bytes: Uint8Array;
  readonly flags: number;
  readonly mostBytes: number;
  readonly instantMs: number;
}

/** What the thread tells of a file that it has read whole and unchanged. */
export type ReadFacts = [
  size: number,
  mtimeMs: number,
  mode: number,
  uid: number,
  gid: number,
  sha256: string,
];

/** Runs as its own source text, so that it survives any bundler: it may name nothing outside itself. */
export function readerThread(): void {
  const crypto = process.getBuiltinModule('node:crypto');
  const fs = process.getBuiltinModule('node:fs');
  const port = process.getBuiltinModule('node:worker_threads').parentPort!;

  function read(path: string, order: ReadOrder, offset: number): ReadFacts | undefined {
    const descriptor = fs.openSync(path, order.flags);
    try {
      const seenAt = performance.now();
      const stats = fs.fstatSync(descriptor);
      const { size, mtimeMs } = stats;
      const fits = size <= order.mostBytes && offset + size < order.bytes.length;
      if (!stats.isFile() || stats.nlink > 1 || !fits) return undefined;
      if (fs.readSync(descriptor, order.bytes, offset, size + 1, 0) !== size) return undefined;
      const after = performance.now() - seenAt < order.instantMs ? stats : fs.fstatSync(descriptor);
      if (after.size !== size || after.mtimeMs !== mtimeMs) return undefined;
      const sha256 = crypto.hash('sha256', order.bytes.subarray(offset, offset + size));
      return [size, mtimeMs, stats.mode, stats.uid, stats.gid, sha256];
    } finally {
      fs.closeSync(descriptor);
    }
  }

  port.on('message', (order: ReadOrder) => {
    let offset = 0;
    const results = order.paths.map((path) => {
      try {
        const facts = path === undefined ? undefined : read(path, order, offset);
        offset += facts?.[0] ?? 0;
        return facts;
      } catch {
        // The main thread tries again, and says why if it fails too.
        return undefined;
      }
    });
    port.postMessage(results);
  });
}
