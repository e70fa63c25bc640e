import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import type { ScsiCommand, ScsiResult } from '../../core/transport.js';
import { MAX_TRANSFER_LENGTH, type HelperAccess } from '../../remote/protocol.js';
import { modeSense, read } from '../../scsi/commands.js';
import { EncryptionMode, SET_DATA_ENCRYPTION } from '../../scsi/encryption-pages.js';
import { flag, uint } from '../../scsi/layout.js';
import {
  BLOCK_DESCRIPTOR_LENGTH,
  decodeModeData,
  HEADER_LENGTH,
  ModePage,
  type ModeData,
} from '../../scsi/mode-pages.js';
import { commandName, Opcode } from '../../scsi/opcodes.js';
import { decodeEncryptionStatus } from '../../scsi/security.js';
import { decodeSense, SenseKey } from '../../scsi/sense.js';
import { ALLOWED_COMMANDS, type AllowedCommand } from './allowed-commands.js';

const PAGES_START = HEADER_LENGTH + BLOCK_DESCRIPTOR_LENGTH;
const DESCRIPTOR_LENGTH = uint(3);
const NUMBER_OF_BLOCKS = uint(HEADER_LENGTH + 1, 3);
const SPF = flag(0, 6);
const DENSITY_UNCHANGED = 0x7f;
const STATUS_HEADER = 24;

/** SSC's own pages. A vendor's page can turn the drive into another kind of device. */
const WRITERS_PAGES = new Set<number>([
  ModePage.ERROR_RECOVERY,
  ModePage.DATA_COMPRESSION,
  ModePage.DEVICE_CONFIGURATION,
  ModePage.MEDIUM_PARTITION,
  0x12, // Further partitions, up to 14h
  0x13,
  0x14,
  ModePage.MEDIUM_CONFIGURATION,
]);

/** Decides which commands of one client reach one drive. */
export class CommandPolicy {
  readonly #access: HelperAccess;
  /** Learnt from the client's own commands, since the helper sends none. */
  #mode: ModeData | undefined;
  #isKnownNotToEncrypt = false;

  constructor(access: HelperAccess) {
    this.#access = access;
  }

  /** Throws unless the command may go to the drive. */
  check(command: ScsiCommand): void {
    const { cdb, dataOut, dataInLength = 0 } = command;
    if (dataInLength > MAX_TRANSFER_LENGTH) {
      const message = 'The helper carries at most a 16-byte CDB and 16 MiB of data in one command.';
      throw new TapeError(TapeStatus.INVALID_PARAMETER, message);
    }
    const allowed = ALLOWED_COMMANDS[cdb[0] ?? -1];
    if (!allowed) throw denied(`The helper does not allow ${commandName(cdb)}.`);
    if (allowed.needs === 'write' && this.#access !== 'write') throw readOnly(commandName(cdb));
    const { usage } = allowed;
    if (cdb.length !== usage.length + 1 || usage.some((bits, index) => cdb[index + 1]! & ~bits)) {
      throw denied(`The helper does not allow this form of ${commandName(cdb)}.`);
    }
    // Over Bulk-Only, a drive could take bytes that it did not expect for the next command.
    if (!this.#lengthsAgree(allowed, command)) {
      throw denied(`The helper refused ${commandName(cdb)}: its data does not match its CDB.`);
    }
    if (cdb[0] === Opcode.MODE_SELECT && dataOut) this.#checkModeSelect(dataOut);
    if (cdb[0] === Opcode.SECURITY_PROTOCOL_OUT && dataOut) this.#checkKeyPage(dataOut);
  }

  /** Takes the outcome of each command that was sent; no result if the transport failed. */
  observe({ cdb, dataOut }: ScsiCommand, result?: ScsiResult): void {
    const sense = cdb[0] === Opcode.REQUEST_SENSE ? result?.data : result?.sense;
    const attention = sense && decodeSense(sense)?.key === SenseKey.UNIT_ATTENTION;
    if (cdb[0] === Opcode.SECURITY_PROTOCOL_IN && result?.status === 'good') {
      // An answer that was cut short would read as "off".
      const status =
        result.data.length >= STATUS_HEADER ? decodeEncryptionStatus(result.data) : undefined;
      if (status) this.#isKnownNotToEncrypt = !status.encrypts;
    }
    if (!result || attention || cdb[0] === Opcode.LOAD_UNLOAD) {
      this.#mode = undefined;
    } else if (cdb[0] === Opcode.MODE_SENSE && result.status === 'good') {
      if (modeSense.decode(cdb).pageControl === 0 && hasDescriptor(result.data)) {
        this.#mode = decodeModeData(result.data);
      }
    } else if (cdb[0] === Opcode.MODE_SELECT && dataOut && hasDescriptor(dataOut)) {
      // A drive that reports a problem may still have taken the new block length.
      const blockLength = result.status === 'good' ? decodeSelection(dataOut).blockLength : 0;
      this.#mode &&= { ...this.#mode, blockLength };
    }
  }

  #lengthsAgree({ dataIn, dataOut }: AllowedCommand, command: ScsiCommand): boolean {
    const { cdb, dataInLength = 0 } = command;
    const dataOutLength = command.dataOut?.length ?? 0;
    const [actual, otherWay] = dataIn
      ? [dataInLength, dataOutLength]
      : [dataOutLength, dataInLength];
    const length = dataIn ?? dataOut;
    const stated = length ? length(cdb) : 0;
    if (stated === undefined || otherWay > 0) return false;
    const countsBlocks =
      (cdb[0] === Opcode.READ || cdb[0] === Opcode.WRITE) && read.decode(cdb).fixed;
    if (!countsBlocks || stated === 0) return actual === stated;
    const blockLength = this.#mode?.blockLength;
    return blockLength ? actual === stated * blockLength : actual > 0 && actual % stated === 0;
  }

