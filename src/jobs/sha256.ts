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

/** `length`, where it is known, is the most bytes that the sum will be given. */
export type CreateSha256 = (length?: number) => Sha256;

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

export function createDefaultSha256(length?: number): Sha256 {
  return nodeCrypto ? new NodeSha256(nodeCrypto, length) : createPortableSha256();
}

/** Takes a file that comes in one piece in one call: making and freeing a Hash costs more. */
class NodeSha256 implements Sha256 {
  readonly #crypto: NonNullable<typeof nodeCrypto>;
  readonly #length: number | undefined;
  #hash: { update(bytes: Uint8Array): unknown; digest(encoding: 'hex'): string } | undefined;
  #sum: string | undefined;

  constructor(crypto: NonNullable<typeof nodeCrypto>, length: number | undefined) {
    this.#crypto = crypto;
    this.#length = length;
  }

  update(bytes: Uint8Array): void {
    if (!this.#hash && bytes.length === this.#length)
      this.#sum = this.#crypto.hash('sha256', bytes);
    else (this.#hash ??= this.#crypto.createHash('sha256')).update(bytes);
  }

  digest(): string {
    return this.#sum ?? this.#hash?.digest('hex') ?? this.#crypto.hash('sha256', '');
  }
}
