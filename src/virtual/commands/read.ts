import { concatBytes, MiB } from '../../core/bytes.js';
import type { Run } from '../../formats/image/object-index.js';
import { isAllZeros } from '../../formats/zeros.js';
import type { DriveProfile } from '../profiles.js';
import { hasQuirk } from '../quirks.js';
import { decryptBlock, decrypts, ENCRYPTION_OVERHEAD, fits, Mode } from '../unit/encryption.js';
import { bit, pack, uint } from '../unit/fields.js';
import type { Mechanism } from '../unit/mechanism.js';
import type { MountedTape } from '../unit/mounted-tape.js';
import { CheckCondition, Condition, refuseCdbIf, type VirtualSense } from '../unit/sense.js';
import { CRC_LENGTH, withCrc } from './block-protection.js';
import type { Command } from './command.js';

/** The drive holds all of one command's data in memory. */
const MAX_READ_LENGTH = 256 * MiB;

export const read: Command = async (drive, cdb, _, dataInBuffer) => {
  const fixed = bit(cdb, 1, 0x01);
  const suppressIncorrectLength = bit(cdb, 1, 0x02);
  const transferLength = uint(cdb, 2, 3);
  const { blockLength } = drive.settings;
  const { minBlockLength, maxBlockLength } = drive.profile;
  const tape = drive.readyTape();
  refuseCdbIf(fixed ? suppressIncorrectLength || !blockLength : minBlockLength === maxBlockLength);
  if (transferLength === 0) return;
  if (fixed) return readFixed(drive, tape, transferLength);

  const { address } = tape;
  const next = nextBlocks(drive, tape);
  if ('key' in next)
    throw (await unrecovered(tape, address, next, transferLength)) ?? stopped(next, transferLength);
  const block = await take(drive, tape, 1, dataInBuffer);
  const data = block.subarray(0, transferLength);
  const information = transferLength - block.length;
  const suppressed = suppressIncorrectLength && (information > 0 || blockLength === 0);
  if (information === 0 || suppressed) return completed(drive, tape, data);
  throw new CheckCondition({ ...Condition.INCORRECT_LENGTH, information }, data);
};

async function readFixed(drive: Mechanism, tape: MountedTape, count: number): Promise<Uint8Array> {
  const { blockLength } = drive.settings;
  refuseCdbIf(count * blockLength > MAX_READ_LENGTH);
  const parts: Uint8Array[] = [];
  const whole = (): Uint8Array => (parts.length === 1 ? parts[0]! : concatBytes(parts));
  for (let left = count; left > 0;) {
    drive.interruption.throwIfAborted();
    const next = nextBlocks(drive, tape);
    if ('key' in next) throw stopped(next, left, whole());
    const takeNext = (blocks: number): Promise<Uint8Array> =>
      take(drive, tape, blocks).catch((error: unknown) => {
        throw error instanceof CheckCondition ? stopped(error.sense, left, whole()) : error;
      });
    const length = next.length - (next.kind === 'encrypted' ? ENCRYPTION_OVERHEAD : 0);
    if (length + (drive.protection.onRead ? CRC_LENGTH : 0) !== blockLength) {
      parts.push((await takeNext(1)).subarray(0, blockLength));
      throw new CheckCondition({ ...Condition.INCORRECT_LENGTH, information: left }, whole());
    }
    const oneByOne = drive.protection.onRead || drive.key;
    const blocks = oneByOne ? 1 : Math.min(left, next.first + next.count - tape.address);
    parts.push(await takeNext(blocks));
    left -= blocks;
  }
  return completed(drive, tape, whole());
}

/** An image may hold the bytes of a bad block. They are sent with the error, as with SSC's TB bit set. */
async function unrecovered(
  tape: MountedTape,
  address: number,
  sense: VirtualSense,
  transferLength: number,
): Promise<CheckCondition | undefined> {
  const run = tape.index.runAt(address);
  if (run?.kind !== 'bad' || run.length === 0 || run.length > transferLength) return undefined;
  const data = await tape.partition.read(address, 1);
  if (isAllZeros(data)) return undefined;
  const information = transferLength - run.length;
  return new CheckCondition({ ...sense, incorrectLength: information > 0, information }, data);
}

