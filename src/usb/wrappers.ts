// The two wrappers of Bulk-Only Transport 1.0, sections 5.1 and 5.2. Unlike SCSI, little-endian.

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

export function encodeCbw(bytes: Uint8Array, cbw: Cbw): Uint8Array {
  writeWord(bytes, CBW.signature, CBW_SIGNATURE);
  writeWord(bytes, CBW.tag, cbw.tag);
  writeWord(bytes, CBW.dataTransferLength, cbw.dataTransferLength);
  bytes[CBW.flags] = cbw.dataIn ? DATA_IN_FLAG : 0;
  bytes[CBW.lun] = cbw.lun;
  bytes[CBW.cbLength] = cbw.cbLength;
  bytes.fill(0, CBW.cb).set(cbw.cdb, CBW.cb);
  return bytes;
}

/** Undefined unless the bytes from `start` to `end` are a valid CSW for this tag (section 6.3.1). */
export function decodeCsw(
  bytes: Uint8Array,
  tag: number,
  start = 0,
  end = bytes.length,
): Csw | undefined {
  if (end - start !== CSW_LENGTH) return undefined;
  if (readWord(bytes, start + CSW.signature) !== CSW_SIGNATURE) return undefined;
  if (readWord(bytes, start + CSW.tag) !== tag) return undefined;
  return { residue: readWord(bytes, start + CSW.dataResidue), status: bytes[start + CSW.status]! };
}

function writeWord(bytes: Uint8Array, offset: number, value: number): void {
  for (let i = 0; i < 4; i++) bytes[offset + i] = value >>> (8 * i);
}

function readWord(bytes: Uint8Array, offset: number): number {
  let value = 0;
  for (let i = 3; i >= 0; i--) value = value * 256 + bytes[offset + i]!;
  return value;
}
