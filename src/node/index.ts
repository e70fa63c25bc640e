export * from './helper/index.js';
export type { Diagnosis, Problem } from '../core/diagnosis.js';
export type { Remedy } from '../core/remedies.js';
export { diagnose, findDrives, watchDrives, type UsbReport } from './usb/find-drives.js';
export { openUsbDrive, type UsbTransport } from './usb/open-drive.js';
export type { UsbDrive } from './usb/survey.js';
export * from './files/index.js';
export * from './virtual/index.js';
