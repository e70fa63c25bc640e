// Ways to learn where the tape stands.
import type { ReportedPosition } from '../../class-driver/parameters.js';
import { hasStatus, type TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import type { TapeSession } from '../../drive/tape-session.js';
import { isBadBlock } from '../reading/tape-file.js';

export function isUnreadable(error: unknown): error is TapeError {
  return isBadBlock(error) || hasStatus(error, TapeStatus.UNRECOGNIZED_MEDIA);
}

export function isUnsupported(error: unknown): boolean {
  return hasStatus(error, TapeStatus.NOT_IMPLEMENTED, TapeStatus.INVALID_DEVICE_REQUEST);
}

/** What lies just ahead, by a read. That moves the tape unless it is the end of data. */
export async function readAhead(
  tape: TapeSession,
  signal: AbortSignal | undefined,
): Promise<'end-of-data' | 'something' | 'unreadable'> {
  try {
    return (await tape.readBlock({ signal })).kind === 'end-of-data' ? 'end-of-data' : 'something';
  } catch (error) {
    if (isUnreadable(error)) return 'unreadable';
    throw error;
  }
}

/** Undefined if the drive cannot tell. */
export async function askPosition(
  tape: TapeSession,
  signal: AbortSignal | undefined,
): Promise<ReportedPosition | undefined> {
  try {
    return await tape.getPosition({ type: 'logical' }, { signal });
  } catch (error) {
    const cannotTell = isUnsupported(error) || hasStatus(error, TapeStatus.POSITION_UNKNOWN);
    if (cannotTell && !tape.position.lost) return undefined;
    throw error;
  }
}