  #checkModeSelect(list: Uint8Array): void {
    const pages = pageCodesIn(list);
    if (!pages?.every((code) => WRITERS_PAGES.has(code))) {
      throw denied('The helper does not allow these mode parameters.');
    }
    if (this.#access === 'write') return;
    if (pages.length > 0 || !this.#changesOnlyBlockLength(list)) {
      throw readOnly('changing any setting of the drive but its block size');
    }
  }

  /** A reader may have the drive decrypt, but must not change how the next writer's data is written. */
  #checkKeyPage(page: Uint8Array): void {
    const encrypts = SET_DATA_ENCRYPTION.encryptionMode.read(page) !== EncryptionMode.OFF;
    if (this.#access === 'write' || (!encrypts && this.#isKnownNotToEncrypt)) return;
    throw readOnly('turning encryption on or off');
  }

  #changesOnlyBlockLength(list: Uint8Array): boolean {
    if (!this.#mode || !hasDescriptor(list) || NUMBER_OF_BLOCKS.read(list) !== 0) return false;
    const { bufferedMode, speed, densityCode, mediumType } = decodeSelection(list);
    return (
      bufferedMode === this.#mode.bufferedMode &&
      speed === this.#mode.speed &&
      [0, this.#mode.mediumType].includes(mediumType) &&
      [DENSITY_UNCHANGED, this.#mode.densityCode].includes(densityCode)
    );
  }
}

function hasDescriptor(list: Uint8Array): boolean {
  return list.length >= PAGES_START && DESCRIPTOR_LENGTH.read(list) === BLOCK_DESCRIPTOR_LENGTH;
}

/** MODE SELECT leaves the length field zero, which the decoder of MODE SENSE data goes by. */
function decodeSelection(list: Uint8Array): ModeData {
  return decodeModeData(Uint8Array.of(PAGES_START - 1, ...list.subarray(1, PAGES_START)))!;
}

/** Undefined unless the header, the descriptor and the pages fill the list exactly. */
function pageCodesIn(list: Uint8Array): number[] | undefined {
  const descriptorLength = DESCRIPTOR_LENGTH.read(list);
  if (descriptorLength !== 0 && descriptorLength !== BLOCK_DESCRIPTOR_LENGTH) return undefined;
  const codes = [];
  let offset = HEADER_LENGTH + descriptorLength;
  while (offset < list.length) {
    const page = list.subarray(offset);
    codes.push(page[0]! & ModePage.ALL);
    offset += SPF.read(page) ? 4 + uint(2, 2).read(page) : 2 + uint(1).read(page);
  }
  return offset === list.length ? codes : undefined;
}

function denied(message: string): TapeError {
  return new TapeError(TapeStatus.ACCESS_DENIED, message);
}

function readOnly(what: string): TapeError {
  return denied(`You have read-only access to this drive, which rules out ${what}.`);
}
