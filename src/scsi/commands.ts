// Command descriptor blocks, under the names and at the offsets of SSC-4 and SPC-4.

import { bits, decode, encode, flag, int, uint } from './layout.js';
import type { Changes, Layout, Values } from './layout.js';
import { Opcode } from './opcodes.js';

export interface Command<L extends Layout> {
  (values?: Changes<L>): Uint8Array;
  decode(cdb: Uint8Array): Values<L>;
}

export function command<L extends Layout>(opcode: number, length: number, layout: L): Command<L> {
  const build = (values: Changes<L> = {}): Uint8Array => {
    const cdb = new Uint8Array(length);
    cdb[0] = opcode;
    return encode(layout, cdb, values);
  };
  return Object.assign(build, { decode: (cdb: Uint8Array) => decode(layout, cdb) });
}

/** The longest CDB that ATAPI and SCSI-2 have. Their bridges may hang on more. */
export const OLD_CDB_LENGTH = 12;
/** The most that a 24-bit length can say. */
export const MAX_TRANSFER_LENGTH = 0xffffff;
/** The most that SPACE's signed 24-bit count can say. */
export const MAX_SPACE_COUNT = 0x7fffff;

export const SpaceCode = {
  BLOCKS: 0,
  FILEMARKS: 1,
  SEQUENTIAL_FILEMARKS: 2,
  END_OF_DATA: 3,
  SETMARKS: 4,
  SEQUENTIAL_SETMARKS: 5,
} as const;

export const PositionForm = { SHORT: 0, SHORT_VENDOR_SPECIFIC: 1, LONG: 6 } as const;

export const testUnitReady = command(Opcode.TEST_UNIT_READY, 6, {});

export const rewind = command(Opcode.REWIND, 6, { immed: flag(1, 0) });

export const requestSense = command(Opcode.REQUEST_SENSE, 6, { allocationLength: uint(4) });

export const formatMedium = command(Opcode.FORMAT_MEDIUM, 6, {
  immed: flag(1, 0),
  format: bits(2, 0, 4),
});

export const readBlockLimits = command(Opcode.READ_BLOCK_LIMITS, 6, {});

// SILI is left off: with it on, some USB drives report a short block as full size.
export const read = command(Opcode.READ, 6, { fixed: flag(1, 0), transferLength: uint(2, 3) });

export const write = command(Opcode.WRITE, 6, { fixed: flag(1, 0), transferLength: uint(2, 3) });

export const writeFilemarks = command(Opcode.WRITE_FILEMARKS, 6, {
  immed: flag(1, 0),
  wsmk: flag(1, 1),
  count: uint(2, 3),
});

export const space = command(Opcode.SPACE, 6, { code: bits(1, 0, 4), count: int(2, 3) });

export const inquiry = command(Opcode.INQUIRY, 6, {
  evpd: flag(1, 0),
  pageCode: uint(2),
  allocationLength: uint(3, 2),
});

export const modeSelect = command(Opcode.MODE_SELECT, 6, {
  pf: flag(1, 4),
  parameterListLength: uint(4),
});

export const erase = command(Opcode.ERASE, 6, { long: flag(1, 0), immed: flag(1, 1) });

export const modeSense = command(Opcode.MODE_SENSE, 6, {
  pageControl: bits(2, 6, 2),
  pageCode: bits(2, 0, 6),
  subpageCode: uint(3),
  allocationLength: uint(4),
});

export const loadUnload = command(Opcode.LOAD_UNLOAD, 6, {
  immed: flag(1, 0),
  load: flag(4, 0),
  reten: flag(4, 1),
});

export const preventAllowMediumRemoval = command(Opcode.PREVENT_ALLOW_MEDIUM_REMOVAL, 6, {
  prevent: flag(4, 0),
});

export const locate = command(Opcode.LOCATE, 10, {
  immed: flag(1, 0),
  cp: flag(1, 1),
  bt: flag(1, 2),
  logicalObjectIdentifier: uint(3, 4),
  partition: uint(8),
});

export const locate16 = command(Opcode.LOCATE_16, 16, {
  immed: flag(1, 0),
  cp: flag(1, 1),
  partition: uint(3),
  logicalObjectIdentifier: uint(4, 8),
});

export const readPosition = command(Opcode.READ_POSITION, 10, { serviceAction: bits(1, 0, 5) });

export const reportDensitySupport = command(Opcode.REPORT_DENSITY_SUPPORT, 10, {
  media: flag(1, 0),
  allocationLength: uint(7, 2),
});

export const logSense = command(Opcode.LOG_SENSE, 10, {
  pageControl: bits(2, 6, 2),
  pageCode: bits(2, 0, 6),
  allocationLength: uint(7, 2),
});

export const readAttribute = command(Opcode.READ_ATTRIBUTE, 16, {
  partitionNumber: uint(7),
  firstAttributeIdentifier: uint(8, 2),
  allocationLength: uint(10, 4),
});

export const writeAttribute = /* @__PURE__ */ command(Opcode.WRITE_ATTRIBUTE, 16, {
  writeThrough: flag(1, 0),
  partitionNumber: uint(7),
  parameterListLength: uint(10, 4),
});

export const REPORT_SUPPORTED_OPERATION_CODES = 0x0c;

export const maintenanceIn = command(Opcode.MAINTENANCE_IN, 12, {
  serviceAction: bits(1, 0, 5),
  rctd: flag(2, 7),
  allocationLength: uint(6, 4),
});

const IMMED_IN_BIT_0: readonly number[] = [
  Opcode.REWIND,
  Opcode.FORMAT_MEDIUM,
  Opcode.WRITE_FILEMARKS,
  Opcode.LOAD_UNLOAD,
  Opcode.LOCATE,
  Opcode.LOCATE_16,
];

/** Whether the drive answers before it has finished. */
export function isImmediate(cdb: Uint8Array): boolean {
  if (cdb[0] === Opcode.ERASE) return erase.decode(cdb).immed;
  return IMMED_IN_BIT_0.includes(cdb[0]!) && rewind.decode(cdb).immed;
}
