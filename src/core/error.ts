import type { Sense } from './sense.js';
import { TapeStatus } from './status.js';

export interface TapeErrorDetails {
  readonly sense?: Sense | undefined;
  readonly remedy?: string | undefined;
  readonly retryWith?: string | undefined;
  readonly cause?: unknown;
}

/** Every failure in this package. The message is plain words for the person at the drive. */
export class TapeError extends Error {
  override readonly name: string = 'TapeError';
  readonly status: TapeStatus;
  readonly sense: Sense | undefined;
  /** What to do about it, where the message alone does not make that clear. */
  readonly remedy: string | undefined;
  /** The job's option that the remedy calls for, such as `salvage`, for a front end to word. */
  readonly retryWith: string | undefined;

  constructor(status: TapeStatus, message: string, details: TapeErrorDetails = {}) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause });
    this.status = status;
    this.sense = details.sense;
    this.remedy = details.remedy;
    this.retryWith = details.retryWith;
  }
}

export function hasStatus(error: unknown, ...statuses: TapeStatus[]): error is TapeError {
  return error instanceof TapeError && statuses.includes(error.status);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** `cause` in other words. Its status and advice stay, unless `details` has others. */
export function reworded(cause: unknown, message: string, details?: TapeErrorDetails): TapeError {
  const known: Partial<TapeError> = cause instanceof TapeError ? cause : {};
  const { status = TapeStatus.FILE_ERROR, sense, remedy, retryWith } = known;
  return new TapeError(status, message, { cause, sense, remedy, retryWith, ...details });
}

export function cancellation(cause?: unknown): TapeError {
  return new TapeError(TapeStatus.CANCELLED, 'Cancelled.', { cause });
}

export function throwIfCancelled(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw cancellation(signal.reason);
}
