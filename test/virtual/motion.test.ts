import { describe, expect, test } from 'vitest';
import { MemoryCartridge, timedDrives } from '../../src/virtual/index.js';
import { fakeClock } from '../support/fake-clock.js';
import { be, block, connect } from './host.js';

const LOAD = [0x1b, 0, 0, 0, 1, 0];
const UNLOAD = [0x1b, 0, 0, 0, 0, 0];

/** Blocks that take no memory, so that a tape can be full. */
function filled(blocks: number, length: number, partitions = 1): MemoryCartridge {
  const cartridge = new MemoryCartridge({ partitions: Array(partitions).fill([]) });
  for (const partition of cartridge.storage.partitions) {
    partition.index.append('data', length, blocks);
    partition.read = () => block(length);
  }
  return cartridge;
}

async function timed(options, cartridge: MemoryCartridge) {
  const clock = fakeClock();
  const host = await connect({ ...options, cartridge, clock });
  while ((await host.ready()) !== 'good') await clock.sleep(100);
  const seconds = async (work: () => Promise<unknown>): Promise<number> => {
    const start = clock.now();
    await work();
    return Math.round(clock.now() - start) / 1000;
  };
  const locate = (address: number, { flags = 0, partition = 0 } = {}) =>
    host.sense([0x2b, flags | 2, 0, ...be(address, 4), 0, partition, 0]);
  return { ...host, clock, seconds, locate };
}

describe('the timed drives agree with their manuals', () => {
  test('DDS-4: 24 s to load, 90 s to search, 80 s to rewind and 20 s to unload', async () => {
    const host = await timed(timedDrives['dds-4'], filled(20_000, 1e6));
    expect(await host.seconds(() => host.space(3))).toBe(90);
    expect(await host.seconds(host.rewind)).toBe(80);
    expect(await host.seconds(() => host.sense(UNLOAD))).toBe(20);
    expect(await host.seconds(() => host.sense(LOAD))).toBe(24);
  });

  test('LTO-6: 12 s to load, 62 s on average to reach a block, and 17 s to unload', async () => {
    const host = await timed(timedDrives['lto-6'], filled(2_500_000, 1e6));
    let total = 0;
    for (let n = 0; n < 499; n++) {
      total += await host.seconds(() => host.locate(2500 + n * 5010));
      await host.rewind();
    }
    expect(total / 499).toBeCloseTo(62, 0);
    expect(await host.seconds(() => host.sense(UNLOAD))).toBe(17);
    expect(await host.seconds(() => host.sense(LOAD))).toBe(12);
  });
});

// A block takes 1 s, the buffer holds 5, and a wrap 100.
const SMALL = {
  profile: {
    bufferSize: 5000,
    densities: [{ code: 1, name: 'SMALL', capacity: 800_000, writable: true }],
  },
  streaming: {
    bytesPerSecond: 1000,
    stopCostMs: 3000,
    winding: { wraps: 8, searchMs: 50_000, rewindMs: 20_000, wrapChangeMs: 7000 },
  },
};
const small = (changes = {}, cartridge = filled(700, 1000)) =>
  timed({ ...SMALL, streaming: { ...SMALL.streaming, ...changes } }, cartridge);

