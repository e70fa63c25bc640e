// The contract between the class driver and a miniclass. See docs/miniclass.md.

import type { Sense } from '../core/sense.js';
import type { TapeStatus } from '../core/status.js';
import type { InquiryData } from '../scsi/inquiry.js';
import type * as P from './parameters.js';
import type { Srb } from './srb.js';

/** What a routine returns when it has not finished. */
export const TapeAction = {
  SEND_SRB_AND_CALLBACK: 'SEND_SRB_AND_CALLBACK',
  CHECK_TEST_UNIT_READY: 'CHECK_TEST_UNIT_READY',
  CALLBACK: 'CALLBACK',
} as const;

export type TapeAction = (typeof TapeAction)[keyof typeof TapeAction];

export const RetryFlags = {
  /** The low word is the number of resends allowed. */
  RETRY_MASK: 0xffff,
  IGNORE_ERRORS: 0x10000,
  RETURN_ERRORS: 0x20000,
} as const;

/** A routine that gives something leaves it here before it returns success. */
export interface Gives<Result> {
  result?: Result;
}

export interface RoutineParameters {
  createPartition: P.CreatePartitionParameters;
  erase: P.EraseParameters;
  getDriveParameters: Gives<P.DriveParameters>;
  setDriveParameters: P.DriveSettings;
  getMediaParameters: Gives<P.MediaParameters>;
  setMediaParameters: P.MediaSettings;
  getMediaTypes: Gives<P.MediaTypes>;
  getPosition: P.GetPositionParameters & Gives<P.ReportedPosition>;
  setPosition: P.SetPositionParameters;
  getStatus: object;
  prepare: P.PrepareParameters;
  writeMarks: P.WriteMarksParameters;
  wmiOperations: { readonly method: P.WmiMethod } & Gives<P.WmiResults[P.WmiMethod]>;
}

export type RoutineName = keyof RoutineParameters;

export interface RoutineCall<Parameters, Minitape = unknown, Command = unknown> {
  readonly minitapeExtension: Minitape;
  readonly commandExtension: Command;
  readonly parameters: Parameters;
  readonly srb: Srb;
  readonly callNumber: number;
  readonly lastStatus: TapeStatus;
  retryFlags: number;
  /** With a failing status: a sentence that tells the user why. */
  reason?: string;
}

/** `TAPE_PROCESS_COMMAND_ROUTINE`. It does no I/O, and returns at once. */
export type Routine<Parameters, Minitape = unknown, Command = unknown> = (
  call: RoutineCall<Parameters, Minitape, Command>,
) => TapeAction | TapeStatus;

export interface FailedAttempt<Minitape = unknown> {
  readonly minitapeExtension: Minitape;
  readonly cdb: Uint8Array;
  readonly sense: Sense | undefined;
  /** What the generic mapping made of it. */
  readonly status: TapeStatus;
}

export interface ReadWriteCall<Minitape = unknown> {
  readonly minitapeExtension: Minitape;
  readonly direction: 'read' | 'write';
  /** In bytes. */
  readonly length: number;
}

export type Routines<Minitape, Command> = {
  readonly [Name in RoutineName]: Routine<RoutineParameters[Name], Minitape, Command>;
};

/** `TAPE_INIT_DATA_EX`: all that the class driver knows of one drive family. */
export interface Miniclass<Minitape = unknown, Command = unknown> extends Omit<
  Routines<Minitape, Command>,
  'wmiOperations'
> {
  readonly family: string;
  /** Whether this miniclass claims the drive. */
  verifyInquiry(inquiry: InquiryData): boolean;
  createMinitapeExtension?(inquiry: InquiryData): Minitape;
  createCommandExtension?(): Command;
  /** In seconds, for an SRB that sets none. */
  readonly defaultTimeOutValue: number;
  /** In seconds. Default 900. */
  readonly readWriteTimeOutValue?: number;
  /** In seconds: how long to wait for a drive that is becoming ready. Default 14,000. */
  readonly loadTimeOutValue?: number;
  /** Sees every failed attempt, and may return another status for it. */
  tapeError?(attempt: FailedAttempt<Minitape>): TapeStatus | undefined;
  /** Called when the cartridge may have changed, to drop what was known of the last one. */
  mediaChanged?(minitapeExtension: Minitape): void;
  preProcessReadWrite?(call: ReadWriteCall<Minitape>): unknown;
  readonly wmiOperations?: Routines<Minitape, Command>['wmiOperations'];
}

/** A miniclass whose extensions are its own business. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type AnyMiniclass = Miniclass<any, any>;
