import { hasStatus, messageOf, TapeError } from '../core/error.js';
import { TapeStatus } from '../core/status.js';
import type { ScsiCommand } from '../core/transport.js';
import { withDeadline } from './deadline.js';
import type { BulkOnlyDevice } from './device.js';
import { closed, disconnected, isNamed, protocolFault } from './errors.js';
import { exchange, type Exchange } from './exchange.js';
import { findInterface, type BulkOnlyInterface } from './find-interface.js';
import { Pipes } from './pipes.js';

const GET_MAX_LUN_TIMEOUT_MS = 3_000;
const CONTROL_TIMEOUT_MS = 20_000;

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
    try {
      const running = exchange(this.#pipes, lun, command);
      return await withDeadline(running, command.timeoutMs, (exit) => (this.#abandon = exit));
    } catch (error) {
      throw await this.#recover(error);
    }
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
