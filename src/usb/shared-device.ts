import { Connection } from './connection.js';
import type { BulkOnlyDevice } from './device.js';
import { Target } from './target.js';

const devices = new WeakMap<BulkOnlyDevice, SharedDevice>();

/** What all the LUNs of one device share: one claim, and one queue for all that uses it. */
export class SharedDevice {
  readonly #device: BulkOnlyDevice;
  #target: Target | undefined;
  #openLuns = new Set<number>();
  #tail: Promise<unknown> = Promise.resolve();
  #last: Promise<unknown> | undefined;

  private constructor(device: BulkOnlyDevice) {
    this.#device = device;
  }

  static of(device: BulkOnlyDevice): SharedDevice {
    if (!devices.has(device)) devices.set(device, new SharedDevice(device));
    return devices.get(device)!;
  }

  /** What `enqueue` gave for the newest work, until that has settled. */
  get last(): Promise<unknown> | undefined {
    return this.#last;
  }

  enqueue<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#tail.then(work);
    const leave = (): void => {
      if (this.#last === result) this.#last = undefined;
    };
    this.#last = result;
    this.#tail = result.then(leave, leave);
    return result;
  }

  /** Runs `work` in its turn with the device open, and closes it after if no LUN is in use. */
  use<T>(work: (target: Target, openLuns: Set<number>) => Promise<T>): Promise<T> {
    return this.enqueue(async () => {
      if (!this.#target || this.#target.connection.lost) {
        this.#target = new Target(await Connection.open(this.#device));
        this.#openLuns = new Set();
      }
      try {
        return await work(this.#target, this.#openLuns);
      } finally {
        if (this.#openLuns.size === 0) await this.#target.connection.close();
      }
    });
  }

  /** `target` may be from before the device was lost; its successor is then left alone. */
  release(target: Target, lun: number): Promise<void> {
    return this.enqueue(async () => {
      if (target !== this.#target) return;
      this.#openLuns.delete(lun);
      if (this.#openLuns.size === 0) await target.connection.close();
    });
  }
}
