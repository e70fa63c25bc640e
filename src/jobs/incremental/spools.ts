import { MiB } from '../../core/bytes.js';
import type { RestoreTarget, Spool } from '../restore/target.js';
import { rangeOfShare, type Share } from './portions.js';

const MOST_IN_MEMORY = 64 * MiB;

/** Finds room for shares that come before their turn: in the target, or else in memory. */
export class Spools {
  readonly #target: RestoreTarget;
  readonly #made = new Map<string, Spool | undefined>();
  #bytesToCome: number;
  #memoryLeft = MOST_IN_MEMORY;

  constructor(target: RestoreTarget, bytesToRestore: number) {
    this.#target = target;
    this.#bytesToCome = bytesToRestore;
  }

  /** The same each time. Undefined if there is no room. */
  of(share: Share): Spool | undefined {
    const { index, rows, spooled } = share.portion;
    if (!spooled) return undefined;
    const key = `${index.id}:${rows[0]}:${share.volume}`;
    if (!this.#made.has(key)) {
      const { from, to } = rangeOfShare(share);
      this.#made.set(key, this.#inTarget(to - from) ?? this.#inMemory(to - from));
    }
    return this.#made.get(key);
  }

  close(): void {
    for (const spool of this.#made.values()) spool?.close();
  }

  #inTarget(length: number): Spool | undefined {
    const spool = this.#target.createSpool?.(this.#bytesToCome + length);
    if (spool) this.#bytesToCome += length;
    return spool;
  }

  #inMemory(length: number): Spool | undefined {
    if (length > this.#memoryLeft) return undefined;
    this.#memoryLeft -= length;
    const pieces: Uint8Array[] = [];
    return {
      write: (bytes) => void pieces.push(new Uint8Array(bytes)),
      read: () => pieces,
      close: () => void pieces.splice(0),
    };
  }
}
