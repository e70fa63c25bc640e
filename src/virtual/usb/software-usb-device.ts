import { viewOf } from '../../core/bytes.js';
import type { DriveProfile } from '../profiles.js';
import { type BridgeOptions, configurationOf, ENDPOINTS } from './bridge.js';
import type { BulkOnlyTarget } from './bulk-only-target.js';
import type { Endpoints } from './endpoints.js';

const GET_MAX_LUN = 0xfe;
const MASS_STORAGE_RESET = 0xff;
/** WebUSB copies what it is given. Wrappers are copied too; blocks, for speed, are not. */
const COPIED_LENGTH = 512;

export interface DeviceParts {
  readonly profile: DriveProfile;
  readonly bridge: BridgeOptions;
  readonly endpoints: Endpoints;
  readonly target: BulkOnlyTarget;
  readonly onHostReset: () => void;
}

/** WebUSB's rules for a device with one Bulk-Only interface: its states, and its exceptions. */
export class SoftwareUsbDevice implements USBDevice {
  readonly usbVersionMajor = 2;
  readonly usbVersionMinor = 0;
  readonly usbVersionSubminor = 0;
  readonly deviceClass = 0;
  readonly deviceSubclass = 0;
  readonly deviceProtocol = 0;
  readonly deviceVersionMajor = 1;
  readonly deviceVersionMinor = 0;
  readonly deviceVersionSubminor = 0;
  readonly vendorId: number;
  readonly productId: number;
  readonly manufacturerName: string;
  readonly productName: string;
  readonly serialNumber: string;
  readonly configuration: USBConfiguration;
  readonly configurations: USBConfiguration[];
  /** With `directTransfers`: a bulk transfer that sends or fills `bytes` with no copy. */
  readonly transferDirectly?: (
    direction: USBDirection,
    endpointNumber: number,
    bytes: Uint8Array,
  ) => Promise<{ status: USBTransferStatus; length: number }>;
  readonly #parts: DeviceParts;
  #state: 'unplugged' | 'closed' | 'open' | 'claimed' = 'closed';

