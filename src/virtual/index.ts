/// <reference types="w3c-web-usb" preserve="true" />
export {
  deleteStoredCartridge,
  listStoredCartridges,
  openStoredCartridge,
  type StoredCartridge,
} from './browser/stored-cartridge.js';
export { openImageCartridge } from './cartridge/image-cartridge.js';
export type { CartridgeOptions, VirtualCartridge } from './cartridge/cartridge.js';
export {
  type CartridgeRecord,
  MemoryCartridge,
  type MemoryCartridgeOptions,
} from './cartridge/memory-cartridge.js';
export type { VirtualClock } from './clock.js';
export {
  type ArmedFault,
  type CommandFault,
  type Faults,
  TRANSFER_FAULTS,
  type TransferFault,
  type TransferFaultKind,
} from './faults.js';
export { type DriveProfile, type ProfileChoice, type ProfileName, profiles } from './profiles.js';
export { type Quirk, QUIRKS } from './quirks.js';
export { type TimedDriveName, timedDrives } from './timed-drives.js';
export type { LoggedCommand } from './unit/logical-unit.js';
export type { StreamingOptions } from './unit/motor.js';
export type { SavedState } from './unit/saved-state.js';
export type { VirtualSense } from './unit/sense.js';
export type { WindingOptions } from './unit/winding.js';
export type { BridgeOptions } from './usb/bridge.js';
export {
  type VirtualCounters,
  type VirtualDriveOptions,
  type VirtualPosition,
  VirtualTapeDrive,
} from './virtual-tape-drive.js';
