import { NO_BYTES } from '../core/bytes.js';
import { TapeError } from '../core/error.js';
import { TapeStatus } from '../core/status.js';
import { isPlainSuccess } from '../core/transport.js';
import type { ScsiCommand, ScsiResult, ScsiTransport } from '../core/transport.js';
import { DeviceType } from '../scsi/inquiry.js';
import type { Queued } from './connection.js';
import type { BulkOnlyDevice } from './device.js';
import { closed, protocolFault } from './errors.js';
import { SharedDevice } from './shared-device.js';
import type { LogicalUnit, Target } from './target.js';
import { MAX_CDB_LENGTH } from './wrappers.js';

/** How long `close` lets a running command finish, to spare the drive a reset. */
const CLOSING_GRACE_MS = 1_000;
/** One on the wire, and the next ready to follow it. */
const WINDOW = 2;
const HIGHEST_LUN = 15;
const LONGEST_TRANSFER = 2 ** 32 - 1;

export interface BulkOnlyOptions {
  /** By default the first LUN that is a tape drive, else 0. */
  readonly lun?: number | undefined;
  /** The most bytes that one command may carry, for a bridge that fails on more. */
  readonly maxTransferLength?: number | undefined;
}

/** Carries SCSI commands to one logical unit of a USB device. It never sends one twice. */
export class BulkOnlyTransport implements ScsiTransport {
  readonly lun: number;
  readonly maxTransferLength: number | undefined;
  readonly window: number;
  readonly route: string = 'usb';
  readonly #shared: SharedDevice;
  readonly #target: Target;
  #resetsSeen: number;
  #chainBroken = false;
  #running = false;
  /** Commands that were handed to the device's queue, and have not settled. */
  #queued = 0;
  #lastQueued: Promise<ScsiResult> | undefined;
  #closing: Promise<void> | undefined;

  private constructor(shared: SharedDevice, target: Target, lun: number, limit: number) {
    this.#shared = shared;
    this.#target = target;
    this.#resetsSeen = target.connection.resets;
    this.lun = lun;
    this.window = target.connection.queueLength || WINDOW;
    const least = Math.min(limit, target.connection.layout.bridge?.maxTransferLength ?? Infinity);
    this.maxTransferLength = least < Infinity ? least : undefined;
  }

  /** Opens and claims the device. Does not move the tape. */
  static async open(
    device: BulkOnlyDevice,
    options: BulkOnlyOptions = {},
  ): Promise<BulkOnlyTransport> {
    const { maxTransferLength } = options;
    checkRange('The LUN', options.lun ?? 0, 0, HIGHEST_LUN);
    checkRange('The transfer limit', maxTransferLength ?? 1, 1, LONGEST_TRANSFER);
    const shared = SharedDevice.of(device);
    return shared.use(async (target, openLuns) => {
      const lun = options.lun ?? (await firstTapeLun(target));
      if (lun >= target.connection.lunCount) {
        throw new TapeError(TapeStatus.NO_SUCH_DEVICE, `The device has no LUN ${lun}.`);
      }
      if (openLuns.has(lun)) {
        throw new TapeError(TapeStatus.DEVICE_BUSY, 'The drive is already open in this program.');
      }
      openLuns.add(lun);
      return new BulkOnlyTransport(shared, target, lun, maxTransferLength ?? Infinity);
    });
  }

  /** What INQUIRY says of each logical unit. The device is left as open or closed as it was. */
  static listUnits(device: BulkOnlyDevice): Promise<readonly LogicalUnit[]> {
    return SharedDevice.of(device).use((target) => target.listUnits());
  }

  execute(command: ScsiCommand): Promise<ScsiResult> {
    const queued = this.#queue(command);
    const result = this.#shared.enqueue(() => this.#run(command, queued));
    if (queued) this.#lastQueued = result;
    return result;
  }

  close(): Promise<void> {
    if (!this.#closing) {
      if (this.#queued > 0) this.#target.connection.withdraw();
      const grace = setInterval(() => {
        if (this.#running) this.#target.connection.abandon();
      }, CLOSING_GRACE_MS);
      this.#closing = this.#shared
        .release(this.#target, this.lun)
        .finally(() => clearInterval(grace));
    }
    return this.#closing;
  }

  async #run(command: ScsiCommand, queued: Queued | undefined): Promise<ScsiResult> {
    const { connection } = this.#target;
    const wasBroken = this.#chainBroken;
    let isSent = queued !== undefined;
    this.#chainBroken = this.#running = true;
    try {
      const made = queued && (await connection.finish(queued, this.lun, command));
      if (!made) {
        isSent = false;
        if (this.#closing) throw closed();
        if (command.chained && wasBroken) return { status: 'not-run', data: NO_BYTES };
        this.#check(command);
        isSent = true;
        if (connection.resets !== this.#resetsSeen && !connection.lost) {
          throw protocolFault('a fault on another of its logical units');
        }
      }
      const result = await this.#target.execute(this.lun, command, made);
      if (this.#closing !== undefined) throw closed();
      this.#chainBroken = !isPlainSuccess(command, result);
      return result;
    } finally {
      this.#running = false;
      if (queued) this.#queued--;
      if (isSent) this.#resetsSeen = connection.resets;
    }
  }

  /** Hands the command to a device that has a queue, unless that could let it run out of turn. */
  #queue(command: ScsiCommand): Queued | undefined {
    const { connection } = this.#target;
    const follows = this.#queued > 0;
    const { last } = this.#shared;
    if (connection.queueLength === 0 || (last && last !== this.#lastQueued)) return undefined;
    if (this.#closing || connection.resets !== this.#resetsSeen) return undefined;
    // Behind others, it is the device that knows whether the chain holds.
    if (follows ? !command.chained : command.chained && this.#chainBroken) return undefined;
    try {
      this.#check(command);
    } catch {
      // It is refused in its turn.
      return undefined;
    }
    const queued = connection.queue(this.lun, command, follows);
    if (queued) this.#queued++;
    return queued;
  }

  #check({ cdb, dataOut, dataInLength = 0, dataInBuffer, timeoutMs }: ScsiCommand): void {
    const limit = this.maxTransferLength ?? LONGEST_TRANSFER;
    const room = dataOut?.length ? 0 : (dataInBuffer?.length ?? limit);
    checkRange("A CDB's length", cdb.length, 1, MAX_CDB_LENGTH);
    checkRange('The number of bytes to send', dataOut?.length ?? 0, 0, limit);
    checkRange('The number of bytes to receive', dataInLength, 0, Math.min(room, limit));
    if (!(timeoutMs > 0)) {
      throw new TapeError(TapeStatus.INVALID_PARAMETER, 'A timeout must be more than 0.');
    }
  }
}

async function firstTapeLun(target: Target): Promise<number> {
  if (target.connection.lunCount === 1) return 0;
  const units = await target.listUnits();
  return units.find((unit) => unit.deviceType === DeviceType.TAPE)?.lun ?? 0;
}

function checkRange(name: string, value: number, least: number, most: number): void {
  if (Number.isInteger(value) && value >= least && value <= most) return;
  const message = `${name} must be a whole number from ${least} to ${most}, not ${value}.`;
  throw new TapeError(TapeStatus.INVALID_PARAMETER, message);
}