describe('a move', () => {
  test.each([
    ['to where the head is takes no time', 40, 40, 0],
    ['along a wrap takes a stop and its distance', 10, 50, 3 + 20],
    ['back takes the same', 50, 10, 3 + 20],
    ['back by one block still stops', 50, 49, 3 + 0.5],
    ['forward by a little reads through', 50, 52, 0.1 + 2],
    ['into a wrap that runs the other way winds only the difference', 10, 170, 3 + 7 + 10],
    ['across the tape winds nothing', 10, 610, 3 + 7],
    ['past the end of data winds to there', 0, 9999, 3 + 7 + 50],
  ])('%s', async (_, from, to, seconds) => {
    const host = await small();
    await host.locate(from);
    expect(await host.seconds(() => host.locate(to))).toBe(seconds);
    await host.locate(from);
    expect(await host.seconds(() => host.space(0, to - from))).toBe(seconds);
  });

  test('back over a filemark stops the tape, and forward over one does not', async () => {
    const host = await small({}, new MemoryCartridge({ records: ['filemark', 'filemark'] }));
    expect(await host.seconds(() => host.space(1, 2))).toBe(0);
    expect(await host.seconds(() => host.space(1, -1))).toBe(3);
  });

  test.each([false, true])('to unload rewinds first; ejecting: %s', async (unloadEjects) => {
    const profile = { ...SMALL.profile, unloadEjects, durations: { unload: 4000 } };
    const host = await timed({ ...SMALL, profile }, filled(700, 1000));
    await host.locate(50);
    expect(await host.seconds(() => host.sense(UNLOAD))).toBe(3 + 10 + 4);
  });

  test('that is immediate leaves the drive busy for as long', async () => {
    const host = await small();
    expect(await host.seconds(() => host.locate(40, { flags: 1 }))).toBe(0);
    await host.clock.sleep(22_999);
    expect(await host.ready()).toBe('2/04/07');
    await host.clock.sleep(1);
    expect(await host.ready()).toBe('good');
  });

  test.each([
    ['beside it on a serpentine tape', 8, 3 + 7],
    ['after it on a helical one', 1, 3 + 25],
  ])('to the next partition finds that %s', async (_, wraps, seconds) => {
    const winding = { ...SMALL.streaming.winding, wraps };
    const host = await small({ winding }, filled(10, 1000, 2));
    expect(await host.seconds(() => host.locate(0, { partition: 1 }))).toBe(seconds);
  });

  test('takes no time without `winding`, nor does a read', async () => {
    const host = await small({ winding: undefined });
    expect(await host.seconds(() => host.locate(50).then(() => host.read(1000)))).toBe(0);
  });
});

describe.each(['read', 'write'])('a host that does 60 %ss', (direction) => {
  const run = async (msPerBlock: number, slowestBytesPerSecond?: number) => {
    const host = await small(
      { slowestBytesPerSecond },
      filled(direction === 'read' ? 99 : 0, 1000),
    );
    const seconds = await host.seconds(async () => {
      for (let n = 0; n < 60; n++) {
        if (n >= 5) await host.clock.sleep(msPerBlock);
        await (direction === 'read' ? host.read(1000) : host.write(block(1000)));
      }
      if (direction === 'write') await host.mark();
    });
    return { seconds, stops: host.device.counters.stops };
  };

  test('without a pause gets the native rate', async () => {
    expect(await run(0)).toEqual({ seconds: 60.1, stops: 0 });
  });

  test('at half that rate stops the tape again and again', async () => {
    expect((await run(2000)).stops).toBeGreaterThan(10);
  });

  test('is matched down to the lowest speed, and no further', async () => {
    expect((await run(2000, 400)).stops).toBe(0);
    expect((await run(5000, 400)).stops).toBeGreaterThan(10);
  });
});

test('the buffer of a drive that matches speed lasts only so long', async () => {
  const stopsAfter = async (pauseMs: number): Promise<number> => {
    const host = await small({ slowestBytesPerSecond: 500 }, filled(0, 1000));
    for (let n = 0; n < 50; n++) await host.write(block(1000));
    await host.clock.sleep(pauseMs);
    await host.write(block(1000));
    return host.device.counters.stops;
  };
  expect([await stopsAfter(9900), await stopsAfter(10_100)]).toEqual([0, 1]);
});

test('a write pays for a stop after a filemark that waited, and after a read', async () => {
  const host = await small({}, filled(0, 1000));
  const writeFile = () => host.write(block(1000)).then(() => host.mark());
  expect([await host.seconds(writeFile), await host.seconds(writeFile)]).toEqual([1.1, 4]);
  await host.rewind();
  await host.read(1000);
  expect(await host.seconds(writeFile)).toBe(4);
});
