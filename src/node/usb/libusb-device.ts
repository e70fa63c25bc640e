import type { Transfer } from 'usb';
import type { Moved } from '../../usb/device.js';
import type { Candidate } from './candidates.js';
import { asWebUsbError, ClaimedDevice } from './claimed-device.js';
import { readDescriptors } from './descriptors.js';
import { called, Errno, errnoOf, type Libusb, type NativeDevice } from './libusb.js';

const TransferType = { CONTROL: 0, BULK: 2 } as const;
const NO_TIMEOUT = 0;

/** A native transfer, kept for the next use of its endpoint. */
interface Slot {
  readonly endpoint: number;
  readonly transfer: Transfer;
  latest: Promise<unknown>;
  finish: ((error: Error | undefined, length: number) => void) | undefined;
}

/** An interface held through libusb. */
export class LibusbDevice extends ClaimedDevice {
  readonly #libusb: Libusb;
  readonly #native: NativeDevice;
  readonly #interfaceNumber: number;
  readonly #slots: Slot[] = [];

  constructor({ libusb, native, interfaceNumber }: Candidate) {
    super(readDescriptors(native));
    this.#libusb = libusb;
    this.#native = native;
    this.#interfaceNumber = interfaceNumber;
  }

  claim(): void {
    this.#native.__claimInterface(this.#interfaceNumber);
  }

  release(): Promise<void> {
    const releasing = called((done) =>
      this.#native.__releaseInterface(this.#interfaceNumber, done),
    );
    // A device that has been unplugged has no interface to release.
    return releasing.catch(() => undefined);
  }

  releaseAtExit(): void {
    void this.release();
  }

  selectAlternateInterface(interfaceNumber: number, setting: number): Promise<void> {
    return this.call((done) => this.#native.__setInterface(interfaceNumber, setting, done));
  }

  reset(): Promise<void> {
    return this.call((done) => this.#native.reset(done));
  }

  protected clearEndpoint(endpoint: number): Promise<void> {
    return this.call((done) => this.#native.__clearHalt(endpoint, done));
  }

  protected cancelTransfers(): Promise<unknown> {
    for (const { transfer, finish } of this.#slots) {
      try {
        if (finish) transfer.cancel();
      } catch {
        // The device has gone, which ends the transfer too.
      }
    }
    return Promise.allSettled(this.#slots.map((slot) => slot.latest));
  }

  protected submit(endpoint: number, bytes: Uint8Array): Promise<Moved> {
    const slot = this.#freeSlot(endpoint);
    try {
      // Node's native side takes any Uint8Array for a Buffer.
      slot.transfer.submit(bytes as Buffer);
    } catch (error) {
      return Promise.reject(asWebUsbError(error));
    }
    return (slot.latest = new Promise<Moved>((resolve, reject) => {
      slot.finish = (error, length) => {
        slot.finish = undefined;
        if (!error) resolve({ status: 'ok', length });
        else if (errnoOf(error) === Errno.TRANSFER_STALL) resolve({ status: 'stall', length });
        else if (errnoOf(error) === Errno.TRANSFER_OVERFLOW) resolve({ status: 'babble', length });
        else reject(asWebUsbError(error));
      };
    }));
  }

  #freeSlot(endpoint: number): Slot {
    const free = this.#slots.find((slot) => slot.endpoint === endpoint && !slot.finish);
    if (free) return free;
    const type = endpoint === 0 ? TransferType.CONTROL : TransferType.BULK;
    const transfer = new this.#libusb.Transfer(
      this.#native,
      endpoint,
      type,
      NO_TIMEOUT,
      (error, _buffer, length) => slot.finish?.(error, length),
    );
    const slot: Slot = { endpoint, transfer, latest: Promise.resolve(), finish: undefined };
    this.#slots.push(slot);
    return slot;
  }
}
