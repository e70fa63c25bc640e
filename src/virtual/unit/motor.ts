export interface StreamingOptions {
  /** The native rate. */
  readonly bytesPerSecond: number;
  /** How long it takes to stop, back up and get to speed again. */
  readonly stopCostMs: number;
}

/** A tape at rest takes a moment to reach its speed, so a late second block does not stop it. */
const RUN_UP_MS = 100;

/** The timing of writes: the buffer drains at the native rate, and the tape stops when it is dry. */
export class Motor {
  /** How often the tape had to start again because the buffer had run dry. */
  stops = 0;
  readonly #bytesPerMs: number;
  readonly #stopCostMs: number;
  readonly #bufferMs: number;
  #startsAt = 0;
  #emptyAt: number | undefined;

  constructor(options: StreamingOptions, bufferSize: number) {
    this.#bytesPerMs = options.bytesPerSecond / 1000;
    this.#stopCostMs = options.stopCostMs;
    this.#bufferMs = bufferSize / this.#bytesPerMs;
  }

  /** Takes `bytes` at time `now`, and gives the milliseconds until the buffer has room for them. */
  accept(bytes: number, now: number): number {
    if (this.#emptyAt === undefined) {
      this.#emptyAt = this.#startsAt = now + RUN_UP_MS;
    } else if (now > this.#emptyAt) {
      this.stops++;
      this.#emptyAt = this.#startsAt = Math.max(now, this.#emptyAt + this.#stopCostMs);
    }
    this.#emptyAt += bytes / this.#bytesPerMs;
    const roomAt = this.#emptyAt - this.#bufferMs;
    return roomAt > this.#startsAt ? roomAt - now : 0;
  }

  msUntilEmpty(now: number): number {
    return (this.#emptyAt ?? now) - now;
  }

  /** The tape was moved or reset on purpose, so the next write is a first start. */
  park(): void {
    this.#emptyAt = undefined;
  }
}
