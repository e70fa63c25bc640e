import { throwIfCancelled } from '../core/error.js';

/** Short, because each USB transfer's completion waits for a turn of the event loop. */
const SLICE_MS = 2;

/** Lets the event loop run during work that would otherwise never wait for anything. */
export class Pacer {
  readonly #signal: AbortSignal | undefined;
  #dueAt = performance.now() + SLICE_MS;

  constructor(signal: AbortSignal | undefined) {
    this.#signal = signal;
  }

  get due(): boolean {
    return performance.now() >= this.#dueAt;
  }

  async pause(): Promise<void> {
    await nextTask();
    throwIfCancelled(this.#signal);
    this.#dueAt = performance.now() + SLICE_MS;
  }
}

let channel: MessageChannel | undefined;
const waiting: (() => void)[] = [];

/** Not a timer: a background tab gets one of those a second, or fewer. */
export function nextTask(): Promise<void> {
  return new Promise((resolve) => {
    if (typeof setImmediate === 'function') return void setImmediate(resolve);
    if (!channel) {
      channel = new MessageChannel();
      channel.port1.onmessage = () => waiting.shift()?.();
    }
    waiting.push(resolve);
    channel.port2.postMessage(undefined);
  });
}
