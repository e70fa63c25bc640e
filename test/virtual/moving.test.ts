import { describe, expect, test } from 'vitest';
import { MemoryCartridge } from '../../src/virtual/index.js';
import { be, block, connect, readyHost } from './host.js';

const B = block(10);
const FM = 'filemark';
//            0  1  2   3  4          5  6   7   8
const TAPE = [B, B, FM, B, 'setmark', B, FM, FM, B];

async function hostAt(address, options = {}) {
  const host = await readyHost({ cartridge: new MemoryCartridge({ records: TAPE }), ...options });
  host.device.moveTo(address);
  return host;
}

const Code = { blocks: 0, filemarks: 1, 'filemarks in a row': 2, end: 3, setmarks: 4 };

test.each([
  [0, 'blocks', 2, 'good', 2],
  [0, 'blocks', 0, 'good', 0],
  [0, 'blocks', 5, '0/00/01 FM 3', 3],
  [4, 'blocks', -3, '0/00/01 FM 2', 2],
  [3, 'blocks', 2, '0/00/03 FM 1', 5],
  [1, 'blocks', -3, '0/00/04 EOM 2', 0],
  [8, 'blocks', 4, '8/00/05 3', 9],
  [0, 'filemarks', 1, 'good', 3],
  [0, 'filemarks', 3, '0/00/03 FM 2', 5],
  [5, 'filemarks', 5, '8/00/05 3', 9],
  [9, 'filemarks', -2, 'good', 6],
  [4, 'filemarks', -3, '0/00/04 EOM 2', 0],
  [5, 'filemarks in a row', 2, 'good', 8],
  [5, 'filemarks in a row', 3, '8/00/05', 9],
  [9, 'filemarks in a row', -2, 'good', 6],
  [0, 'setmarks', 1, 'good', 5],
  [9, 'setmarks', -1, 'good', 4],
  [0, 'setmarks', 2, '8/00/05 1', 9],
  [0, 'end', 0, 'good', 9],
])('from %i, SPACE over %s by %i gives %s at %i', async (from, code, count, sense, to) => {
  const host = await hostAt(from);
  expect([await host.space(Code[code], count), host.device.position.address]).toEqual([sense, to]);
  host.device.moveTo(from);
  const long = await host.sense([0x91, Code[code], 0, 0, ...be(count, 8), 0, 0, 0, 0]);
  expect([long, host.device.position.address]).toEqual([sense, to]);
});

test('a drive without setmarks passes over them, and refuses to write or seek one', async () => {
  const host = await hostAt(0, { profile: 'lto' });
  expect(await host.space(Code['filemarks in a row'], 2)).toBe('good');
  expect(host.device.position.address).toBe(8);
  expect([await host.space(Code.setmarks, 1), await host.mark(1, 2)]).toEqual([
    '5/24/00',
    '5/24/00',
  ]);
});

const locate16 = (type, identifier) => [0x92, type << 3, 0, 0, ...be(identifier, 8), 0, 0, 0, 0];

test.each([
  ['an object', [0x2b, 0, 0, ...be(5, 4), 0, 0, 0], 'good', 5],
  ['past the end', [0x2b, 0, 0, ...be(10, 4), 0, 0, 0], '8/00/05', 9],
  ['a missing partition', [0x2b, 2, 0, ...be(0, 4), 0, 1, 0], '5/24/00', 1],
  ['an object, in 16 bytes', locate16(0, 7), 'good', 7],
  ['a file', locate16(1, 2), 'good', 7],
  ['a missing file', locate16(1, 4), '8/00/05', 9],
  ['the end of data', locate16(3, 0), 'good', 9],
])('LOCATE %s', async (_, cdb, sense, address) => {
  const host = await hostAt(1);
  expect([await host.sense(cdb), host.device.position.address]).toEqual([sense, address]);
});

