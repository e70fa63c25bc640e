import { NO_BYTES } from '../core/bytes.js';
import { hasStatus, TapeError } from '../core/error.js';
import type { Sense } from '../core/sense.js';
import { TapeStatus } from '../core/status.js';
import type { ScsiCommand, ScsiResult } from '../core/transport.js';
import { isImmediate, OLD_CDB_LENGTH, requestSense } from '../scsi/commands.js';
import { decodeInquiry, DeviceType, inquiryCdb, type InquiryData } from '../scsi/inquiry.js';
import { RECOVERY_INQUIRY_LENGTH, STANDARD_INQUIRY_LENGTH } from '../scsi/inquiry.js';
import { Opcode } from '../scsi/opcodes.js';
import { additionalSense, decodeSense, SenseKey } from '../scsi/sense.js';
import type { Connection } from './connection.js';
import type { Exchange } from './exchange.js';

const SenseLength = { WHOLE: 96, LEAST: 18 } as const;
const SENSE_TIMEOUT_MS = 60_000;
const PROBE_TIMEOUT_MS = 10_000;
/** Fixed sense 5/20/00: no such command. */
const INVALID_OPCODE = [0x70, 0, 5, 0, 0, 0, 0, 10, 0, 0, 0, 0, 0x20, 0, 0, 0, 0, 0];

export interface LogicalUnit extends InquiryData {
  readonly lun: number;
}

/** The SCSI target behind a connection: turns exchanges into results, fetching sense as needed. */
export class Target {
  readonly connection: Connection;
  #senseLength: number = SenseLength.WHOLE;
  #wholeSenseWorks = false;
  #residuesAreWrong = false;
  #units: LogicalUnit[] | undefined;
  /** The LUNs that may still be carrying out an immediate command. */
  readonly #working = new Set<number>();

  constructor(connection: Connection) {
    this.connection = connection;
  }

