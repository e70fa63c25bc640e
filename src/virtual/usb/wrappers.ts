import { viewOf } from '../../core/bytes.js';

export interface CommandBlock {
  readonly tag: number;
  readonly dataTransferLength: number;
  readonly direction: 'in' | 'out';
  readonly lun: number;
  readonly cdb: Uint8Array;
}

export const CommandStatus = { PASSED: 0, FAILED: 1, PHASE_ERROR: 2 } as const;

const CBW_LENGTH = 31;
const CBW_SIGNATURE = 0x43425355;
const CSW_LENGTH = 13;
const CSW_SIGNATURE = 0x53425355;

/** Undefined unless the CBW is valid and meaningful. */
export function parseCbw(bytes: Uint8Array): CommandBlock | undefined {
  if (bytes.length !== CBW_LENGTH) return undefined;
  const view = viewOf(bytes);
  const signature = view.getUint32(0, true);
  const flags = view.getUint8(12);
  const lun = view.getUint8(13);
  const cdbLength = view.getUint8(14);
  if (signature !== CBW_SIGNATURE || flags & 0x7f || lun > 15) return undefined;
  if (cdbLength < 1 || cdbLength > 16) return undefined;
  return {
    tag: view.getUint32(4, true),
    dataTransferLength: view.getUint32(8, true),
    direction: flags & 0x80 ? 'in' : 'out',
    lun,
    cdb: bytes.slice(15, 15 + cdbLength),
  };
}

export function encodeCsw(tag: number, residue: number, status: number): Uint8Array {
  const bytes = new Uint8Array(CSW_LENGTH);
  const view = viewOf(bytes);
  view.setUint32(0, CSW_SIGNATURE, true);
  view.setUint32(4, tag, true);
  view.setUint32(8, residue, true);
  view.setUint8(12, status);
  return bytes;
}
