import { hasStatus, TapeError } from '../core/error.js';
import { TapeStatus } from '../core/status.js';

export function malformed(message: string): TapeError {
  return new TapeError(TapeStatus.INVALID_FORMAT, message);
}

export function pastLimit(message: string): TapeError {
  return new TapeError(TapeStatus.LIMIT_EXCEEDED, message);
}

/** The bytes are at fault, and not the drive or this program. */
export function isBadInput(error: unknown): error is TapeError {
  return hasStatus(error, TapeStatus.INVALID_FORMAT, TapeStatus.LIMIT_EXCEEDED);
}