  /** @internal */
  constructor(parts: DeviceParts) {
    this.#parts = parts;
    this.vendorId = parts.bridge.vendorId;
    this.productId = parts.bridge.productId;
    this.manufacturerName = parts.profile.vendor;
    this.productName = parts.profile.product;
    this.serialNumber = parts.profile.serial;
    this.configuration = configurationOf(parts.bridge, () => this.#state === 'claimed');
    this.configurations = [this.configuration];
    if (parts.bridge.directTransfers) {
      this.transferDirectly = async (direction, endpointNumber, bytes) => {
        if (direction === 'out') {
          const sent = await this.transferOut(endpointNumber, bytes as Uint8Array<ArrayBuffer>);
          return { status: sent.status, length: sent.bytesWritten };
        }
        const { status = 'ok', data } = await this.#submitIn(endpointNumber, bytes.length, bytes);
        return { status, length: data?.byteLength ?? 0 };
      };
    }
  }

  get opened(): boolean {
    return this.#state === 'open' || this.#state === 'claimed';
  }

  get plugged(): boolean {
    return this.#state !== 'unplugged';
  }

  /** Pulls the cable. The drive loses power with it, and so what it had buffered. */
  unplug(): void {
    this.#state = 'unplugged';
    this.#parts.endpoints.abort(new DOMException('A transfer error has occurred.', 'NetworkError'));
    this.#resetPort();
  }

  /** Plugs it in again, closed. */
  plug(): void {
    if (!this.plugged) this.#state = 'closed';
  }

  open(): Promise<void> {
    return this.#when('plugged', () => {
      if (!this.opened) this.#state = 'open';
    });
  }

  close(): Promise<void> {
    return this.#when('plugged', () => this.#release('closed'));
  }

  forget(): Promise<void> {
    return this.plugged ? this.close() : Promise.resolve();
  }

  selectConfiguration(value: number): Promise<void> {
    return this.#when('open', () => requireFound(value === 1, 'configuration'));
  }

  claimInterface(number: number): Promise<void> {
    return this.#when('open', () => {
      requireFound(number === 0, 'interface');
      this.#state = 'claimed';
    });
  }

  releaseInterface(number: number): Promise<void> {
    return this.#when('open', () => {
      requireFound(number === 0, 'interface');
      this.#release('open');
    });
  }

  selectAlternateInterface(number: number, setting: number): Promise<void> {
    return this.#when('claimed', () => requireFound(number === 0 && setting === 0, 'setting'));
  }

  controlTransferIn(
    setup: USBControlTransferParameters,
    length: number,
  ): Promise<USBInTransferResult> {
    return this.#when(setup.recipient === 'interface' ? 'claimed' : 'open', () => {
      const { maxLun } = this.#parts.bridge;
      if (!isClassRequest(setup, GET_MAX_LUN) || maxLun === 'stall') return { status: 'stall' };
      return { status: 'ok', data: viewOf(Uint8Array.of(maxLun).subarray(0, length)) };
    });
  }

  async controlTransferOut(setup: USBControlTransferParameters): Promise<USBOutTransferResult> {
    const { endpoints, target, onHostReset } = this.#parts;
    // A reply that was held back gets out just before the reset.
    endpoints.thaw();
    await this.#when(setup.recipient === 'interface' ? 'claimed' : 'open', () => undefined);
    if (!isClassRequest(setup, MASS_STORAGE_RESET)) return { status: 'stall', bytesWritten: 0 };
    onHostReset();
    target.restart();
    return { status: 'ok', bytesWritten: 0 };
  }

  clearHalt(direction: USBDirection, endpointNumber: number): Promise<void> {
    return this.#when('open', () => {
      const { endpoints, target, bridge } = this.#parts;
      this.#requireEndpoint(direction, endpointNumber);
      if (bridge.clearHaltAborts) endpoints.abort(cancelled());
      if (!target.wedged) endpoints[direction].clearHalt();
    });
  }

  transferIn(endpointNumber: number, length: number): Promise<USBInTransferResult> {
    return this.#submitIn(endpointNumber, length);
  }

  transferOut(endpointNumber: number, data: BufferSource): Promise<USBOutTransferResult> {
    return new Promise((resolve, reject) => {
      this.#requireEndpoint('out', endpointNumber, data.byteLength);
      const view = ArrayBuffer.isView(data)
        ? new Uint8Array(data.buffer, data.byteOffset, data.byteLength)
        : new Uint8Array(data);
      const bytes = view.length < COPIED_LENGTH ? view.slice() : view;
      this.#parts.endpoints.out.submit({ bytes, resolve, reject });
    });
  }

  isochronousTransferIn(): Promise<USBIsochronousInTransferResult> {
    return Promise.reject(new DOMException('No isochronous endpoint.', 'InvalidAccessError'));
  }

  isochronousTransferOut(): Promise<USBIsochronousOutTransferResult> {
    return Promise.reject(new DOMException('No isochronous endpoint.', 'InvalidAccessError'));
  }

  reset(): Promise<void> {
    return this.#when('open', () => {
      this.#parts.endpoints.abort(cancelled());
      this.#resetPort();
    });
  }

  #submitIn(
    endpointNumber: number,
    length: number,
    buffer?: Uint8Array,
  ): Promise<USBInTransferResult> {
    return new Promise((resolve, reject) => {
      this.#requireEndpoint('in', endpointNumber, length);
      this.#parts.endpoints.in.submit({ length, buffer, resolve, reject });
    });
  }

  #resetPort(): void {
    const { endpoints, target, onHostReset } = this.#parts;
    onHostReset();
    target.restart();
    endpoints.in.clearHalt();
    endpoints.out.clearHalt();
  }

  /** The drive itself notices nothing: a reply that nobody took stays for the next transfer. */
  #release(state: 'closed' | 'open'): void {
    this.#state = state;
    this.#parts.endpoints.abort(cancelled());
    this.#parts.endpoints.thaw();
  }

  #when<T>(needed: 'plugged' | 'open' | 'claimed', action: () => T): Promise<T> {
    return new Promise((resolve) => {
      this.#require(needed);
      resolve(action());
    });
  }

  #require(needed: 'plugged' | 'open' | 'claimed'): void {
    if (!this.plugged) throw new DOMException('The device was disconnected.', 'NotFoundError');
    if (needed !== 'plugged' && !this.opened) {
      throw new DOMException('The device must be opened first.', 'InvalidStateError');
    }
    if (needed === 'claimed' && this.#state !== 'claimed') {
      throw new DOMException('The interface has not been claimed.', 'InvalidStateError');
    }
  }

  #requireEndpoint(direction: USBDirection, number: number, length = 0): void {
    this.#require('open');
    requireFound(this.#state === 'claimed' && number === ENDPOINTS[direction], 'claimed endpoint');
    if (length > this.#parts.bridge.maxTransferLength) {
      throw new DOMException('A transfer error has occurred.', 'NetworkError');
    }
  }
}

const cancelled = (): DOMException => new DOMException('The transfer was cancelled.', 'AbortError');

const isClassRequest = (setup: USBControlTransferParameters, request: number): boolean =>
  setup.requestType === 'class' &&
  setup.recipient === 'interface' &&
  setup.request === request &&
  setup.value === 0 &&
  setup.index === 0;

function requireFound(found: boolean, what: string): void {
  if (!found) throw new DOMException(`The device has no such ${what}.`, 'NotFoundError');
}
