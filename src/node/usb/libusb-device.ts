import type { Transfer } from 'usb';
import { viewOf } from '../../core/bytes.js';
import type { BulkOnlyDevice, DirectTransfers, Moved } from '../../usb/device.js';
import type { Descriptors } from '../../usb/find-interface.js';
import { ENDPOINT_IN } from './descriptors.js';
import { called, Errno, errnoOf, type Libusb, type NativeDevice } from './libusb.js';

const TransferType = { CONTROL: 0, BULK: 2 } as const;
const REQUEST_TYPES = { standard: 0x00, class: 0x20, vendor: 0x40 } as const;
const RECIPIENTS = { device: 0, interface: 1, endpoint: 2, other: 3 } as const;
const SETUP_LENGTH = 8;
const NO_TIMEOUT = 0;

/** A native transfer, kept for the next use of its endpoint. */
interface Slot {
  readonly endpoint: number;
  readonly transfer: Transfer;
  latest: Promise<unknown>;
  finish: ((error: Error | undefined, length: number) => void) | undefined;
}

/**
 * As much of WebUSB as Bulk-Only needs, on an interface that is already claimed, with no copies.
 * Closing it ends its transfers but keeps the claim, so that recovery lets no other program in.
 */
export class LibusbDevice implements BulkOnlyDevice, DirectTransfers {
  readonly vendorId: number;
  readonly productId: number;
  readonly configuration: USBConfiguration | null;
  readonly configurations: USBConfiguration[];
  readonly #libusb: Libusb;
  readonly #native: NativeDevice;
  readonly #slots: Slot[] = [];
  readonly #calls = new Set<Promise<unknown>>();

  constructor(libusb: Libusb, native: NativeDevice, descriptors: Descriptors) {
    this.#libusb = libusb;
    this.#native = native;
    this.vendorId = descriptors.vendorId;
    this.productId = descriptors.productId;
    this.configuration = descriptors.configuration;
    this.configurations = descriptors.configurations;
  }

  async open(): Promise<void> {}
  async selectConfiguration(): Promise<void> {}
  async claimInterface(): Promise<void> {}

  async close(): Promise<void> {
    for (const { transfer, finish } of this.#slots) {
      try {
        if (finish) transfer.cancel();
      } catch {
        // The device has gone, which ends the transfer too.
      }
    }
    await Promise.allSettled([...this.#calls, ...this.#slots.map((slot) => slot.latest)]);
  }

  selectAlternateInterface(interfaceNumber: number, setting: number): Promise<void> {
    return this.#call((done) => this.#native.__setInterface(interfaceNumber, setting, done));
  }

  clearHalt(direction: USBDirection, endpointNumber: number): Promise<void> {
    const address = addressOf(direction, endpointNumber);
    return this.#call((done) => this.#native.__clearHalt(address, done));
  }

  reset(): Promise<void> {
    return this.#call((done) => this.#native.reset(done));
  }

  async controlTransferIn(
    setup: USBControlTransferParameters,
    wanted: number,
  ): Promise<USBInTransferResult> {
    const packet = setupPacket(setup, ENDPOINT_IN, wanted);
    const { status, length } = await this.#submit(0, packet);
    return { status, data: viewOf(packet.subarray(SETUP_LENGTH, SETUP_LENGTH + length)) };
  }

  async controlTransferOut(setup: USBControlTransferParameters): Promise<USBOutTransferResult> {
    const { status } = await this.#submit(0, setupPacket(setup, 0, 0));
    return { status, bytesWritten: 0 };
  }

  async transferIn(endpointNumber: number, wanted: number): Promise<USBInTransferResult> {
    const bytes = new Uint8Array(wanted);
    const { status, length } = await this.transferDirectly('in', endpointNumber, bytes);
    return { status, data: viewOf(bytes.subarray(0, length)) };
  }

  async transferOut(endpointNumber: number, data: Uint8Array): Promise<USBOutTransferResult> {
    const { status, length } = await this.transferDirectly('out', endpointNumber, data);
    return { status, bytesWritten: length };
  }

  transferDirectly(
    direction: USBDirection,
    endpointNumber: number,
    bytes: Uint8Array,
  ): Promise<Moved> {
    return this.#submit(addressOf(direction, endpointNumber), bytes);
  }

  #submit(endpoint: number, bytes: Uint8Array): Promise<Moved> {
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

  async #call(start: Parameters<typeof called>[0]): Promise<void> {
    const call = called(start);
    this.#calls.add(call);
    try {
      await call;
    } catch (error) {
      throw asWebUsbError(error);
    } finally {
      this.#calls.delete(call);
    }
  }
}

function addressOf(direction: USBDirection, endpointNumber: number): number {
  return endpointNumber | (direction === 'in' ? ENDPOINT_IN : 0);
}

function setupPacket(
  setup: USBControlTransferParameters,
  direction: number,
  length: number,
): Buffer {
  const packet = Buffer.alloc(SETUP_LENGTH + length);
  packet.writeUInt8(direction | REQUEST_TYPES[setup.requestType] | RECIPIENTS[setup.recipient], 0);
  packet.writeUInt8(setup.request, 1);
  packet.writeUInt16LE(setup.value, 2);
  packet.writeUInt16LE(setup.index, 4);
  packet.writeUInt16LE(length, 6);
  return packet;
}

function asWebUsbError(error: unknown): DOMException {
  const gone = errnoOf(error) === Errno.NO_DEVICE || errnoOf(error) === Errno.TRANSFER_NO_DEVICE;
  return new DOMException((error as Error).message, gone ? 'NotFoundError' : 'NetworkError');
}
