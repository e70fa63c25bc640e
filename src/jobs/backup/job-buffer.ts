// Sizes a job's buffer. docs/performance.md gives the reasons and the effect.
import { MiB } from '../../core/bytes.js';
import type { Clock } from '../../core/clock.js';
import { BlockBuffer } from '../../drive/block-buffer.js';
import type { TapeSession } from '../../drive/tape-session.js';
import { spareMemory } from './spare-memory.js';
import type { WritingOptions } from './types.js';

const FIRST_BYTES = 64 * MiB;
const LEAST_BYTES = 4 * MiB;
/** Node 20 has no array over 4 GiB. */
const MOST_BYTES = 4e9;
/** What a grown buffer holds, in the drive's time. A stop takes about 3 s. */
const HELD_MS = 20_000;
/** So many more slow refills than fast ones show a slow source, and not a pause or a small job. */
const SLOW_REFILLS = 8;
/** A drive slows down to about this share of its native rate before it has to stop. */
const MATCHED_SHARE = 1 / 3;
/** A drive that holds back a slower source for this long has stopped all the same. */
const STOPPED_MS = 1000;

/** Native MB/s of the fastest drives for each cartridge. For other families the first size is enough. */
const NATIVE_RATES: Readonly<Record<string, number>> = {
  'LTO-1': 20,
  'LTO-2': 40,
  'LTO-3': 80,
  'LTO-4': 120,
  'LTO-5': 140,
  'LTO-6': 160,
  'LTO-7': 300,
  'LTO-M8': 300,
  'LTO-8': 360,
  'LTO-9': 400,
  'LTO-10': 400,
};

/** `totalBytes`, if it is known exactly, is all that will go through the buffer. */
export type CreateBuffer = (blockSize: number, totalBytes?: number) => BlockBuffer;

export async function planBuffers(
  tape: TapeSession,
  { bufferSize, signal }: WritingOptions,
): Promise<CreateBuffer> {
  const first = bufferSize ?? Math.max(LEAST_BYTES, Math.min(FIRST_BYTES, spareMemory()));
  const rate = bufferSize === undefined ? await nativeRate(tape, signal) : undefined;
  return (blockSize, totalBytes = Infinity) =>
    rate && totalBytes > first
      ? new GrowingBuffer(blockSize, first, rate, tape.clock)
      : new BlockBuffer(blockSize, { capacity: Math.min(first, totalBytes) });
}

/** In bytes a millisecond. A blank cartridge may have no density yet, so the drive's best counts. */
async function nativeRate(tape: TapeSession, signal: AbortSignal | undefined): Promise<number> {
  const { mounted, supported } = await tape.getMediaTypes({ signal });
  const rateOf = (name = ''): number =>
    Object.hasOwn(NATIVE_RATES, name) ? NATIVE_RATES[name]! : 0;
  return 1000 * (rateOf(mounted?.name) || Math.max(0, ...supported.map((it) => rateOf(it.name))));
}

/** Grows once, when its source has proved too slow to keep the tape moving. */
class GrowingBuffer extends BlockBuffer {
  readonly #first: number;
  readonly #rate: number;
  readonly #clock: Clock;
  #slowRefills = 0;
  #hasStopped = false;
  #acceptedAt = 0;
  #growth: 'open' | 'due' | 'done' = 'open';

  constructor(blockSize: number, capacity: number, rate: number, clock: Clock) {
    super(blockSize, { capacity });
    this.#first = capacity;
    this.#rate = rate;
    this.#clock = clock;
  }

  /** Nothing holds the source back during this wait, so it shows the source's own rate. */
  override async waitForStart(): Promise<void> {
    const [since, before] = [this.#clock.now(), this.produced];
    await super.waitForStart();
    this.#acceptedAt = this.#clock.now();
    if (this.#growth !== 'open' || this.produced === before) return;
    const needed = this.#rate * (this.#hasStopped ? 1 : MATCHED_SHARE);
    const isSlow = this.produced - before < needed * (this.#acceptedAt - since);
    this.#slowRefills = Math.max(0, this.#slowRefills + (isSlow ? 1 : -1));
    if (this.#slowRefills >= SLOW_REFILLS) this.#growth = 'due';
  }

  override release(length: number): void {
    const now = this.#clock.now();
    // The first blocks may wait for the tape to start.
    this.#hasStopped ||= this.written > this.#first && now - this.#acceptedAt > STOPPED_MS;
    this.#acceptedAt = now;
    super.release(length);
  }

  /** Only here is it sure that no read into the old ring is under way. */
  override commit(length: number): void {
    super.commit(length);
    if (this.#growth !== 'due') return;
    this.#growth = 'done';
    const capacity = Math.min(this.#rate * HELD_MS, spareMemory(), MOST_BYTES);
    try {
      if (capacity > this.#first) this.enlarge(capacity);
    } catch (error) {
      // The system would not give that much. The job is as safe without it.
      if (!(error instanceof RangeError)) throw error;
    }
  }
}