function stopped(sense: VirtualSense, residue: number, data?: Uint8Array): CheckCondition {
  const information = sense === Condition.END_OF_MEDIUM ? undefined : residue;
  return new CheckCondition({ ...sense, information }, data);
}

function completed({ profile }: Mechanism, tape: MountedTape, data: Uint8Array): Uint8Array {
  if (!hasQuirk(profile, 'early-warning-on-read') || !tape.pastEarlyWarning) return data;
  throw new CheckCondition({ ...Condition.EARLY_WARNING, information: 0 }, data);
}

function damageSense(profile: DriveProfile): VirtualSense {
  if (hasQuirk(profile, 'damage-reads-as-position-error')) return Condition.POSITIONING_ERROR;
  const isForeign = hasQuirk(profile, 'damage-reads-as-foreign');
  return isForeign ? Condition.INCOMPATIBLE_FORMAT : Condition.READ_ERROR;
}

function keySense({ profile, key }: Mechanism): VirtualSense {
  if (key?.decryptionMode === Mode.RAW) return Condition.NOT_RAW_READABLE;
  return hasQuirk(profile, 'key-required-sense')
    ? Condition.KEY_REQUIRED
    : Condition.CANNOT_DECRYPT;
}

/** The readable blocks at the head; or what stops the read, having moved as the drive would. */
function nextBlocks(drive: Mechanism, tape: MountedTape): Run | VirtualSense {
  for (;;) {
    const run = tape.index.runAt(tape.address);
    switch (run?.kind) {
      case undefined:
        return tape.room <= 0 && hasQuirk(drive.profile, 'bare-end-of-medium')
          ? Condition.END_OF_MEDIUM
          : tape.endSense;
      case 'data':
        return drive.key?.decryptionMode === Mode.ON ? Condition.NOT_ENCRYPTED : run;
      case 'filemark':
        tape.address++;
        return Condition.FILEMARK;
      case 'setmark':
        tape.address++;
        if (drive.settings.reportSetmarks) return Condition.SETMARK;
        break;
      case 'bad':
        if (drive.profile.movesPastBadBlocks) tape.address++;
        drive.noteMediumError('read');
        return damageSense(drive.profile);
      case 'encrypted':
        if (decrypts(drive.key)) return run;
        if (drive.profile.movesPastEncryptedBlocks) tape.address++;
        return keySense(drive);
    }
  }
}

/** The block at the head. The tape stays before one that needs another key, and passes a damaged one. */
async function decrypted(drive: Mechanism, tape: MountedTape): Promise<Uint8Array> {
  const key = drive.key!;
  const stored = await tape.partition.read(tape.address, 1);
  const isRightKey = fits(key, stored);
  try {
    if (isRightKey) return await decryptBlock(key, stored);
    throw new CheckCondition(Condition.WRONG_KEY);
  } catch (error) {
    drive.interruption.throwIfAborted();
    const { movesPastBadBlocks, movesPastEncryptedBlocks } = drive.profile;
    if (isRightKey ? movesPastBadBlocks : movesPastEncryptedBlocks) tape.address++;
    throw error;
  }
}

async function take(
  drive: Mechanism,
  tape: MountedTape,
  count: number,
  into?: Uint8Array,
): Promise<Uint8Array> {
  const isEncrypted = drive.key && tape.index.runAt(tape.address)?.kind === 'encrypted';
  const data = await (isEncrypted
    ? decrypted(drive, tape)
    : tape.partition.read(tape.address, count, into));
  if (drive.motor) await drive.fetch(data.length);
  drive.interruption.throwIfAborted();
  tape.address += count;
  drive.tally.bytesRead += data.length;
  tape.cartridge.usage.bytesRead += data.length;
  return drive.protection.onRead ? withCrc(data) : data;
}

export const readBlockLimits: Command = ({ profile }) =>
  pack(6, {
    maximumBlockLengthLimit: [1, 3, profile.maxBlockLength],
    minimumBlockLengthLimit: [4, 2, profile.minBlockLength],
  });
