import { NO_BYTES } from '../core/bytes.js';
import { hasStatus, messageOf, TapeError } from '../core/error.js';
import { TapeStatus } from '../core/status.js';
import type { ScsiCommand } from '../core/transport.js';
import { withDeadline } from './deadline.js';
import type { BulkOnlyDevice } from './device.js';
import { closed, disconnected, isNamed, protocolFault } from './errors.js';
import { exchange, type Exchange } from './exchange.js';
import { findInterface, type BulkOnlyInterface } from './find-interface.js';
import { Pipes } from './pipes.js';
import { queueExchange, resumeExchange, type QueuedExchange } from './queued-exchange.js';

const GET_MAX_LUN_TIMEOUT_MS = 3_000;
const CONTROL_TIMEOUT_MS = 20_000;

export interface Queued {
  readonly exchange: QueuedExchange;
  /** The connection's count when it was queued. */
  readonly resets: number;
}

/** A claimed Bulk-Only interface. It keeps host and device in step, whatever befalls a command. */
export class Connection {
  readonly layout: BulkOnlyInterface;
  lunCount = 1;
  /** How often the device has been reset. A reset reaches every LUN. */
  resets = 0;
  readonly #device: BulkOnlyDevice;
  #pipes: Pipes;
  #lost: TapeError | undefined;
  #abandon: ((reason: TapeError) => void) | undefined;

  private constructor(device: BulkOnlyDevice) {
    this.#device = device;
    this.layout = findInterface(device);
    this.#pipes = new Pipes(device, this.layout);
  }

  /** Sends no reset, since a reset may rewind the tape. */
  static async open(device: BulkOnlyDevice): Promise<Connection> {
    const connection = new Connection(device);
    try {
      await withDeadline(connection.#pipes.open(), CONTROL_TIMEOUT_MS);
      await connection.#countLuns();
    } catch (error) {
      await connection.close();
      throw error;
    }
    return connection;
  }

  get lost(): boolean {
    return this.#lost !== undefined;
  }

  /** One at a time. If this rejects, the device has been reset or is gone. */
  async run(lun: number, command: ScsiCommand): Promise<Exchange> {
    if (this.#lost) throw this.#lost;
    return this.#watch(exchange(this.#pipes, lun, command), command);
  }

  /** How many exchanges the device can queue. */
  get queueLength(): number {
    return this.#pipes.queueLength;
  }

  /** Only behind other exchanges of the queue, or none. Each is given to `finish` in its turn. */
  queue(lun: number, command: ScsiCommand, chained: boolean): Queued | undefined {
    const exchange = queueExchange(this.#pipes, lun, command, chained);
    return exchange && { exchange, resets: this.resets };
  }

  /** As `run`. Undefined if the device never started it. */
  async finish(queued: Queued, lun: number, command: ScsiCommand): Promise<Exchange | undefined> {
    const { exchange, resets } = queued;
    if (resets !== this.resets) {
      // The device may have gone on to it while an earlier one was being given up.
      const end = await withDeadline(exchange.end, CONTROL_TIMEOUT_MS).catch(() => undefined);
      if (end === 'not-run') return undefined;
      throw this.#lost ?? protocolFault('a fault in an earlier command');
    }
    const end = exchange.ended ?? (await this.#watch(exchange.end, command));
    if (end === 'not-run') return undefined;
    if (end !== 'passed') return this.#watch(resumeExchange(exchange, end, lun, command), command);
    const data = command.dataInLength ? exchange.data : NO_BYTES;
    return { outcome: 'passed', data, unsent: 0, residue: 0 };
  }

  /** Queued exchanges that have not started will not. */
  withdraw(): void {
    this.#pipes.withdraw();
  }

  /** Gives up on the running command. */
  abandon(): void {
    this.#abandon?.(closed());
  }

  async close(reason = closed()): Promise<void> {
    this.#lost ??= reason;
    // A device that has gone cannot be closed, and need not be.
    await withDeadline(this.#pipes.close(), CONTROL_TIMEOUT_MS).catch(() => undefined);
  }

  async #watch<T>(running: Promise<T>, { timeoutMs }: ScsiCommand): Promise<T> {
    try {
      return await withDeadline(running, timeoutMs, (exit) => (this.#abandon = exit));
    } catch (error) {
      throw await this.#recover(error);
    }
  }

  async #countLuns(): Promise<void> {
    try {
      this.lunCount = await withDeadline(this.#pipes.countLuns(), GET_MAX_LUN_TIMEOUT_MS);
    } catch (error) {
      if (isNamed(error, 'NotFoundError')) throw disconnected(error);
      if (!this.#pipes.idle) await this.#reopen();
    }
  }

  /** Gives the error that the command ends with. */
  async #recover(fault: unknown): Promise<TapeError> {
    this.resets++;
    try {
      if (isNamed(fault, 'NotFoundError')) throw fault;
      // A transfer that was given up on would take the next reply.
      if (!this.#pipes.idle || !(fault instanceof TapeError)) await this.#reopen();
      await withDeadline(this.#pipes.resetRecovery(), CONTROL_TIMEOUT_MS);
    } catch (error) {
      const gone = disconnected(error);
      await this.close(gone);
      return hasStatus(fault, TapeStatus.IO_TIMEOUT) ? fault : gone;
    }
    if (fault instanceof TapeError) return fault;
    return protocolFault(`a USB error (${messageOf(fault)})`, fault);
  }

  async #reopen(): Promise<void> {
    await withDeadline(this.#pipes.close(), CONTROL_TIMEOUT_MS);
    this.#pipes = new Pipes(this.#device, this.layout);
    await withDeadline(this.#pipes.open(), CONTROL_TIMEOUT_MS);
  }
}
