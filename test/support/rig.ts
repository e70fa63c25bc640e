import { TapeDrive, type TapeDriveOptions } from '../../src/index.js';
import {
  MemoryCartridge,
  VirtualTapeDrive,
  type MemoryCartridgeOptions,
  type VirtualDriveOptions,
} from '../../src/virtual/index.js';
import { fakeClock } from './fake-clock.js';

/** Bytes that differ with `seed` and with their place. */
export function pattern(length: number, seed = 1) {
  const bytes = new Uint8Array(length);
  for (let i = 0; i < length; i++) bytes[i] = seed * 31 + i * 7 + (i >> 8);
  return bytes;
}

/** Quicker than `toEqual` on large blocks. */
export const hexOf = (bytes: Uint8Array) => Buffer.from(bytes).toString('hex');

/** A driver on a virtual drive, both on one fake clock, with the commands of opening left out. */
export async function rig(
  options: VirtualDriveOptions & { tape?: MemoryCartridgeOptions; open?: TapeDriveOptions } = {},
) {
  const clock = fakeClock();
  const cartridge = new MemoryCartridge(options.tape);
  const device = new VirtualTapeDrive({ cartridge, clock, logCommands: true, ...options });
  const drive = await TapeDrive.open(device, { clock, ...options.open });
  const opening = device.log.splice(0);
  const sent = (name: string) => device.log.filter((command) => command.name === name);
  return { clock, cartridge, device, drive, opening, sent };
}
