// Steps that several routines share.

import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { requestSense } from '../../scsi/commands.js';
import { decodeSense, SenseKey } from '../../scsi/sense.js';
import type { Step, Steps } from '../generator.js';

const SENSE_LENGTH = 96;

export const UNSUPPORTED: readonly TapeStatus[] = [TapeStatus.INVALID_DEVICE_REQUEST];

/** Why a drive has no cartridge to talk about. */
export const NO_USABLE_CARTRIDGE: readonly TapeStatus[] = [
  TapeStatus.NO_MEDIA,
  TapeStatus.DEVICE_NOT_READY,
  TapeStatus.CLEANER_CARTRIDGE_INSTALLED,
  TapeStatus.UNRECOGNIZED_MEDIA,
];

export const TEST_UNIT_READY: Step = { retries: 8 };

export function requireInteger(name: string, value: number, least: number, most: number): void {
  if (Number.isInteger(value) && value >= least && value <= most) return;
  throw invalid(`The ${name} must be a whole number from ${least} to ${most}, not ${value}.`);
}

export function invalid(message: string): TapeError {
  return new TapeError(TapeStatus.INVALID_PARAMETER, message);
}

export function unknown(name: string, value: unknown): TapeError {
  return invalid(`There is no ${name} “${String(value)}”.`);
}

export function cannot(what: string): TapeError {
  return new TapeError(TapeStatus.INVALID_DEVICE_REQUEST, `This drive cannot ${what}.`);
}

/** Data that a drive may not have, or not now. */
export function* fetchOptional(cdb: Uint8Array, dataIn: number): Steps<Uint8Array | undefined> {
  const { status, data } = yield {
    cdb,
    dataIn,
    tolerate: [...UNSUPPORTED, ...NO_USABLE_CARTRIDGE],
  };
  return status === TapeStatus.SUCCESS ? data : undefined;
}

export function* fetchSense(): Steps<Uint8Array> {
  const cdb = requestSense({ allocationLength: SENSE_LENGTH });
  return (yield { cdb, dataIn: SENSE_LENGTH, tolerate: UNSUPPORTED }).data;
}

export interface LongOperation {
  /** For "This drive cannot ...". */
  readonly what: string;
  readonly cdb: (immed: boolean) => Uint8Array;
  readonly timeout: number;
  /** The caller does not want to wait. */
  readonly immediate: boolean | undefined;
}

/** Starts with the immediate bit and polls, so that there is progress and a way to stop waiting. */
export function* runLong(operation: LongOperation): Steps {
  const { cdb, timeout } = operation;
  const started = yield { cdb: cdb(true), timeout, tolerate: UNSUPPORTED };
  if (started.status !== TapeStatus.SUCCESS) {
    // It may be only the immediate bit that the drive lacks.
    const { status } = yield { cdb: cdb(false), timeout, tolerate: UNSUPPORTED };
    if (status !== TapeStatus.SUCCESS) throw cannot(operation.what);
    return;
  }
  if (operation.immediate) return;

  // The engine waits on both. Some drives pass TEST UNIT READY while still at work, and say so
  // only in their sense.
  yield TEST_UNIT_READY;
  const sense = decodeSense(yield* fetchSense());
  if (sense?.key === SenseKey.MEDIUM_ERROR || sense?.key === SenseKey.HARDWARE_ERROR) {
    const message = `The drive could not ${operation.what}: ${sense.message} (sense ${sense.code}).`;
    throw new TapeError(TapeStatus.IO_DEVICE_ERROR, message);
  }
}
