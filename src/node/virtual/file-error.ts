import { getSystemErrorMap } from 'node:util';
import { messageOf, TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';

export const codeOf = (error: unknown): string | undefined => (error as NodeJS.ErrnoException).code;

export function imageFileError(action: string, path: string, cause: unknown): TapeError {
  if (cause instanceof TapeError) return cause;
  const { errno = 0 } = cause as NodeJS.ErrnoException;
  const reason = getSystemErrorMap().get(errno)?.[1] ?? messageOf(cause);
  const message = `Could not ${action} the tape image ${path}: ${reason}.`;
  return new TapeError(TapeStatus.FILE_ERROR, message, { cause });
}
