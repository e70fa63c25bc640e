import { viewOf } from '../../core/bytes.js';
import type { TransferFault } from '../faults.js';
import { Pipe, type Transfer } from './pipe.js';

export interface InTransfer extends Transfer<USBInTransferResult> {
  readonly length: number;
  /** Where the bytes must go, for `transferDirectly`. */
  readonly buffer?: Uint8Array | undefined;
}

export interface OutTransfer extends Transfer<USBOutTransferResult> {
  readonly bytes: Uint8Array;
}

export interface Traffic {
  /** Bulk transfers that the drive has come to. */
  transfers: number;
  commands: number;
  /** All bulk bytes, wrappers included: to the host, and from it. */
  bytesIn: number;
  bytesOut: number;
}

/** The two bulk endpoints from the device's side, with the faults that strike one transfer. */
export class Endpoints {
  readonly traffic: Traffic = { transfers: 0, commands: 0, bytesIn: 0, bytesOut: 0 };
  readonly in = new Pipe<InTransfer>((it) => it.resolve({ status: 'stall', data: undefined }));
  readonly out = new Pipe<OutTransfer>((it) => it.resolve({ status: 'stall', bytesWritten: 0 }));
  readonly #strike: () => TransferFault | undefined;
  #babble = false;
  #thaw: (() => void) | undefined;

  /** `strike` is called once for each transfer, carries out any fault beyond USB, and gives it. */
  constructor(strike: () => TransferFault | undefined) {
    this.#strike = strike;
  }

  /** Waits for the next transfer, which stays queued. Undefined if a fault stalled it. */
  async next<Pending extends Transfer<never>>(
    pipe: Pipe<Pending>,
    reset: AbortSignal,
  ): Promise<Pending | undefined> {
    for (;;) {
      reset.throwIfAborted();
      const transfer = pipe.first;
      if (!transfer) {
        await pipe.peek(reset);
        continue;
      }
      this.traffic.transfers++;
      const kind = this.#strike()?.kind;
      if (kind === 'stall') return void pipe.halt();
      if (kind === 'babble') this.#babble = true;
      if (kind === 'timeout') await new Promise<void>((resolve) => (this.#thaw = resolve));
      reset.throwIfAborted();
      if (pipe.first === transfer) return transfer;
    }
  }

  /** Answers an IN transfer with as much of `bytes` as it takes, and gives that length. */
  answer(transfer: InTransfer, bytes: Uint8Array, packetSize: number): number {
    const waits = this.in.first === transfer;
    const { buffer } = transfer;
    let data = bytes.subarray(0, transfer.length);
    if (
      waits &&
      buffer &&
      (data.buffer !== buffer.buffer || data.byteOffset !== buffer.byteOffset)
    ) {
      buffer.set(data);
      data = buffer.subarray(0, data.length);
    }
    // A transfer that ends inside a packet overflows, and the rest of that packet is lost.
    const overflows = bytes.length > data.length && data.length % packetSize !== 0;
    const status = overflows || this.#babble ? 'babble' : 'ok';
    this.#babble = false;
    this.traffic.bytesIn += data.length;
    if (waits) this.in.shift();
    transfer.resolve({ status, data: viewOf(data) });
    return overflows ? Math.ceil(data.length / packetSize) * packetSize : data.length;
  }

  accept(transfer: OutTransfer): void {
    this.traffic.bytesOut += transfer.bytes.length;
    if (this.out.first === transfer) this.out.shift();
    transfer.resolve({ status: 'ok', bytesWritten: transfer.bytes.length });
  }

  /** Lets a transfer that the `timeout` fault holds go on: its reply comes late. */
  thaw(): void {
    this.#thaw?.();
  }

  abort(error: unknown): void {
    this.in.abort(error);
    this.out.abort(error);
  }
}
