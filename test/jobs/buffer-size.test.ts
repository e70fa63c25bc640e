import os from 'node:os';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { TapeDrive } from '../../src/index.js';
import { spareMemory } from '../../src/jobs/backup/spare-memory.js';
import { appendFile, backup } from '../../src/jobs/index.js';
import { MemoryCartridge, timedDrives, VirtualTapeDrive } from '../../src/virtual/index.js';
import { simulatedClock } from '../support/simulated-clock.js';

const [MiB, GiB] = [2 ** 20, 2 ** 30];
const MATCHING = { profile: 'lto', streaming: timedDrives['lto-6'].streaming };
const NOT_MATCHING = {
  profile: { base: 'lto', bufferSize: 128 * MiB },
  streaming: { bytesPerSecond: 160e6, stopCostMs: 3000 },
};
/** A prime, so that no mark keeps its place in a block or in the ring. */
const MARK_EVERY = 65_521;

afterEach(() => {
  vi.restoreAllMocks();
  vi.unstubAllGlobals();
});

function machine({ limit = 0, total = 64 * GiB, free = 32 * GiB }) {
  vi.spyOn(process, 'constrainedMemory').mockReturnValue(limit);
  vi.spyOn(process.memoryUsage, 'rss').mockReturnValue(128 * MiB);
  vi.spyOn(os, 'totalmem').mockReturnValue(total);
  vi.spyOn(os, 'freemem').mockReturnValue(free);
}

function* marksIn(from: number, length: number): Generator<[number, number]> {
  for (let n = Math.ceil(from / MARK_EVERY); n * MARK_EVERY < from + length; n++) {
    yield [n * MARK_EVERY - from, n % 251];
  }
}

const raw = (drive, read, _size, options) => appendFile(drive, { readInto: read }, options);

/** Gives the most MiB that were held between the source and the drive. */
async function run(model, rate: (given: number) => number, size = GiB, options = {}, job = raw) {
  const clock = simulatedClock();
  const cartridge = new MemoryCartridge();
  const partition = cartridge.storage.partitions[0]!;
  let [given, held, wrong] = [0, 0, 0];
  partition.truncate = () => undefined;
  partition.appendBlocks = (data, length, kind) => {
    for (const [at, mark] of marksIn(partition.index.totals.bytes, data.length)) {
      wrong += Number(data[at] !== mark);
    }
    partition.index.append(kind, length);
  };
  const read = async (space: Uint8Array): Promise<number> => {
    const length = Math.min(space.length, 1_000_000, size - given);
    await clock.sleep((length / rate(given)) * 1000);
    for (const [at, mark] of marksIn(given, length)) space[at] = mark;
    given += length;
    held = Math.max(held, given - partition.index.totals.bytes);
    return length;
  };
  const bridge = { directTransfers: true };
  const device = new VirtualTapeDrive({ ...model, cartridge, bridge, clock });
  const drive = await TapeDrive.open(device, { clock });
  await job(drive, read, size, options);
  await drive.close();
  if (job === raw) expect([partition.index.totals.bytes, wrong]).toEqual([size, 0]);
  return held / MiB;
}

describe('in a container that can spare 256 MiB', () => {
  const inContainer = (...args: Parameters<typeof run>) => {
    machine({ limit: GiB + 128 * MiB });
    return run(...args);
  };

  test.each([
    ['is too slow for speed matching', MATCHING, 40e6],
    ['could be matched, on a drive that stops all the same', NOT_MATCHING, 80e6],
  ])('the buffer grows to that for a source that %s', async (_, model, rate) => {
    const held = await inContainer(model, () => rate, 1.5 * GiB);
    expect(held).toBeGreaterThan(0.9 * 256);
    expect(held).toBeLessThanOrEqual(256);
  });

  test('so does that of a backup', async () => {
    const createSha256 = () => ({ update() {}, digest: () => '0'.repeat(64) });
    const job = (drive, read, size) => {
      const file = { path: 'a', type: 'file', size, mtime: 0, open: () => ({ read, close() {} }) };
      return backup(drive, { entries: () => [file] }, { createSha256 });
    };
    expect(await inContainer(MATCHING, () => 40e6, GiB, {}, job)).toBeGreaterThan(200);
  });

  const withOnePause = (given: number): number => (given === 100e6 ? 1e4 : 200e6);
  test.each([
    ['a fast source', NOT_MATCHING, () => 200e6, GiB],
    ['a fast source that pauses once', NOT_MATCHING, withOnePause, GiB],
    ['a source whose speed the drive matches', MATCHING, () => 80e6, GiB],
    ['a small job', MATCHING, () => 10e6, 400 * MiB],
    ['DAT', { ...NOT_MATCHING, profile: 'dat' }, () => 1e6, 600 * MiB],
  ])('it stays at 64 MiB for %s', async (_, model, rate, size) => {
    expect(await inContainer(model, rate, size)).toBeLessThanOrEqual(64);
  });

  test('a size that was asked for is kept', async () => {
    const options = { bufferSize: 16 * MiB };
    expect(await inContainer(MATCHING, () => 10e6, 256 * MiB, options)).toBeLessThanOrEqual(16);
  });

  test('a job goes on if the memory is refused', async () => {
    const refusing = new Proxy(Uint8Array, {
      construct(type, args: [number]) {
        if (typeof args[0] === 'number' && args[0] > 64 * MiB) throw new RangeError('No memory');
        return new type(...args);
      },
    });
    vi.stubGlobal('Uint8Array', refusing);
    expect(await inContainer(MATCHING, () => 40e6)).toBeLessThanOrEqual(64);
  });
});

test('a tight container gets less than 64 MiB from the start', async () => {
  machine({ limit: 192 * MiB });
  expect(await run(MATCHING, () => 1e9, 100 * MiB)).toBeLessThanOrEqual(16);
});

test.each([
  ['no limit, as 0', {}, 8 * GiB],
  ['no limit, as the highest number', { limit: 2 ** 64 }, 8 * GiB],
  ['little that is free', { free: GiB }, GiB / 4],
])('a job in Node spares three quarters of the memory: %s', (_, memory, spare) => {
  machine(memory);
  vi.spyOn(process, 'platform', 'get').mockReturnValue('linux');
  expect(spareMemory()).toBe(spare);
});

test.each([
  [1, 64],
  [undefined, 256],
  [32, 512],
])('a page on a device with %s GiB takes at most %i MiB', (deviceMemory, most) => {
  vi.spyOn(process, 'getBuiltinModule').mockReturnValue(undefined);
  vi.stubGlobal('navigator', { deviceMemory });
  expect(spareMemory()).toBe(most * MiB);
});
