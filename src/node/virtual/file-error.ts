import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { reasonOf } from '../files/system.js';

export function imageFileError(action: string, path: string, cause: unknown): TapeError {
  if (cause instanceof TapeError) return cause;
  const message = `Could not ${action} the tape image ${path}: ${reasonOf(cause)}.`;
  return new TapeError(TapeStatus.FILE_ERROR, message, { cause });
}
