import { concatBytes, NO_BYTES } from '../../core/bytes.js';
import { type LogicalUnit, mediumErrorFor, type Task } from '../unit/logical-unit.js';
import { isAlwaysAnswered } from '../unit/opcodes.js';
import { Condition, type VirtualSense } from '../unit/sense.js';
import { type BridgeOptions, PACKET_SIZE } from './bridge.js';
import type { Endpoints, OutTransfer } from './endpoints.js';
import { type CommandBlock, CommandStatus, encodeCsw, parseCbw } from './wrappers.js';

/** Padding is not zeros, so that a host which takes it for data is found out. */
const STALE_BYTE = 0xee;

interface Result {
  readonly failed: boolean;
  readonly residue: number;
}

/** The device's side of Bulk-Only Transport: CBW, data, CSW, over and over until a reset. */
export class BulkOnlyTarget {
  /** Faults that wait for the command under way, or else the next. */
  readonly pending = { phaseError: false, mediumError: false };
  /** After an invalid CBW, clearing a halt does nothing until a reset. */
  wedged = false;
  readonly #endpoints: Endpoints;
  readonly #unit: LogicalUnit;
  readonly #bridge: BridgeOptions;
  #session = new AbortController();
  #running: Promise<unknown> = Promise.resolve();

  constructor(endpoints: Endpoints, unit: LogicalUnit, bridge: BridgeOptions) {
    this.#endpoints = endpoints;
    this.#unit = unit;
    this.#bridge = bridge;
    this.restart();
  }

