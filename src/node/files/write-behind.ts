import { write } from 'node:fs';
import { MiB } from '../../core/bytes.js';

export const WRITE_BEHIND_BYTES = MiB;

/** Kept from file to file: fresh memory costs more than the copy into it. */
const spare: Uint8Array[] = [];
const takeBuffer = (): Uint8Array => spare.pop() ?? new Uint8Array(WRITE_BEHIND_BYTES);

/**
 * Has the thread pool write one buffer while the caller fills the next. One call at a time. A
 * failure comes out of a later call, and no write is under way after that.
 */
export class WriteBehind {
  readonly #descriptor: number;
  #buffer: Uint8Array | undefined;
  #filled = 0;
  /** Of the buffer's first byte, in the file. */
  #position = 0;
  #writing: Promise<void> | undefined;

  constructor(descriptor: number) {
    this.#descriptor = descriptor;
  }

  async write(bytes: Uint8Array, position: number): Promise<void> {
    for (let at = 0; at < bytes.length;) {
      const follows = position + at === this.#position + this.#filled;
      if (!follows || this.#filled === WRITE_BEHIND_BYTES) await this.#send();
      if (this.#filled === 0) this.#position = position + at;
      const part = bytes.subarray(at, at + WRITE_BEHIND_BYTES - this.#filled);
      (this.#buffer ??= takeBuffer()).set(part, this.#filled);
      this.#filled += part.length;
      at += part.length;
    }
  }

  /** Afterwards the system has all of it. */
  async flush(): Promise<void> {
    await this.#send();
    await this.#writing;
  }

  async #send(): Promise<void> {
    await this.#writing;
    if (!this.#buffer) return;
    this.#writing = this.#writeOut(this.#buffer, this.#filled, this.#position);
    this.#writing.catch(() => {});
    [this.#buffer, this.#filled] = [undefined, 0];
  }

  async #writeOut(buffer: Uint8Array, length: number, position: number): Promise<void> {
    for (let at = 0; at < length;) {
      at += await new Promise<number>((resolve, reject) => {
        write(this.#descriptor, buffer, at, length - at, position + at, (error, count) =>
          error ? reject(error) : resolve(count),
        );
      });
    }
    spare.push(buffer);
  }
}