  /** `made` is the command's exchange, if that is already over. */
  async execute(lun: number, command: ScsiCommand, made?: Exchange): Promise<ScsiResult> {
    const { cdb } = command;
    const isAtapi = this.connection.layout.leastCdbLength > 0;
    if (isAtapi && cdb.length > OLD_CDB_LENGTH) {
      return { status: 'check-condition', data: NO_BYTES, sense: Uint8Array.from(INVALID_OPCODE) };
    }
    const answer = made ?? (await this.connection.run(lun, command));
    const { outcome, data, unsent, residue } = answer;
    if (outcome === 'no-target') {
      throw new TapeError(TapeStatus.NO_SUCH_DEVICE, `No device answers at SCSI id ${lun}.`);
    }
    if (outcome === 'passed') {
      if (!command.dataOut?.length) this.#judgeResidue(command, answer);
      else if (unsent > 0 || (residue > 0 && !this.#residuesAreWrong)) throw cutShort();
      // Not a filemark: sense that was lost after one may have told of lost data.
      if (isImmediate(cdb) && cdb[0] !== Opcode.WRITE_FILEMARKS) this.#working.add(lun);
      else if (cdb[0] !== Opcode.INQUIRY && cdb[0] !== Opcode.REQUEST_SENSE)
        this.#working.delete(lun);
      return { status: 'good', data };
    }

    const asked = this.#senseLength;
    const bytes = await this.#fetchSense(lun);
    const sense = bytes && decodeSense(bytes);
    // A refused REQUEST SENSE may leave its own sense in place of the command's, even a reset's.
    if (asked !== this.#senseLength && sense?.key === SenseKey.ILLEGAL_REQUEST) {
      return { status: 'check-condition', data };
    }
    if (!sense || isEmpty(sense)) {
      // Bulk-Only has no BUSY status. Only a question is safe to send again on a guess.
      const asks = command.dataInLength
        ? cdb[0] !== Opcode.READ
        : cdb[0] === Opcode.TEST_UNIT_READY;
      if (asks && this.#working.has(lun)) return { status: 'busy', data };
      const message = 'A command failed, and the drive did not say why.';
      throw new TapeError(TapeStatus.IO_DEVICE_ERROR, message);
    }
    // These keys say that the command worked, which it cannot have without its data.
    if (unsent > 0 && !sense.deferred && sense.key <= SenseKey.RECOVERED_ERROR)
      throw cutShort(sense);
    return { status: 'check-condition', data, sense: bytes };
  }

  /** The LUNs that answer INQUIRY. Each is asked once. */
  async listUnits(): Promise<LogicalUnit[]> {
    if (this.#units) return this.#units;
    const units: LogicalUnit[] = [];
    for (let lun = 0; lun < this.connection.lunCount; lun++) {
      const unit = await this.#probe(lun);
      if (unit?.peripheralQualifier === 0) units.push({ ...unit, lun });
    }
    return (this.#units = units);
  }

  async #probe(lun: number): Promise<InquiryData | undefined> {
    const senseLength = this.#senseLength;
    try {
      const unit = await this.#inquire(lun, STANDARD_INQUIRY_LENGTH);
      if (unit?.deviceType !== DeviceType.CD_ROM) return unit;
      return (await this.#inquire(lun, RECOVERY_INQUIRY_LENGTH)) ?? unit;
    } catch (error) {
      // A fault on LUN 0 is the device's. On another it is how some say that nothing is there.
      const { layout, lunCount, lost } = this.connection;
      const isScsiId = layout.bridge?.scsiIdShift !== undefined && lunCount > 1;
      const absent = lun > 0 || isScsiId || hasStatus(error, TapeStatus.NO_SUCH_DEVICE);
      if (lost || !absent) throw error;
      // That no sense came from an empty place says nothing about its length.
      this.#senseLength = senseLength;
      return undefined;
    }
  }

  async #inquire(lun: number, length: number): Promise<InquiryData | undefined> {
    const command = { cdb: inquiryCdb(length), dataInLength: length, timeoutMs: PROBE_TIMEOUT_MS };
    const { status, data } = await this.execute(lun, command);
    return status === 'good' && data.length > 0 ? decodeInquiry(data) : undefined;
  }

  async #fetchSense(lun: number): Promise<Uint8Array | undefined> {
    const length = this.#senseLength;
    // Stays short unless this fetch works: some devices refuse by a fault that ends in a reset.
    if (!this.#wholeSenseWorks) this.#senseLength = SenseLength.LEAST;
    const { outcome, data } = await this.connection.run(lun, {
      cdb: requestSense({ allocationLength: length }),
      dataInLength: length,
      timeoutMs: SENSE_TIMEOUT_MS,
    });
    if (outcome === 'passed' && data.length > 0) {
      this.#senseLength = length;
      this.#wholeSenseWorks = length === SenseLength.WHOLE;
      return data;
    }
    return length === this.#senseLength ? undefined : this.#fetchSense(lun);
  }

  /** A residue past the length is not meaningful (section 6.3.2), nor one on a whole INQUIRY. */
  #judgeResidue({ cdb, dataInLength = 0 }: ScsiCommand, { data, residue }: Exchange): void {
    const wholeInquiry =
      cdb[0] === Opcode.INQUIRY &&
      cdb[1] === 0 &&
      dataInLength === STANDARD_INQUIRY_LENGTH &&
      data.length === dataInLength;
    if (residue > (wholeInquiry ? 0 : dataInLength)) this.#residuesAreWrong = true;
  }
}

function isEmpty(sense: Sense): boolean {
  const flagged = sense.deferred || sense.filemark || sense.endOfMedium || sense.incorrectLength;
  return sense.key === SenseKey.NO_SENSE && additionalSense(sense) === 0 && !flagged;
}

function cutShort(sense?: Sense): TapeError {
  const message = 'The drive took only part of the data that was sent to it.';
  return new TapeError(TapeStatus.IO_DEVICE_ERROR, message, { sense });
}
