import { hex, NO_BYTES } from '../../core/bytes.js';
import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import type { ScsiCommand, ScsiResult, ScsiTransport } from '../../core/transport.js';
import { Opcode } from '../../scsi/opcodes.js';
import { loadKoffi, type Koffi } from '../koffi.js';
import { CommandQueue, type Order } from './command-queue.js';
import { THREAD_WINDOW, type Reply } from './command-thread.js';
import type { Completion, Fault, OpenDevice } from './device.js';

const CDB_LENGTHS = { least: 6, most: 16 };
const ScsiStatus = {
  GOOD: 0x00,
  CHECK_CONDITION: 0x02,
  BUSY: 0x08,
  RESERVATION_CONFLICT: 0x18,
  TASK_SET_FULL: 0x28,
} as const;

const FAULTS: Record<Fault['fault'], [TapeStatus, string]> = {
  refused: [TapeStatus.INVALID_PARAMETER, 'The command could not be sent'],
  denied: [TapeStatus.ACCESS_DENIED, 'The system does not allow the command'],
  timeout: [TapeStatus.IO_TIMEOUT, 'The drive did not answer in time, and may have been reset'],
  reset: [TapeStatus.BUS_RESET, 'The system reset the drive'],
  gone: [TapeStatus.DEVICE_NOT_CONNECTED, 'The drive was unplugged or switched off'],
  failed: [TapeStatus.IO_DEVICE_ERROR, 'The system lost the command, and may have reset the drive'],
};

export const loadPassThrough = (): Promise<Koffi> => loadKoffi("The system's SCSI pass-through");

/** Carries SCSI commands through the system's pass-through. It never sends one twice. */
export class PassThroughTransport implements ScsiTransport {
  readonly maxTransferLength: number;
  readonly window: number = THREAD_WINDOW;
  readonly route: string = 'system';
  readonly #queue: CommandQueue;

  private constructor(queue: CommandQueue, limit: number) {
    this.#queue = queue;
    this.maxTransferLength = limit;
  }

  /** `limit` replaces the system's own figure, which may be a guess. Throws an `Obstacle`. */
  static async open<Target>(
    open: OpenDevice<Target>,
    target: Target,
    limit?: number,
  ): Promise<PassThroughTransport> {
    if (limit !== undefined && !(Number.isInteger(limit) && limit > 0 && limit < 2 ** 31)) {
      const message = `The transfer limit must be a whole number from 1 to ${2 ** 31 - 1}, not ${limit}.`;
      throw new TapeError(TapeStatus.INVALID_PARAMETER, message);
    }
    const queue = await CommandQueue.open(await loadPassThrough(), open, target);
    return new PassThroughTransport(queue, limit ?? queue.maxTransferLength);
  }

  execute(command: ScsiCommand): Promise<ScsiResult> {
    return new Promise((resolve, reject) => {
      const { cdb, dataOut, dataInLength = 0, dataInBuffer, timeoutMs, chained = false } = command;
      const detail = whyInvalid(command, this.maxTransferLength);
      const data = detail
        ? NO_BYTES
        : dataOut?.length
          ? dataOut
          : (dataInBuffer?.subarray(0, dataInLength) ?? new Uint8Array(dataInLength));
      const direction = data.length === 0 ? 'none' : data === dataOut ? 'out' : 'in';
      const order: Order<Completion> = {
        cdb: detail ? NO_BYTES : cdb,
        direction: detail ? 'refused' : direction,
        data,
        timeoutMs,
        chained,
        needed: cdb[0] === Opcode.WRITE ? data.length : dataInLength,
        resolve(reply) {
          const isRefused = detail && reply !== 'not-run';
          const result = resultOf(isRefused ? { fault: 'refused', detail } : reply, order);
          if (result instanceof TapeError) reject(result);
          else resolve(result);
        },
        reject,
      };
      this.#queue.push(order);
    });
  }

  close(): Promise<void> {
    return this.#queue.close();
  }
}

/** The system is given bare addresses, so no length may be wrong. */
function whyInvalid(command: ScsiCommand, limit: number): string | undefined {
  const { cdb, dataOut, dataInLength = 0, dataInBuffer, timeoutMs } = command;
  const { least, most } = CDB_LENGTHS;
  if (cdb.length < least || cdb.length > most) return `a CDB has ${least} to ${most} bytes`;
  if (!(timeoutMs > 0)) return 'a timeout must be more than 0';
  if (dataOut?.length && dataInLength) return 'data goes only one way';
  const length = dataOut?.length || dataInLength;
  const room = Math.min(limit, dataOut?.length || (dataInBuffer?.length ?? limit));
  if (Number.isInteger(length) && length >= 0 && length <= room) return undefined;
  return `it can carry 0 to ${room} bytes, not ${length}`;
}

function resultOf(reply: number | Reply, order: Order<Completion>): ScsiResult | TapeError {
  if (typeof reply === 'number') reply = { status: ScsiStatus.GOOD, transferred: reply };
  if (reply === 'not-run') return { status: 'not-run', data: NO_BYTES };
  if ('fault' in reply) {
    const [status, message] = FAULTS[reply.fault];
    return new TapeError(status, `${message} (${reply.detail}).`);
  }
  const { status, transferred, sense } = reply;
  const { data, direction } = order;
  const isOut = direction === 'out';
  const received = isOut ? NO_BYTES : data.subarray(0, Math.max(transferred, 0));
  switch (status) {
    case ScsiStatus.GOOD:
      if (!isOut || transferred >= order.needed) return { status: 'good', data: received };
      return new TapeError(
        TapeStatus.IO_DEVICE_ERROR,
        `The drive took only ${transferred} of ${data.length} bytes.`,
      );
    case ScsiStatus.CHECK_CONDITION:
      return {
        status: 'check-condition',
        data: received,
        sense: sense?.length ? sense : undefined,
      };
    case ScsiStatus.BUSY:
    case ScsiStatus.TASK_SET_FULL:
      return { status: 'busy', data: NO_BYTES };
    case ScsiStatus.RESERVATION_CONFLICT:
      return new TapeError(TapeStatus.ACCESS_DENIED, 'Another computer has reserved the drive.');
    default:
      return new TapeError(
        TapeStatus.IO_DEVICE_ERROR,
        `The drive ended the command with SCSI status ${hex(status)}h.`,
      );
  }
}
