/** How a request ended. The names follow Windows' `TAPE_STATUS`; the last group is our own. */
export const TapeStatus = {
  SUCCESS: 'SUCCESS',
  INSUFFICIENT_RESOURCES: 'INSUFFICIENT_RESOURCES',
  NOT_IMPLEMENTED: 'NOT_IMPLEMENTED',
  INVALID_DEVICE_REQUEST: 'INVALID_DEVICE_REQUEST',
  INVALID_PARAMETER: 'INVALID_PARAMETER',
  MEDIA_CHANGED: 'MEDIA_CHANGED',
  BUS_RESET: 'BUS_RESET',
  SETMARK_DETECTED: 'SETMARK_DETECTED',
  FILEMARK_DETECTED: 'FILEMARK_DETECTED',
  BEGINNING_OF_MEDIA: 'BEGINNING_OF_MEDIA',
  END_OF_MEDIA: 'END_OF_MEDIA',
  BUFFER_OVERFLOW: 'BUFFER_OVERFLOW',
  NO_DATA_DETECTED: 'NO_DATA_DETECTED',
  EOM_OVERFLOW: 'EOM_OVERFLOW',
  NO_MEDIA: 'NO_MEDIA',
  IO_DEVICE_ERROR: 'IO_DEVICE_ERROR',
  UNRECOGNIZED_MEDIA: 'UNRECOGNIZED_MEDIA',
  DEVICE_NOT_READY: 'DEVICE_NOT_READY',
  MEDIA_WRITE_PROTECTED: 'MEDIA_WRITE_PROTECTED',
  DEVICE_DATA_ERROR: 'DEVICE_DATA_ERROR',
  NO_SUCH_DEVICE: 'NO_SUCH_DEVICE',
  INVALID_BLOCK_LENGTH: 'INVALID_BLOCK_LENGTH',
  IO_TIMEOUT: 'IO_TIMEOUT',
  DEVICE_NOT_CONNECTED: 'DEVICE_NOT_CONNECTED',
  DATA_OVERRUN: 'DATA_OVERRUN',
  DEVICE_BUSY: 'DEVICE_BUSY',
  REQUIRES_CLEANING: 'REQUIRES_CLEANING',
  CLEANER_CARTRIDGE_INSTALLED: 'CLEANER_CARTRIDGE_INSTALLED',

  /** Nothing may read, write or move relatively until an absolute move. */
  POSITION_UNKNOWN: 'POSITION_UNKNOWN',
  CANCELLED: 'CANCELLED',
  /** The block is encrypted, and the drive has no key or the wrong one. */
  KEY_NEEDED: 'KEY_NEEDED',
  /** The cartridge is write-once, and this would change what it holds. */
  WORM_VIOLATION: 'WORM_VIOLATION',
  /** The system, the browser or the helper does not let this caller do it. */
  ACCESS_DENIED: 'ACCESS_DENIED',
  /** It would destroy data, and nobody agreed to that. */
  CONFIRMATION_NEEDED: 'CONFIRMATION_NEEDED',
  /** Bytes that are not what they should be: an archive, an index, an image, a message. */
  INVALID_FORMAT: 'INVALID_FORMAT',
  /** Past one of the stated limits. */
  LIMIT_EXCEEDED: 'LIMIT_EXCEEDED',
  /** No such tape file, backup or path. */
  NOT_FOUND: 'NOT_FOUND',
  /** A file or folder on the computer could not be read or written. */
  FILE_ERROR: 'FILE_ERROR',
  /** A miniclass routine threw, left an invalid SRB or never completed. */
  MINICLASS_ERROR: 'MINICLASS_ERROR',
} as const;

export type TapeStatus = (typeof TapeStatus)[keyof typeof TapeStatus];

const WARNINGS = [
  TapeStatus.FILEMARK_DETECTED,
  TapeStatus.SETMARK_DETECTED,
  TapeStatus.BEGINNING_OF_MEDIA,
  TapeStatus.END_OF_MEDIA,
  TapeStatus.NO_DATA_DETECTED,
  TapeStatus.REQUIRES_CLEANING,
] as const;

/** Statuses that reach the caller as results, not as errors. */
export type TapeWarning = (typeof WARNINGS)[number];

export function isWarning(status: TapeStatus): status is TapeWarning {
  return (WARNINGS as readonly TapeStatus[]).includes(status);
}
