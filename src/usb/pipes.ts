import { NO_BYTES } from '../core/bytes.js';
import type { VendorRequests } from './bridges.js';
import type {
  BulkOnlyDevice,
  DirectTransfers,
  Moved,
  QueuedEnd,
  QueuedExchanges,
} from './device.js';
import { closed, openingError } from './errors.js';
import type { BulkOnlyInterface } from './find-interface.js';
import { CBW_LENGTH, CSW_LENGTH } from './wrappers.js';

const ClassRequest = { GET_MAX_LUN: 0xfe, MASS_STORAGE_RESET: 0xff } as const;
const HIGHEST_LUN = 15;

type Device = BulkOnlyDevice & Partial<DirectTransfers & QueuedExchanges>;

function bytesOf({ data }: USBInTransferResult): Uint8Array {
  return data ? new Uint8Array(data.buffer, data.byteOffset, data.byteLength) : NO_BYTES;
}

/**
 * The control and bulk pipes, from one opening of a device to its closing. Work that outlives its
 * deadline still holds the closed pipes, so it can neither start a transfer nor deliver a reply.
 */
export class Pipes implements VendorRequests {
  readonly layout: BulkOnlyInterface;
  readonly direct: boolean;
  /** Kept from one command to the next, since a new buffer costs more than all else here. */
  readonly wrappers = { cbw: new Uint8Array(CBW_LENGTH), csw: new Uint8Array(CSW_LENGTH) };
  readonly #device: Device;
  #isStarted = true;
  #closed = false;
  #pending = 0;
  #queued = 0;

  constructor(device: Device, layout: BulkOnlyInterface) {
    this.#device = device;
    this.layout = layout;
    this.direct = device.transferDirectly !== undefined;
  }

  /** No transfer is waiting to take the device's next reply. */
  get idle(): boolean {
    return this.#pending + this.#queued === 0;
  }

  async open(): Promise<void> {
    const { configurationValue, interfaceNumber, alternateSetting } = this.layout;
    let step: 'open' | 'claim' = 'open';
    try {
      await this.#use((device) => device.open());
      step = 'claim';
      if (this.#device.configuration?.configurationValue !== configurationValue) {
        await this.#use((device) => device.selectConfiguration(configurationValue));
      }
      await this.#use((device) => device.claimInterface(interfaceNumber));
      const active = this.#device.configuration?.interfaces.find(
        (candidate) => candidate.interfaceNumber === interfaceNumber,
      );
      // Some devices fail a SET_INTERFACE that they do not need.
      if ((active?.alternate?.alternateSetting ?? 0) !== alternateSetting) {
        await this.#use((device) =>
          device.selectAlternateInterface(interfaceNumber, alternateSetting),
        );
      }
      await this.#start();
    } catch (error) {
      throw openingError(step, error);
    }
  }

  /** Releases the interface, and is WebUSB's only sure way to end a pending transfer. */
  async close(): Promise<void> {
    if (this.#closed) return;
    this.#closed = true;
    await this.#device.close();
  }

  send(bytes: Uint8Array): Promise<Moved> {
    const { endpointOut } = this.layout;
    return this.#use(
      (device) =>
        device.transferDirectly?.('out', endpointOut, bytes) ??
        device
          .transferOut(endpointOut, bytes as Uint8Array<ArrayBuffer>)
          .then(({ status, bytesWritten }) => ({ status, length: bytesWritten ?? bytes.length })),
    );
  }

  /** Asks for as much as `buffer` holds. */
  receive(buffer: Uint8Array): Promise<Moved> {
    const { endpointIn } = this.layout;
    return this.#use(
      (device) =>
        device.transferDirectly?.('in', endpointIn, buffer) ??
        device.transferIn(endpointIn, buffer.length).then((result): Moved => {
          const bytes = bytesOf(result);
          if (bytes.length > buffer.length) return { status: 'babble', length: 0 };
          if (!this.#closed) buffer.set(bytes);
          return { status: result.status ?? 'ok', length: bytes.length };
        }),
    );
  }

  /** How many exchanges the device can queue. */
  get queueLength(): number {
    return (!this.#closed && this.#device.queueExchange && this.#device.window) || 0;
  }

  /** Only where there is a `queueLength`. It settles even after closing, to tell whether it ran. */
  async queue(...exchange: Parameters<QueuedExchanges['queueExchange']>): Promise<QueuedEnd> {
    this.#queued++;
    const end = await this.#device.queueExchange!(...exchange);
    this.#queued--;
    return end;
  }

  withdraw(): void {
    // A single transfer has broken the chain already, and its command is to be finished.
    if (this.#pending === 0) this.#device.withdraw?.();
  }

  clearHalt(direction: USBDirection): Promise<void> {
    const { endpointIn, endpointOut } = this.layout;
    return this.#use((device) =>
      device.clearHalt(direction, direction === 'in' ? endpointIn : endpointOut),
    );
  }

  /** Section 5.3.4. A device that refuses the class's reset gets a port reset. */
  async resetRecovery(): Promise<void> {
    const setup = this.#classRequest(ClassRequest.MASS_STORAGE_RESET);
    // Some hosts throw where the standard reports a stall. If the device is gone, `reset` says so.
    const result = await this.#use((device) => device.controlTransferOut(setup)).catch(() => null);
    if (result?.status !== 'ok') {
      await this.#use((device) => device.reset());
      await this.#start();
    }
    await this.clearHalt('in');
    await this.clearHalt('out');
  }

  async countLuns(): Promise<number> {
    const { bridge } = this.layout;
    if (bridge?.countLuns && this.#isStarted) return Math.max(1, await bridge.countLuns(this));
    const answer = await this.#controlIn(this.#classRequest(ClassRequest.GET_MAX_LUN), 1);
    return answer.length === 1 && answer[0]! <= HIGHEST_LUN ? answer[0]! + 1 : 1;
  }

  /** The CBW's LUN byte. */
  addressOf(lun: number): number {
    return this.#isStarted ? lun << (this.layout.bridge?.scsiIdShift ?? 0) : lun;
  }

  vendorIn(request: number, length: number): Promise<Uint8Array> {
    return this.#controlIn(this.#vendorRequest('interface', request, 0), length);
  }

  async vendorOut(recipient: USBRecipient, request: number, value: number): Promise<boolean> {
    const setup = this.#vendorRequest(recipient, request, value);
    return (await this.#use((device) => device.controlTransferOut(setup))).status === 'ok';
  }

  async #start(): Promise<void> {
    this.#isStarted = (await this.layout.bridge?.start?.(this)) ?? true;
  }

  #vendorRequest(
    recipient: USBRecipient,
    request: number,
    value: number,
  ): USBControlTransferParameters {
    const index = recipient === 'interface' ? this.layout.interfaceNumber : 0;
    return { requestType: 'vendor', recipient, request, value, index };
  }

  async #controlIn(setup: USBControlTransferParameters, length: number): Promise<Uint8Array> {
    const result = await this.#use((device) => device.controlTransferIn(setup, length));
    return result.status === 'ok' ? bytesOf(result) : NO_BYTES;
  }

  #classRequest(request: number): USBControlTransferParameters {
    const index = this.layout.interfaceNumber;
    return { requestType: 'class', recipient: 'interface', request, value: 0, index };
  }

  async #use<T>(call: (device: Device) => Promise<T>): Promise<T> {
    if (this.#closed) throw closed();
    this.#pending++;
    try {
      const result = await call(this.#device);
      if (this.#closed) throw closed();
      return result;
    } finally {
      this.#pending--;
    }
  }
}
