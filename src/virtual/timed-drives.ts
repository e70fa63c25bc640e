// docs/virtual-drive.md gives the source of each figure, and says which are assumed.
import { profiles } from './profiles.js';
import type { VirtualDriveOptions } from './virtual-tape-drive.js';

export type TimedDriveName = 'dds-4' | 'lto-6';

/** Options for drives that take as long as their makers say. */
export const timedDrives: Readonly<
  Record<TimedDriveName, Pick<VirtualDriveOptions, 'profile' | 'streaming'>>
> = {
  'dds-4': {
    profile: {
      base: 'dat',
      densities: profiles.dat.densities.slice(1),
      bufferSize: 10e6,
      durations: { load: 24_000, unload: 20_000 },
    },
    streaming: {
      bytesPerSecond: 2.4e6,
      stopCostMs: 1000,
      winding: { wraps: 1, searchMs: 89_000, rewindMs: 79_000 },
    },
  },
  'lto-6': {
    profile: { base: 'lto', durations: { load: 12_000, unload: 17_000 } },
    streaming: {
      bytesPerSecond: 160e6,
      slowestBytesPerSecond: 54e6,
      stopCostMs: 3000,
      winding: { wraps: 136, searchMs: 88_000, rewindMs: 88_000, wrapChangeMs: 15_000 },
    },
  },
};
