import type { DriveSource } from '../node/helper/drive-source.js';
import { type GlobalOptions, imageOptions } from './context.js';

/** The drives that a helper offers under these options. */
export async function driveSource(options: GlobalOptions): Promise<DriveSource> {
  const { virtual, drive: selector, lun, maxTransfer } = options;
  if (virtual === undefined) {
    const { usbDrives } = await import('../node/helper/usb-drives.js');
    return usbDrives({ selector, lun, maxTransferLength: maxTransfer });
  }
  const { virtualDrive } = await import('../node/helper/virtual-drive.js');
  return virtualDrive(virtual, imageOptions(options));
}
