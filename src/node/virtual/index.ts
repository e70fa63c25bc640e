export {
  type FileDriveOptions,
  type FileTapeDrive,
  type ImageFileOptions,
  openVirtualDrive,
} from './file-drive.js';
