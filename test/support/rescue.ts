import { onTestFinished } from 'vitest';
import { TapeDrive } from '../../src/index.js';
import { type CartridgeRecord, MemoryCartridge } from '../../src/virtual/index.js';
import { type VirtualDriveOptions, VirtualTapeDrive } from '../../src/virtual/index.js';

export const BAD = { kind: 'bad' } as const;
export const LOCATE = [0x2b, 0x92];
export const READ_POSITION = 0x34;

export async function driveWith(
  contents: CartridgeRecord[] | MemoryCartridge = [],
  options: VirtualDriveOptions = {},
) {
  const cartridge = Array.isArray(contents) ? new MemoryCartridge({ records: contents }) : contents;
  const device = new VirtualTapeDrive({ cartridge, ...options });
  const drive = await TapeDrive.open(device);
  onTestFinished(() => drive.close().catch(() => undefined));
  return { drive, device, cartridge };
}

/** Drives that differ in all that salvage depends on. */
export const DRIVES = [true, false].flatMap((movesPastBadBlocks) =>
  Object.entries({
    lto: { base: 'lto' },
    dat: { base: 'dat' },
    'fixed blocks': { base: 'travan' },
    'no LOCATE': { base: 'generic', refusedOpcodes: LOCATE },
    'no position': { base: 'generic', refusedOpcodes: [...LOCATE, READ_POSITION] },
  } as const).map(([name, profile]) => ({
    name: `${name}, ${movesPastBadBlocks ? 'moves past' : 'stops before'}`,
    profile: { ...profile, movesPastBadBlocks },
  })),
);