  /** Drops the command under way, and waits for a CBW. */
  restart(): void {
    this.#session.abort();
    const { signal } = (this.#session = new AbortController());
    this.wedged = this.pending.phaseError = false;
    this.#endpoints.thaw();
    this.#serve(signal).catch((error: unknown) => {
      if (!signal.aborted) this.#endpoints.abort(error);
    });
  }

  async #serve(reset: AbortSignal): Promise<void> {
    const endpoints = this.#endpoints;
    await this.#running;
    for (;;) {
      const transfer = await endpoints.next(endpoints.out, reset);
      if (!transfer) continue;
      const command = parseCbw(transfer.bytes);
      endpoints.accept(transfer);
      if (!command) {
        this.wedged = true;
        endpoints.in.halt();
        return endpoints.out.halt();
      }
      endpoints.traffic.commands++;
      await this.#sendStatus(command, await this.#carryOut(command, reset), reset);
    }
  }

  #carryOut(command: CommandBlock, reset: AbortSignal): Promise<Result> | Result {
    const { dataTransferLength, direction } = command;
    if (dataTransferLength > this.#bridge.maxCommandLength) {
      this.pending.phaseError = true;
      this.#endpoints[direction].halt();
      return { failed: true, residue: dataTransferLength };
    }
    const outgoing = direction === 'out' && dataTransferLength > 0;
    return outgoing ? this.#withDataOut(command, reset) : this.#withDataIn(command, reset);
  }

  async #withDataOut(command: CommandBlock, reset: AbortSignal): Promise<Result> {
    const endpoints = this.#endpoints;
    const parts: Uint8Array[] = [];
    let last: OutTransfer | undefined;
    for (let left = command.dataTransferLength; ; endpoints.accept(last)) {
      last = await endpoints.next(endpoints.out, reset);
      if (!last) {
        this.#unit.forgetSense();
        return this.#failed(Condition.DATA_PHASE_ERROR, left);
      }
      left -= last.bytes.length;
      if (left <= 0 || last.bytes.length % PACKET_SIZE !== 0) {
        if (left === 0) break;
        endpoints.accept(last);
        this.pending.phaseError = true;
        return { failed: true, residue: Math.max(0, left) };
      }
      parts.push(last.bytes.slice());
    }
    // The last transfer stays pending while the command runs, so its bytes need no copy.
    const dataOut = parts.length === 0 ? last.bytes : concatBytes([...parts, last.bytes]);
    const task = { lun: command.lun, cdb: command.cdb, dataOut };
    const outcome = await this.#execute(task, reset).finally(() => endpoints.accept(last));
    if (outcome.data.length > 0) this.pending.phaseError = true;
    return { failed: outcome.failed, residue: 0 };
  }

  async #withDataIn(command: CommandBlock, reset: AbortSignal): Promise<Result> {
    const endpoints = this.#endpoints;
    const { shortData, skipsDataPhase, directTransfers } = this.#bridge;
    const { lun, cdb, dataTransferLength: asked } = command;
    const waiting = directTransfers && asked > 0 ? await endpoints.in.peek(reset) : undefined;
    const { data, failed } = await this.#execute(
      { lun, cdb, dataInBuffer: waiting?.buffer },
      reset,
    );
    if (data.length > asked) this.pending.phaseError = true;
    const result = { failed, residue: Math.max(0, asked - data.length) };
    if (asked === 0 || (data.length === 0 && skipsDataPhase)) return result;

    const bytes = shortData === 'pad' ? padded(data, asked) : data.subarray(0, asked);
    for (let sent = 0, ended = false; !ended;) {
      const transfer = await endpoints.next(endpoints.in, reset);
      if (sent >= bytes.length && (sent === 0 || shortData === 'stall' || !transfer)) {
        endpoints.in.halt();
        return result;
      }
      if (!transfer) return this.#failed(Condition.DATA_PHASE_ERROR, asked - sent);
      const length = endpoints.answer(transfer, bytes.subarray(sent), PACKET_SIZE);
      sent += length;
      ended =
        sent >= asked ||
        length < transfer.length ||
        (sent >= bytes.length && sent % PACKET_SIZE > 0);
    }
    if (bytes.length < asked && shortData === 'stall') endpoints.in.halt();
    return result;
  }

  async #execute(task: Task, reset: AbortSignal): Promise<{ data: Uint8Array; failed: boolean }> {
    const { cdb } = task;
    if (this.#takeMediumError(cdb)) {
      this.#unit.forgetSense();
      this.#unit.fail(mediumErrorFor(cdb));
      return { data: NO_BYTES, failed: true };
    }
    const { data, sense } = await (this.#running = this.#unit.execute(task));
    reset.throwIfAborted();
    return { data, failed: sense !== undefined };
  }

  async #sendStatus(command: CommandBlock, result: Result, reset: AbortSignal): Promise<void> {
    const endpoints = this.#endpoints;
    let { beforeStatus } = this.#bridge;
    for (; ; beforeStatus = 'nothing') {
      const transfer = await endpoints.next(endpoints.in, reset);
      if (!transfer) continue;
      if (beforeStatus === 'stall') endpoints.in.halt();
      else if (beforeStatus === 'empty-packet') endpoints.answer(transfer, NO_BYTES, PACKET_SIZE);
      else return void endpoints.answer(transfer, this.#csw(command, result), PACKET_SIZE);
    }
  }

  #csw({ tag, cdb, dataTransferLength }: CommandBlock, result: Result): Uint8Array {
    if (this.#takeMediumError(cdb)) result = this.#failed(mediumErrorFor(cdb), result.residue);
    const residue = { true: result.residue, zero: 0, all: dataTransferLength };
    let status: number = result.failed ? CommandStatus.FAILED : CommandStatus.PASSED;
    if (this.pending.phaseError) status = CommandStatus.PHASE_ERROR;
    this.pending.phaseError = false;
    return encodeCsw(tag, residue[this.#bridge.residue], status);
  }

  #takeMediumError(cdb: Uint8Array): boolean {
    if (!this.pending.mediumError || isAlwaysAnswered(cdb)) return false;
    this.pending.mediumError = false;
    return true;
  }

  #failed(sense: VirtualSense, residue: number): Result {
    this.#unit.fail(sense);
    return { failed: true, residue };
  }
}

function padded(data: Uint8Array, length: number): Uint8Array {
  if (data.length >= length) return data.subarray(0, length);
  const bytes = new Uint8Array(length).fill(STALE_BYTE, data.length);
  bytes.set(data);
  return bytes;
}
