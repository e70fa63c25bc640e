// The `usb` package's lower level. Its WebUSB classes are never used: they detach a kernel driver
// by default, copy every transfer, and clear a halt without resetting the host's data toggle.
import { existsSync } from 'node:fs';
import type { usb } from 'usb';
import { messageOf, TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';

export type Libusb = typeof usb;
export type NativeDevice = usb.Device;

/** `libusb_error` is negative, and `libusb_transfer_status` positive. */
export const Errno = {
  ACCESS: -3,
  NO_DEVICE: -4,
  NOT_FOUND: -5,
  BUSY: -6,
  NOT_SUPPORTED: -12,
  TRANSFER_STALL: 4,
  TRANSFER_NO_DEVICE: 5,
  TRANSFER_OVERFLOW: 6,
} as const;

export function errnoOf(error: unknown): number | undefined {
  return (error as { errno?: number } | undefined)?.errno;
}

let loading: Promise<{ usb: Libusb }> | undefined;

/** Loaded only when a real drive is wanted. Rejects where the computer has no USB to offer. */
export async function loadLibusb(): Promise<Libusb> {
  const unusable = (why: string, cause?: unknown): TapeError =>
    new TapeError(TapeStatus.NO_SUCH_DEVICE, why, { cause });
  if (process.platform === 'linux' && !existsSync('/sys/bus/usb')) {
    throw unusable('Linux shows no USB bus');
  }
  loading ??= import('usb');
  const library = await loading.catch((cause: unknown) => {
    throw unusable(`the USB library did not load (${messageOf(cause).split('\n')[0]})`, cause);
  });
  if (library.usb.INIT_ERROR) throw unusable('the USB library could not start');
  return library.usb;
}

/** Runs one of the package's calls that take a callback. */
export function called(start: (done: (error?: Error) => void) => void): Promise<void> {
  return new Promise((resolve, reject) => start((error) => (error ? reject(error) : resolve())));
}
