import { expect, test } from 'vitest';
import { MemoryCartridge } from '../../src/virtual/index.js';
import { block, connect, readyHost } from './host.js';

const withTape = (records, options = {}, profile = {}) =>
  readyHost({ cartridge: new MemoryCartridge({ records, ...options }), profile });

test('a new drive has a reset and a cartridge change queued', async () => {
  const host = await connect();
  expect([await host.ready(), await host.ready(), await host.ready()]).toEqual([
    '6/29/00',
    '6/28/00',
    'good',
  ]);
});

test('what is written reads back, and a write ends the data', async () => {
  const host = await withTape([block(10, 1), block(10, 2), 'filemark', block(10, 3)]);
  await host.space(0, 1);
  expect(await host.write(block(7000, 9))).toBe('good');
  await host.mark();
  expect(host.device.cartridge.layout()).toBe('10 7000 FM');
  await host.space(1, -1);
  await host.space(0, -1);
  expect(await host.read(7000)).toEqual({ data: block(7000, 9), sense: 'good' });
  expect((await host.read(100)).sense).toBe('0/00/01 FM 100');
  expect((await host.read(100)).sense).toBe('8/00/05 100');
});

test('a variable read reports the difference in length, unless told not to', async () => {
  const host = await withTape([block(80), block(5000), block(80), block(1024)]);
  expect(await host.read(4096)).toMatchObject({ data: block(80), sense: '0/00/00 ILI 4016' });
  expect(await host.read(4096)).toMatchObject({ data: block(4096), sense: '0/00/00 ILI -904' });
  expect(await host.read(4096, 2)).toEqual({ data: block(80), sense: 'good' });
  expect((await host.read(4096)).data).toEqual(block(1024));
});

test('a fixed read counts its residue in blocks', async () => {
  const host = await withTape([block(512), block(512), 'filemark', block(512), block(100)]);
  expect((await host.readFixed(1, 512)).sense).toBe('5/24/00');
  await host.setBlockLength(512);
  expect(await host.readFixed(5, 512)).toMatchObject({ data: block(1024), sense: '0/00/01 FM 3' });
  expect((await host.readFixed(5, 512)).sense).toBe('0/00/00 ILI 4');
  expect(await host.sense([0x08, 1, 0xff, 0xff, 0xff, 0], 512)).toBe('5/24/00');
  expect(host.device.position).toEqual({ partition: 0, address: 5, file: 1, block: 2 });
});

test('early warning writes the block, and the physical end does not', async () => {
  const host = await withTape([], { earlyWarningAt: 200, capacity: 350 });
  const results = [];
  for (let n = 0; n < 4; n++) results.push(await host.write(block(100)));
  expect(results).toEqual(['good', '0/00/02 EOM 0', '0/00/02 EOM 0', 'D/00/02 EOM 100']);
  await host.setBlockLength(20);
  expect(await host.writeFixed(5, block(100))).toBe('D/00/02 EOM 3');
  expect(await host.mark()).toBe('0/00/02 EOM 0');
  expect(host.device.cartridge.layout()).toBe('3x100 2x20 FM');
});

test.each([
  ['write-protected', { writeProtected: true }, {}, '7/27/00', '7/27/00'],
  ['WORM', { worm: true }, {}, '7/30/0C', 'good'],
  ['WORM in an AIT drive', { worm: true }, { base: 'ait' }, '3/27/04', 'good'],
  ['two generations old', { density: 0x46 }, { base: 'lto' }, '7/30/05', '7/30/05'],
  ['in a drive that only appends', {}, { appendOnly: true }, '5/50/00', 'good'],
])('a cartridge that is %s', async (_, options, profile, inside, atEnd) => {
  const host = await withTape([block(10), 'filemark'], options, profile);
  await host.space(0, 1);
  expect(await host.write(block(5))).toBe(inside);
  expect(await host.mark()).toBe(inside);
  expect(await host.sense([0x19, 0, 0, 0, 0, 0])).toBe(inside);
  expect(host.device.cartridge.layout()).toBe('10 FM');
  await host.space(3);
  expect(await host.write(block(5))).toBe(atEnd);
});

test.each([
  ['bad', { movesPastBadBlocks: true }, '3/11/00 10', 1],
  ['bad', { movesPastBadBlocks: false }, '3/11/00 10', 0],
  ['encrypted', {}, '7/74/01 10', 0],
  ['encrypted', { movesPastEncryptedBlocks: true }, '7/74/01 10', 1],
])('a block that is %s, with %o', async (kind, profile, sense, address) => {
  const host = await withTape([{ kind }, block(10)], {}, profile);
  expect((await host.read(10)).sense).toBe(sense);
  expect(host.device.position.address).toBe(address);
});

test('a Travan drive takes only blocks of 512 bytes', async () => {
  const host = await readyHost({ profile: 'travan' });
  expect(await host.write(block(512))).toBe('5/24/00');
  expect(await host.setBlockLength(0)).toBe('5/26/00');
  expect(await host.writeFixed(3, block(1536))).toBe('good');
  expect(host.device.cartridge.layout()).toBe('3x512');
});

test('a reset rewinds and loses only what was still in the buffer', async () => {
  const host = await withTape([], {}, { bufferSize: 250 });
  await host.write(block(10));
  await host.mark();
  for (let n = 0; n < 5; n++) await host.write(block(100));
  await host.mark(1, 1);
  host.device.powerCycle();
  expect(await host.ready()).toBe('6/29/00');
  expect(host.device.cartridge.layout()).toBe('10 FM 3x100');
  expect(host.device.position.address).toBe(0);
});

test('a deferred error arrives on the next command, which is not carried out', async () => {
  const host = await withTape([]);
  await host.write(block(10));
  await host.mark();
  await host.write(block(20));
  host.device.deferError();
  expect(await host.sense([0x12, 0, 0, 0, 36, 0], 36)).toBe('good');
  expect(await host.mark()).toBe('deferred 3/0C/00 1');
  expect(host.device.cartridge.layout()).toBe('10 FM');
});
