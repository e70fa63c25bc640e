import { MiB, NO_BYTES } from '../core/bytes.js';

export interface BlockBufferOptions {
  /** In bytes, rounded up to whole blocks. Default 64 MiB. */
  readonly capacity?: number | undefined;
  /** How full it must get before writing starts, or goes on after it ran dry. Default 0.9. */
  readonly startWatermark?: number | undefined;
}

/**
 * A ring of bytes between a producer and the tape. The producer calls `write` (or `space` and
 * `commit`) and then `end`; `Tape.writeFrom` takes whole blocks out. Bytes leave only once the
 * drive has accepted them, so what one cartridge did not take is still here for the next.
 */
export class BlockBuffer {
  readonly blockSize: number;
  readonly #startWatermark: number;
  #ring = NO_BYTES;
  #startBytes = 0;
  #produced = 0;
  #written = 0;
  /** The producer waits until the ring holds no more than this. */
  #refillAt = 0;
  #ended = false;
  #failure: { readonly reason: unknown } | undefined;
  #wakeProducer: (() => void) | undefined;
  #wakeConsumer: (() => void) | undefined;

  constructor(blockSize: number, options: BlockBufferOptions = {}) {
    const { capacity = 64 * MiB, startWatermark = 0.9 } = options;
    this.blockSize = blockSize;
    this.#startWatermark = startWatermark;
    this.enlarge(capacity);
  }

  /** @internal Not between `space` and `commit`. What `peek` gave stays as it is, in the old ring. */
  protected enlarge(capacity: number): void {
    const { blockSize } = this;
    const ring = new Uint8Array(Math.max(2, Math.ceil(capacity / blockSize)) * blockSize);
    for (let at = this.#written; at < this.#produced;) {
      const [from, to] = [at % this.#ring.length, at % ring.length];
      const part = this.#ring.subarray(
        from,
        from + Math.min(this.#produced - at, ring.length - to),
      );
      ring.set(part, to);
      at += part.length;
    }
    this.#ring = ring;
    this.#startBytes = Math.max(blockSize, Math.floor(ring.length * this.#startWatermark));
  }

  /** Bytes put in so far. */
  get produced(): number {
    return this.#produced;
  }

  /** Bytes that the drive has accepted. */
  get written(): number {
    return this.#written;
  }

  /** The producer has ended, and the drive has accepted everything. */
  get finished(): boolean {
    return this.#ended && this.#written === this.#produced;
  }

  /** The free bytes that lie together, to fill in place and `commit`. Empty if the ring is full. */
  space(): Uint8Array {
    this.#throwIfAborted();
    const start = this.#produced % this.#ring.length;
    const free = this.#ring.length - (this.#produced - this.#written);
    return this.#ring.subarray(start, start + free);
  }

  /**
   * As `space`, once there is some. With `least`, once that much is free, or as much as the start
   * watermark leaves: a producer then fills it with a few large reads, not one for each block.
   */
  async waitForSpace(least = 1): Promise<Uint8Array> {
    this.#refillAt = Math.min(
      Math.max(this.#ring.length - least, this.#startBytes),
      this.#ring.length - 1,
    );
    while (!this.#failure && this.#produced - this.#written > this.#refillAt) {
      await new Promise<void>((resolve) => (this.#wakeProducer = resolve));
    }
    return this.space();
  }

  commit(length: number): void {
    this.#produced += length;
    if (this.#produced - this.#written >= this.#startBytes) this.#wakeConsumer?.();
  }

  /** Copies `bytes` in. One call at a time. */
  async write(bytes: Uint8Array): Promise<void> {
    for (let offset = 0; offset < bytes.length;) {
      let space = this.space();
      if (space.length === 0) space = await this.waitForSpace();
      const part = bytes.subarray(offset, offset + space.length);
      space.set(part);
      this.commit(part.length);
      offset += part.length;
    }
  }

  /** No more is coming. The last block may be short. */
  end(): void {
    this.#ended = true;
    this.#wakeConsumer?.();
  }

  /** Makes both sides reject with `reason` from now on. */
  abort(reason: unknown): void {
    this.#failure ??= { reason };
    this.#wakeProducer?.();
    this.#wakeConsumer?.();
  }

  /** For the tape's side: up to `most` blocks, starting `skip` bytes past what was accepted. */
  peek(skip: number, most: number): Uint8Array {
    const held = this.#produced - this.#written - skip;
    const ready = this.#ended ? held : held - (held % this.blockSize);
    const start = (this.#written + skip) % this.#ring.length;
    return this.#ring.subarray(start, start + Math.min(ready, most * this.blockSize));
  }

  /** For the tape's side: the drive has accepted `length` more bytes. */
  release(length: number): void {
    this.#written += length;
    if (this.#produced - this.#written <= this.#refillAt) this.#wakeProducer?.();
  }

  /** For the tape's side, when it has run dry: waits for the start watermark or the end. */
  async waitForStart(): Promise<void> {
    while (!this.#failure && !this.#ended && this.#produced - this.#written < this.#startBytes) {
      await new Promise<void>((resolve) => (this.#wakeConsumer = resolve));
    }
    this.#throwIfAborted();
  }

  get aborted(): boolean {
    return this.#failure !== undefined;
  }

  #throwIfAborted(): void {
    if (this.#failure) throw this.#failure.reason;
  }
}
