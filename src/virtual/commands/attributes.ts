import { concatBytes, MiB } from '../../core/bytes.js';
import { flag, pack, uint } from '../unit/fields.js';
import type { MountedTape } from '../unit/mounted-tape.js';
import { refuseCdbIf } from '../unit/sense.js';
import type { Command } from './command.js';

const Action = { VALUES: 0x00, LIST: 0x01, VOLUMES: 0x02, PARTITIONS: 0x03 } as const;
const FIRST_HOST_ATTRIBUTE = 0x0800;

type Attribute = readonly [identifier: number, length: number, value: number | string];

export const cartridgeSerial = (tape: MountedTape): string =>
  tape.cartridge.options.serial ?? 'VT00000001';

function attributesOf(tape: MountedTape, partition: number): Attribute[] {
  const { usage, options } = tape.cartridge;
  return Object.values<Attribute>({
    remainingCapacityInPartition: [0x0000, 8, tape.remainingIn(partition) / MiB],
    maximumCapacityInPartition: [0x0001, 8, tape.capacityOf(partition) / MiB],
    loadCount: [0x0003, 8, usage.loads],
    totalMebibytesWrittenInMediumLife: [0x0220, 8, usage.bytesWritten / MiB],
    totalMebibytesReadInMediumLife: [0x0221, 8, usage.bytesRead / MiB],
    mediumManufacturer: [0x0400, 8, 'VIRTUAL'],
    mediumSerialNumber: [0x0401, 32, cartridgeSerial(tape)],
    mediumDensityCode: [0x0405, 1, tape.density.code],
    mediumType: [0x0408, 1, flag(options.worm, 0x80)],
    ...(options.barcode !== undefined && { barcode: [0x0806, 32, options.barcode] }),
  });
}

const encode = ([identifier, length, value]: Attribute): Uint8Array =>
  pack(5 + length, {
    attributeIdentifier: [0, 2, identifier],
    readOnly: [2, 1, flag(identifier < FIRST_HOST_ATTRIBUTE, 0x80)],
    formatAscii: [2, 1, flag(typeof value === 'string', 0x01)],
    attributeLength: [3, 2, length],
    attributeValue: [5, length, value],
  });

export const readAttribute: Command = (drive, cdb) => {
  const action = uint(cdb, 1) & 0x1f;
  const partition = uint(cdb, 7);
  const firstAttribute = uint(cdb, 8, 2);
  const allocationLength = uint(cdb, 10, 4);
  const tape = drive.readyTape();
  refuseCdbIf(action > Action.PARTITIONS);
  if (action === Action.VOLUMES || action === Action.PARTITIONS) {
    const count = action === Action.VOLUMES ? 1 : tape.partitionCount;
    const list = pack(4, { availableData: [0, 2, 2], numberAvailable: [3, 1, count] });
    return list.subarray(0, allocationLength);
  }

  const attributes = attributesOf(tape, partition);
  const first = attributes.findIndex(([identifier]) => identifier === firstAttribute);
  refuseCdbIf(action === Action.VALUES && first < 0);
  const body = concatBytes(
    action === Action.VALUES
      ? attributes.slice(first).map(encode)
      : attributes.map(([identifier]) => pack(2, { attributeIdentifier: [0, 2, identifier] })),
  );
  const header = pack(4, { availableData: [0, 4, body.length] });
  return concatBytes([header, body]).subarray(0, allocationLength);
};