test('READ POSITION counts objects, marks and what is buffered', async () => {
  const host = await hostAt(7);
  const position = async (form, length) => [
    ...(await host.run([0x34, form, ...be(0, 8)], length)).data,
  ];
  expect(await position(6, 32)).toEqual([...be(0, 8), ...be(7, 8), ...be(2, 8), ...be(1, 8)]);
  await host.write(block(300));
  expect(await position(0, 20)).toEqual([0, 8, 7, 1, 300].flatMap((value) => be(value, 4)));
  await host.rewind();
  expect((await position(0, 20))[0]).toBe(0x80);
});

test('a locked cartridge stays in, and an unloaded one needs a LOAD', async () => {
  const host = await hostAt(3);
  const lock = (on) => host.sense([0x1e, 0, 0, 0, on, 0]);
  const load = (on) => host.sense([0x1b, 0, 0, 0, on, 0]);
  await lock(1);
  expect(await load(0)).toBe('5/53/02');
  await lock(0);
  expect([await load(0), await host.ready()]).toEqual(['good', '2/04/02']);
  expect([await load(1), host.device.position.address]).toEqual(['good', 0]);
  host.device.eject();
  expect([await host.ready(), await load(1)]).toEqual(['2/3A/00', '2/3A/00']);
});

test('a drive asks for cleaning in its own way, until it is cleaned', async () => {
  const dat = await readyHost({ profile: 'dat' });
  const cleaningBit = async () => (await dat.run([3, 0, 0, 0, 96, 0], 96)).data[21];
  dat.device.requestCleaning();
  expect(await cleaningBit()).toBe(0x08);
  dat.device.insert(new MemoryCartridge({ cleaning: true }));
  expect([await dat.ready(), await dat.ready(), await cleaningBit()]).toEqual([
    '6/28/00',
    '2/30/03',
    0,
  ]);

  const lto = await readyHost({ profile: 'lto' });
  lto.device.requestCleaning();
  expect([await lto.sense([0x1b, 0, 0, 0, 0, 0]), await lto.ready()]).toEqual([
    '0/82/82',
    '2/04/02',
  ]);
});

describe('on a clock', () => {
  const instantClock = () => {
    const clock = { time: 0, now: () => clock.time, sleep: async (ms) => void (clock.time += ms) };
    return clock;
  };

  test('a load shows as becoming ready, and ends with an attention', async () => {
    const clock = instantClock();
    const host = await connect({ clock, profile: { durations: { load: 1000 } } });
    expect([await host.ready(), await host.ready()]).toEqual(['6/29/00', '2/04/01']);
    clock.time = 1000;
    expect([await host.ready(), await host.ready()]).toEqual(['6/28/00', 'good']);
  });

  test('an erase reports progress if immediate, and else takes its time', async () => {
    const clock = instantClock();
    const host = await hostAt(3, { clock, profile: { durations: { longErase: 4000 } } });
    expect(await host.sense([0x19, 3, 0, 0, 0, 0])).toBe('good');
    clock.time = 1000;
    const { sense, raw } = await host.run([0, 0, 0, 0, 0, 0]);
    expect([sense, ...raw.subarray(15, 18)]).toEqual(['2/04/07', 0x80, 0x40, 0x00]);
    clock.time = 4000;
    expect([await host.sense([0x19, 1, 0, 0, 0, 0]), clock.time]).toEqual(['good', 8000]);
    expect(host.device.cartridge.layout()).toBe('2x10 FM');
  });

  test.each([
    ['keeps up', 0, 0, 2100],
    ['pauses for less than the buffer lasts', 400, 0, 2100],
    ['pauses for longer', 600, 1, 2400],
  ])('a writer that %s', async (_, pause, stops, total) => {
    const clock = instantClock();
    const streaming = { bytesPerSecond: 1000, stopCostMs: 300 };
    const host = await readyHost({ clock, streaming, profile: { bufferSize: 500 } });
    for (let n = 0; n < 20; n++) {
      if (n === 10) clock.time += pause;
      await host.write(block(100));
    }
    await host.mark();
    expect([host.device.counters.stops, clock.time]).toEqual([stops, total]);
  });
});
