/** One transfer that the host has submitted. */
export interface Transfer<Result> {
  readonly resolve: (result: Result) => void;
  readonly reject: (error: unknown) => void;
}

/** A bulk endpoint's queue. As in WebUSB, a transfer waits for as long as nothing answers it. */
export class Pipe<Pending extends Transfer<never>> {
  readonly #queue: Pending[] = [];
  readonly #stall: (transfer: Pending) => void;
  #halted = false;
  #wake: (() => void) | undefined;

  constructor(stall: (transfer: Pending) => void) {
    this.#stall = stall;
  }

  submit(transfer: Pending): void {
    if (this.#halted) return this.#stall(transfer);
    this.#queue.push(transfer);
    this.#wake?.();
  }

  /** The oldest transfer, which stays queued until `shift`. */
  get first(): Pending | undefined {
    return this.#queue[0];
  }

  shift(): void {
    this.#queue.shift();
  }

  /** As `first`, once there is one. Only the latest caller is woken. */
  async peek(reset: AbortSignal): Promise<Pending> {
    for (;;) {
      reset.throwIfAborted();
      if (this.first) return this.first;
      await new Promise<void>((resolve) => (this.#wake = resolve));
    }
  }

  halt(): void {
    this.#halted = true;
    for (const transfer of this.#queue.splice(0)) this.#stall(transfer);
  }

  clearHalt(): void {
    this.#halted = false;
  }

  abort(error: unknown): void {
    for (const transfer of this.#queue.splice(0)) transfer.reject(error);
  }
}
