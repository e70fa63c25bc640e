import { viewOf } from '../../core/bytes.js';
import type { BulkOnlyDevice, DirectTransfers, Moved } from '../../usb/device.js';
import type { Descriptors } from '../../usb/find-interface.js';
import { ENDPOINT_IN } from './descriptors.js';
import { called, Errno, errnoOf } from './libusb.js';

const REQUEST_TYPES = { standard: 0x00, class: 0x20, vendor: 0x40 } as const;
const RECIPIENTS = { device: 0, interface: 1, endpoint: 2, other: 3 } as const;
const SETUP_LENGTH = 8;

/**
 * As much of WebUSB as Bulk-Only needs, on one interface, with no copies. Closing it ends its
 * transfers but keeps the claim, so that recovery lets no other program in.
 */
export abstract class ClaimedDevice implements BulkOnlyDevice, DirectTransfers {
  readonly vendorId: number;
  readonly productId: number;
  readonly configuration: USBConfiguration | null;
  readonly configurations: USBConfiguration[];
  readonly #calls = new Set<Promise<unknown>>();

  protected constructor(descriptors: Descriptors) {
    this.vendorId = descriptors.vendorId;
    this.productId = descriptors.productId;
    this.configuration = descriptors.configuration;
    this.configurations = descriptors.configurations;
  }

  /** Throws with libusb's error number. */
  abstract claim(): void;
  /** Once it is closed. It never rejects. */
  abstract release(): Promise<void>;
  /** Needs no event loop, and may take effect a moment later. */
  abstract releaseAtExit(): void;
  abstract selectAlternateInterface(interfaceNumber: number, setting: number): Promise<void>;
  abstract reset(): Promise<void>;
  protected abstract clearEndpoint(endpoint: number): Promise<void>;
  /** For endpoint 0, `bytes` starts with the setup packet, which the length moved leaves out. */
  protected abstract submit(endpoint: number, bytes: Uint8Array): Promise<Moved>;
  /** Settles once none of them can touch its bytes. */
  protected abstract cancelTransfers(): Promise<unknown>;

  async open(): Promise<void> {}
  async selectConfiguration(): Promise<void> {}
  async claimInterface(): Promise<void> {}

  async close(): Promise<void> {
    await Promise.allSettled([...this.#calls, this.cancelTransfers()]);
  }

  clearHalt(direction: USBDirection, endpointNumber: number): Promise<void> {
    return this.clearEndpoint(addressOf(direction, endpointNumber));
  }

  async controlTransferIn(
    setup: USBControlTransferParameters,
    wanted: number,
  ): Promise<USBInTransferResult> {
    const packet = setupPacket(setup, ENDPOINT_IN, wanted);
    const { status, length } = await this.submit(0, packet);
    return { status, data: viewOf(packet.subarray(SETUP_LENGTH, SETUP_LENGTH + length)) };
  }

  async controlTransferOut(setup: USBControlTransferParameters): Promise<USBOutTransferResult> {
    const { status } = await this.submit(0, setupPacket(setup, 0, 0));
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
    return this.submit(addressOf(direction, endpointNumber), bytes);
  }

  protected async call(start: Parameters<typeof called>[0]): Promise<void> {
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

export function asWebUsbError(error: unknown): DOMException {
  if (error instanceof DOMException) return error;
  const gone = errnoOf(error) === Errno.NO_DEVICE || errnoOf(error) === Errno.TRANSFER_NO_DEVICE;
  return new DOMException((error as Error).message, gone ? 'NotFoundError' : 'NetworkError');
}
