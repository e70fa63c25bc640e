import { createSHA256 } from 'hash-wasm';
import { createPortableSha256, type Sha256 } from '../../jobs/sha256.js';

/** The next bytes of the sum called `id`. */
export interface Batch {
  readonly id: number;
  readonly bytes: Uint8Array<ArrayBuffer>;
  readonly last: boolean;
}

/** Gives the batch's memory back, and after the last batch the sum. */
export interface Hashed {
  readonly buffer: ArrayBuffer;
  readonly digest: string | undefined;
}

/** Answers in the order asked. */
export type HashBatch = (batch: Batch) => Promise<Hashed>;

/** Any number of sums share one WebAssembly instance, each keeping its own state. */
async function webAssemblySums(): Promise<() => Sha256> {
  const hasher = await createSHA256();
  return () => {
    let state = hasher.init().save();
    return {
      update: (bytes) => void (state = hasher.load(state).update(bytes).save()),
      digest: () => hasher.load(state).digest('hex'),
    };
  };
}

/** Hashes on the calling thread: in WebAssembly, or where that is not allowed in JavaScript. */
export async function hashHere(): Promise<HashBatch> {
  const create = await webAssemblySums().catch(() => createPortableSha256);
  const sums = new Map<number, Sha256>();
  return async ({ id, bytes, last }) => {
    const sum = sums.get(id) ?? create();
    if (last) sums.delete(id);
    else sums.set(id, sum);
    void sum.update(bytes);
    const digest = await (last ? sum.digest() : undefined);
    return { buffer: bytes.buffer, digest };
  };
}
