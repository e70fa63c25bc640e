// What WebUSB throws, translated once.
import { messageOf, TapeError } from '../core/error.js';
import { TapeStatus } from '../core/status.js';

export function isNamed(error: unknown, name: string): boolean {
  return (error as Partial<Error> | undefined)?.name === name;
}

export function disconnected(cause?: unknown): TapeError {
  return new TapeError(TapeStatus.DEVICE_NOT_CONNECTED, 'The drive is no longer connected.', {
    remedy: 'Check its cable and power, then connect to it again.',
    cause,
  });
}

export function closed(): TapeError {
  return new TapeError(TapeStatus.DEVICE_NOT_CONNECTED, 'The drive has been closed.');
}

/** A fault after which host and device are out of step, so that reset recovery must follow. */
export function protocolFault(what: string, cause?: unknown): TapeError {
  return new TapeError(TapeStatus.BUS_RESET, `The drive was reset after ${what}.`, { cause });
}

export function overrun(): TapeError {
  const message = 'The drive sent more data than was asked for, and was reset.';
  return new TapeError(TapeStatus.DATA_OVERRUN, message);
}

export function openingError(step: 'open' | 'claim', cause: unknown): TapeError {
  if (cause instanceof TapeError) return cause;
  if (isNamed(cause, 'NotFoundError')) return disconnected(cause);
  if (isNamed(cause, 'SecurityError')) {
    return step === 'claim'
      ? new TapeError(
          TapeStatus.ACCESS_DENIED,
          'The browser does not let a page use this drive, because it is a mass-storage device.',
          { remedy: 'Run "npx webusb-tape" and connect through the helper.', cause },
        )
      : new TapeError(
          TapeStatus.ACCESS_DENIED,
          'The system gives no permission to use the drive.',
          {
            remedy: 'Run "npx webusb-tape doctor" for the steps that grant it.',
            cause,
          },
        );
  }
  if (isNamed(cause, 'NetworkError')) {
    return new TapeError(
      TapeStatus.DEVICE_BUSY,
      'A system driver, another program or another tab holds the drive.',
      { remedy: 'Close whatever uses it. "npx webusb-tape doctor" names the holder.', cause },
    );
  }
  const message = `The drive could not be opened: ${messageOf(cause)}`;
  return new TapeError(TapeStatus.IO_DEVICE_ERROR, message, { cause });
}
