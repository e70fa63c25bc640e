// The two wrappers of Bulk-Only Transport 1.0, sections 5.1 and 5.2. Unlike SCSI, little-endian.
import { viewOf } from '../core/bytes.js';

const CBW = {
  signature: 0,
  tag: 4,
  dataTransferLength: 8,
  flags: 12,
  lun: 13,
  cbLength: 14,
  cb: 15,
};
const CSW = { signature: 0, tag: 4, dataResidue: 8, status: 12 };
const CBW_SIGNATURE = 0x43425355;
const CSW_SIGNATURE = 0x53425355;
const DATA_IN_FLAG = 0x80;

export const CBW_LENGTH = 31;
export const CSW_LENGTH = 13;
export const MAX_CDB_LENGTH = 16;

export const CswStatus = { PASSED: 0x00, FAILED: 0x01, PHASE_ERROR: 0x02 } as const;

export interface Cbw {
  readonly tag: number;
  readonly dataTransferLength: number;
  readonly dataIn: boolean;
  readonly lun: number;
  readonly cdb: Uint8Array;
  /** At least the CDB's length. More pads it with zeros. */
  readonly cbLength: number;
}

export interface Csw {
  readonly residue: number;
  readonly status: number;
}

export function encodeCbw(cbw: Cbw): Uint8Array {
  const bytes = new Uint8Array(CBW_LENGTH);
  const view = viewOf(bytes);
  view.setUint32(CBW.signature, CBW_SIGNATURE, true);
  view.setUint32(CBW.tag, cbw.tag, true);
  view.setUint32(CBW.dataTransferLength, cbw.dataTransferLength, true);
  bytes[CBW.flags] = cbw.dataIn ? DATA_IN_FLAG : 0;
  bytes[CBW.lun] = cbw.lun;
  bytes[CBW.cbLength] = cbw.cbLength;
  bytes.set(cbw.cdb, CBW.cb);
  return bytes;
}

/** Undefined unless the bytes are a valid CSW for this tag (section 6.3.1). */
export function decodeCsw(bytes: Uint8Array, tag: number): Csw | undefined {
  if (bytes.length !== CSW_LENGTH) return undefined;
  const view = viewOf(bytes);
  if (view.getUint32(CSW.signature, true) !== CSW_SIGNATURE) return undefined;
  if (view.getUint32(CSW.tag, true) !== tag) return undefined;
  return { residue: view.getUint32(CSW.dataResidue, true), status: view.getUint8(CSW.status) };
}
