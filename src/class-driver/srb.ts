import { MiB } from '../core/bytes.js';
import { TapeStatus } from '../core/status.js';

export const MAX_SRB_BUFFER = MiB;
const MAX_CDB_LENGTH = 16;
const MIN_CDB_LENGTH = 6;

/** A SCSI request block, which a routine fills in. Each request gets a new one. */
export interface Srb {
  readonly cdb: Uint8Array;
  cdbLength: number;
  dataBuffer: Uint8Array | null;
  dataTransferLength: number;
  /** Without it, data comes in or there is none. */
  dataOut: boolean;
  /** In seconds. */
  timeOutValue: number;
  /** How much of `dataBuffer` the last command that asked for data filled. */
  bytesReceived: number;
}

export function createSrb(): Srb {
  return {
    cdb: new Uint8Array(MAX_CDB_LENGTH),
    cdbLength: 0,
    dataBuffer: null,
    dataTransferLength: 0,
    dataOut: false,
    timeOutValue: 0,
    bytesReceived: 0,
  };
}

export function tapeClassZeroMemory(bytes: Uint8Array): void {
  bytes.fill(0);
}

/** Gives the SRB a zeroed buffer and sets its transfer length. */
export function tapeClassAllocateSrbBuffer(srb: Srb, length: number): TapeStatus {
  if (!Number.isInteger(length) || length < 0) return TapeStatus.INVALID_PARAMETER;
  if (length > MAX_SRB_BUFFER) return TapeStatus.INSUFFICIENT_RESOURCES;
  srb.dataBuffer = new Uint8Array(length);
  srb.dataTransferLength = length;
  return TapeStatus.SUCCESS;
}

/** What is wrong with an SRB, if anything. */
export function faultOf(srb: Srb): string | undefined {
  const within = (value: number, least: number, most: number): boolean =>
    Number.isInteger(value) && value >= least && value <= most;
  if (!within(srb.cdbLength, MIN_CDB_LENGTH, MAX_CDB_LENGTH)) return 'CDB length';
  if (!within(srb.dataTransferLength, 0, srb.dataBuffer?.length ?? 0)) return 'transfer length';
  if (!(srb.timeOutValue > 0 && srb.timeOutValue < Infinity)) return 'timeout';
  return undefined;
}
