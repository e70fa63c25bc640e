import { sha256 } from '@noble/hashes/sha2.js';
import { bytesToHex } from '@noble/hashes/utils.js';
import type { Awaitable } from './job.js';

/** One SHA-256 sum under way. */
export interface Sha256 {
  /** `bytes` is left alone until this has returned or, if it gives a promise, until that settles. */
  update(bytes: Uint8Array): Awaitable<void>;
  /** In lower-case hex. A backup starts the next sums without waiting for this one. */
  digest(): Awaitable<string>;
}

export type CreateSha256 = () => Sha256;

export interface HashingOptions {
  /** Default: Node's own where there is one, else plain JavaScript. */
  readonly createSha256?: CreateSha256 | undefined;
}

export function createPortableSha256(): Sha256 {
  const hash = sha256.create();
  return {
    update: (bytes) => void hash.update(bytes),
    digest: () => bytesToHex(hash.digest()),
  };
}

// Asked for at run time, so that a bundler for the browser sees no import.
const nodeCrypto = (globalThis.process as Partial<NodeJS.Process> | undefined)?.getBuiltinModule?.(
  'node:crypto',
);

export function createDefaultSha256(): Sha256 {
  if (!nodeCrypto) return createPortableSha256();
  const hash = nodeCrypto.createHash('sha256');
  return { update: (bytes) => void hash.update(bytes), digest: () => hash.digest('hex') };
}
