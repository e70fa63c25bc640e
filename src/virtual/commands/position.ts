import { hasQuirk } from '../quirks.js';
import { bit, flag, pack, saturate, uint } from '../unit/fields.js';
import type { Mechanism } from '../unit/mechanism.js';
import type { MountedTape } from '../unit/mounted-tape.js';
import { Op } from '../unit/opcodes.js';
import { CheckCondition, Condition, refuseCdbIf, type VirtualSense } from '../unit/sense.js';
import type { Command } from './command.js';
import { spaceToEnd } from './space.js';

const Destination = { OBJECT: 0, FILE: 1, END_OF_DATA: 3 } as const;
const Form = { SHORT: 0x00, SHORT_VENDOR_SPECIFIC: 0x01, LONG: 0x06 } as const;

export const rewind: Command = async (drive, cdb) => {
  const immediate = bit(cdb, 1, 0x01);
  drive.readyTape().address = 0;
  await drive.spend('rewind', immediate);
};

export const locate: Command = async (drive, cdb) => {
  const short = cdb[0] === Op.LOCATE;
  const immediate = bit(cdb, 1, 0x01);
  const changePartition = bit(cdb, 1, 0x02);
  const destination = short ? Destination.OBJECT : (uint(cdb, 1) >> 3) & 0x07;
  const identifier = short ? uint(cdb, 3, 4) : uint(cdb, 4, 8);
  const tape = drive.readyTape();
  const partition = changePartition ? uint(cdb, short ? 8 : 3) : tape.partitionNumber;
  const { index } = tape.partitionAt(partition);
  refuseCdbIf(!Object.values<number>(Destination).includes(destination));

  const wanted = destination === Destination.FILE ? index.startOfFile(identifier) : identifier;
  tape.moveTo(partition, Math.min(wanted ?? Infinity, index.count));
  const failure =
    destination === Destination.END_OF_DATA ? spaceToEnd(tape) : failureAt(drive, tape, wanted);
  await drive.spend('locate', immediate);
  if (failure && !immediate) throw new CheckCondition(failure);
  drive.moveError = failure;
};

function failureAt(
  { profile }: Mechanism,
  tape: MountedTape,
  wanted: number | undefined,
): VirtualSense | undefined {
  if (tape.index.count === 0 && hasQuirk(profile, 'blank-tape-fails-locate')) {
    return Condition.END_OF_DATA_NOT_FOUND;
  }
  if (wanted === 0 && hasQuirk(profile, 'blank-check-at-start')) return Condition.END_OF_DATA;
  if (tape.address !== wanted) return tape.endSense;
  const isDamaged = tape.address > 0 && tape.index.runAt(tape.address)?.kind === 'bad';
  return isDamaged && hasQuirk(profile, 'damage-stops-moves')
    ? Condition.POSITIONING_ERROR
    : undefined;
}

export const readPosition: Command = (drive, cdb) => {
  const form = uint(cdb, 1) & 0x1f;
  const tape = drive.readyTape();
  if (form === Form.LONG && drive.profile.longPosition) return longForm(tape);
  refuseCdbIf(form !== Form.SHORT && form !== Form.SHORT_VENDOR_SPECIFIC);
  return shortForm(tape);
};

const endFlags = (tape: MountedTape): number =>
  flag(tape.address === 0, 0x80) | flag(tape.pastEarlyWarning, 0x40);

function shortForm(tape: MountedTape): Uint8Array {
  const { address, firstBuffered, index } = tape;
  const bufferedBytes = index.totalsBefore(address).bytes - index.totalsBefore(firstBuffered).bytes;
  return pack(20, {
    bopAndEop: [0, 1, endFlags(tape)],
    positionError: [0, 1, flag(address > 0xffffffff, 0x02)],
    partitionNumber: [1, 1, tape.partitionNumber],
    firstLogicalObjectLocation: [4, 4, address],
    lastLogicalObjectLocation: [8, 4, firstBuffered],
    objectsInBuffer: [13, 3, saturate(address - firstBuffered, 3)],
    bytesInBuffer: [16, 4, saturate(bufferedBytes, 4)],
  });
}

function longForm(tape: MountedTape): Uint8Array {
  const { filemarks, setmarks } = tape.index.totalsBefore(tape.address);
  return pack(32, {
    bopAndEop: [0, 1, endFlags(tape)],
    partitionNumber: [4, 4, tape.partitionNumber],
    logicalObjectNumber: [8, 8, tape.address],
    logicalFileIdentifier: [16, 8, filemarks],
    logicalSetIdentifier: [24, 8, setmarks],
  });
}
