import { type HeadPlace, windingMs, type WindingOptions } from './winding.js';

export interface StreamingOptions {
  /** The native rate. */
  readonly bytesPerSecond: number;
  /** How long it takes to stop, back up and get to speed again. */
  readonly stopCostMs: number;
  /** With speed matching: the lowest rate at which the tape keeps moving. */
  readonly slowestBytesPerSecond?: number | undefined;
  /** Makes reads and moves take time too. */
  readonly winding?: WindingOptions | undefined;
}

/** A tape at rest takes a moment to reach its speed, so a late second block does not stop it. */
const RUN_UP_MS = 100;

type Direction = 'read' | 'write';

/** The tape streams for as long as the host gives it work: data to write, or room to read into. */
interface Stream {
  readonly direction: Direction;
  startsAt: number;
  /** When the work so far is done, at the native rate. */
  doneAt: number;
  /** The same at the lowest rate. The tape stops then. */
  stopsAt: number;
}

/** The timing of the tape. Each method takes the time, and gives the milliseconds to wait. */
export class Motor {
  /** How often the tape had to start again because the host had left it no work. */
  stops = 0;
  readonly winding: WindingOptions | undefined;
  readonly #bytesPerMs: number;
  readonly #slowestBytesPerMs: number;
  readonly #stopCostMs: number;
  readonly #bufferSize: number;
  #stream: Stream | undefined;

  constructor(options: StreamingOptions, bufferSize: number) {
    const { bytesPerSecond, slowestBytesPerSecond = bytesPerSecond } = options;
    this.winding = options.winding;
    this.#bytesPerMs = bytesPerSecond / 1000;
    this.#slowestBytesPerMs = slowestBytesPerSecond / 1000;
    this.#stopCostMs = options.stopCostMs;
    this.#bufferSize = bufferSize;
  }

  /** Until the buffer has room for `bytes`. */
  write(bytes: number, now: number): number {
    return this.#feed(this.#streamFor('write', now), bytes, now);
  }

  /** Until `bytes` are in the buffer. */
  read(bytes: number, now: number): number {
    return this.winding ? this.#feed(this.#streamFor('read', now), bytes, now) : 0;
  }

  /** Until the buffer is on tape. The tape then stops, so that a further write has to start it. */
  flush(now: number): number {
    const stream = this.#stream;
    if (stream?.direction !== 'write') return 0;
    stream.doneAt = Math.max(now, stream.doneAt);
    stream.stopsAt = -Infinity;
    return stream.doneAt - now;
  }

  /** Until the head is at `to`. What the buffer could hold is read through, if that is quicker. */
  move(from: HeadPlace, to: HeadPlace, isRewind: boolean, now: number): number {
    const isAhead = to.partition === from.partition && to.address >= from.address;
    const bytes = to.bytes - from.bytes;
    if (!this.winding || (isAhead && bytes === 0)) return 0;
    const seekMs = this.#stopCostMs + windingMs(this.winding, from, to, isRewind);
    if (isAhead && bytes <= this.#bufferSize && bytes / this.#bytesPerMs < seekMs) {
      return this.read(bytes, now);
    }
    this.park();
    return seekMs;
  }

  /** Writing was ended on purpose, so the next write is a first start. */
  endWriting(): void {
    if (this.#stream?.direction === 'write') this.park();
  }

  park(): void {
    this.#stream = undefined;
  }

  #streamFor(direction: Direction, now: number): Stream {
    if (this.#stream?.direction === direction) return this.#stream;
    // A drive that has read ahead must back up before it writes.
    const at = now + (this.#stream ? this.#stopCostMs : RUN_UP_MS);
    const stream = (this.#stream = { direction, startsAt: at, doneAt: at, stopsAt: at });
    if (direction === 'read') this.#feed(stream, this.#bufferSize, now);
    return stream;
  }

  #feed(stream: Stream, bytes: number, now: number): number {
    if (now > stream.stopsAt) {
      this.stops++;
      const stoppedAt = Math.max(stream.doneAt, stream.stopsAt);
      stream.startsAt =
        stream.doneAt =
        stream.stopsAt =
          Math.max(now, stoppedAt + this.#stopCostMs);
    }
    stream.doneAt = Math.max(now, stream.doneAt) + bytes / this.#bytesPerMs;
    const fitsAt = stream.doneAt - this.#bufferSize / this.#bytesPerMs;
    stream.stopsAt = Math.min(
      stream.stopsAt + bytes / this.#slowestBytesPerMs,
      Math.max(now, fitsAt, stream.startsAt) + this.#bufferSize / this.#slowestBytesPerMs,
    );
    return fitsAt > stream.startsAt ? Math.max(0, fitsAt - now) : 0;
  }
}
