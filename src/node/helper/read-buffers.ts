import { KiB } from '../../core/bytes.js';

/** A smaller buffer costs less to make than to keep. */
const LEAST_LENGTH = 4 * KiB;

/** Buffers for one drive's incoming data, so that a stream of blocks allocates nothing. */
export class ReadBuffers {
  readonly #free: ArrayBufferLike[] = [];
  readonly #lent = new WeakSet<ArrayBufferLike>();

  take(length: number): Uint8Array | undefined {
    if (length < LEAST_LENGTH) return undefined;
    const free = this.#free.pop();
    const buffer = free && free.byteLength >= length ? free : new ArrayBuffer(length);
    this.#lent.add(buffer);
    return new Uint8Array(buffer, 0, length);
  }

  /** Takes any view of a buffer. One that the transport made itself is left alone. */
  giveBack({ buffer }: Uint8Array): void {
    if (this.#lent.delete(buffer)) this.#free.push(buffer);
  }
}
