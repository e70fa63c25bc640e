import { hex, NO_BYTES } from '../../core/bytes.js';
import { commandFor, FLUSH_FIRST } from '../commands/table.js';
import type { FaultPlan } from '../faults.js';
import { hasQuirk } from '../quirks.js';
import { bit, uint } from './fields.js';
import type { Mechanism } from './mechanism.js';
import { cdbLength, isAlwaysAnswered, Op } from './opcodes.js';
import {
  CheckCondition,
  Condition,
  descriptorSense,
  fixedSense,
  type VirtualSense,
} from './sense.js';

export interface Task {
  readonly lun: number;
  readonly cdb: Uint8Array;
  readonly dataOut?: Uint8Array | undefined;
  readonly dataInBuffer?: Uint8Array | undefined;
}

/** How a command ended: with CHECK CONDITION if it has sense. */
export interface Outcome {
  readonly data: Uint8Array;
  readonly sense?: VirtualSense | undefined;
}

export interface LoggedCommand {
  readonly opcode: number;
  /** As `WRITE_FILEMARKS`. */
  readonly name: string;
  readonly cdb: Uint8Array;
  /** Key, ASC and ASCQ in hex, as `3/11/00`, if it ended with CHECK CONDITION. */
  readonly sense: string | undefined;
}

const NAMES = new Map<number, string>(Object.entries(Op).map(([name, opcode]) => [opcode, name]));
const NO_DEVICE_AT_LUN = 0x7f;
const CLEANING_BYTES: Partial<Record<string, number>> = { 'sense-bit': 21, 'sense-byte-26': 26 };

/** The SCSI side of the drive: what comes before any command, and the sense that it leaves. */
export class LogicalUnit {
  log: LoggedCommand[] | undefined;
  readonly #drive: Mechanism;
  readonly #faults: FaultPlan;
  #sense: VirtualSense | undefined;

  constructor(drive: Mechanism, faults: FaultPlan) {
    this.#drive = drive;
    this.#faults = faults;
  }

  async execute(task: Task): Promise<Outcome> {
    const { lun, cdb } = task;
    const outcome = await (lun === 0 ? this.#withFaults(task) : this.#absentLun(task));
    this.#sense = outcome.sense;
    const opcode = uint(cdb, 0);
    const { key, asc = 0, ascq = 0 } = outcome.sense ?? Condition.NONE;
    this.log?.push({
      opcode,
      name: NAMES.get(opcode) ?? `${hex(opcode)}h`,
      cdb,
      sense: outcome.sense && `${hex(key, 1)}/${hex(asc)}/${hex(ascq)}`.toUpperCase(),
    });
    return outcome;
  }

  /** The command failed on its way in or out. An attention that it took is still owed. */
  fail(sense: VirtualSense): void {
    if (this.#sense?.deferred) this.#drive.deferredError = this.#sense;
    else if (this.#sense?.key === Condition.RESET.key) this.#drive.attentions.unshift(this.#sense);
    this.#sense = sense;
  }

  forgetSense(): void {
    this.#sense = undefined;
  }

  async #withFaults(task: Task): Promise<Outcome> {
    const { cdb } = task;
    const drive = this.#drive;
    if (cdb.length > 12 && hasQuirk(drive.profile, 'scsi-2')) drive.reset();
    const owed = isAlwaysAnswered(cdb) ? undefined : this.#takeOwedSense();
    if (owed) return { data: NO_BYTES, sense: owed };
    if (drive.startingFor > 0 && !isAlwaysAnswered(cdb)) {
      drive.startingFor--;
      return { data: NO_BYTES, sense: Condition.STILL_STARTING };
    }
    const fault = this.#faults.forCommand(cdb);
    if (!fault) return this.#run(task);
    if (fault.sense.deferred) drive.tape?.dropBuffer();
    const data = fault.when === 'after' ? (await this.#run(task)).data : NO_BYTES;
    return { data, sense: fault.sense };
  }

  #takeOwedSense(): VirtualSense | undefined {
    const drive = this.#drive;
    const { deferredError, moveError } = drive;
    drive.deferredError = undefined;
    if (deferredError || !moveError || drive.busySense()) {
      return deferredError ?? drive.takeAttention();
    }
    drive.moveError = undefined;
    return { ...moveError, deferred: true };
  }

  async #run({ cdb, dataOut = NO_BYTES, dataInBuffer }: Task): Promise<Outcome> {
    const drive = this.#drive;
    const opcode = uint(cdb, 0);
    if (opcode === Op.REQUEST_SENSE) {
      const sense = this.#sense ?? this.#takeOwedSense() ?? drive.busySense() ?? Condition.NONE;
      return this.#report(cdb, sense);
    }
    const command = commandFor(opcode, drive.profile);
    if (!command) return { data: NO_BYTES, sense: Condition.INVALID_OPCODE };
    drive.beginCommand();
    const { interruption } = drive;
    try {
      if (cdb.length < cdbLength(opcode)) throw new CheckCondition(Condition.INVALID_CDB_FIELD);
      if (FLUSH_FIRST.includes(opcode)) {
        if (drive.tape?.hasUnflushed) {
          await drive.flush();
          // The host may have given up meanwhile, and taken its buffer back.
          dataInBuffer = undefined;
        }
        interruption.throwIfAborted();
        drive.motor?.endWriting();
      }
      return { data: (await command(drive, cdb, dataOut, dataInBuffer)) ?? NO_BYTES };
    } catch (error) {
      if (error instanceof CheckCondition) return { data: error.data, sense: error.sense };
      if (interruption.aborted) return { data: NO_BYTES, sense: Condition.COMMAND_ABORTED };
      drive.storageError = error;
      drive.tape?.keepWithinData();
      drive.noteMediumError(opcode === Op.READ ? 'read' : 'write');
      return { data: NO_BYTES, sense: mediumErrorFor(cdb) };
    }
  }

  async #absentLun(task: Task): Promise<Outcome> {
    const { cdb } = task;
    if (cdb[0] === Op.REQUEST_SENSE) return this.#report(cdb, Condition.NO_SUCH_LUN);
    if (cdb[0] !== Op.INQUIRY) return { data: NO_BYTES, sense: Condition.NO_SUCH_LUN };
    const outcome = await this.#run(task);
    outcome.data.fill(NO_DEVICE_AT_LUN, 0, 1);
    return outcome;
  }

  #report(cdb: Uint8Array, sense: VirtualSense): Outcome {
    const { profile, needsCleaning } = this.#drive;
    const descriptorFormat = bit(cdb, 1, 0x01) || profile.senseFormat === 'descriptor';
    const allocationLength = uint(cdb, 4);
    const bytes = descriptorFormat
      ? descriptorSense(sense)
      : fixedSense(sense, needsCleaning ? CLEANING_BYTES[profile.cleaningSignal] : undefined);
    return { data: bytes.subarray(0, allocationLength) };
  }
}

export function mediumErrorFor([opcode]: Uint8Array): VirtualSense {
  const writes = opcode === Op.WRITE || opcode === Op.WRITE_FILEMARKS || opcode === Op.ERASE;
  return writes ? Condition.WRITE_ERROR : Condition.READ_ERROR;
}
