import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { MemoryCartridge } from '../../src/virtual/index.js';
import { be, block, cbw, connect, readyHost } from './host.js';

const HEADER = [0, 0, 0x10, 0];
const toHex = (bytes) => [...bytes].map((byte) => byte.toString(16).padStart(2, '0')).join(' ');
const judge = (tool, options, bytes) =>
  execFileSync(tool, options, { input: toHex(bytes), encoding: 'utf8' });

const modePage = async (host, code, control = 0) => [
  ...(await host.run([0x1a, 8, (control << 6) | code, 0, 255, 0], 255)).data.subarray(4),
];
const logPage = async (host, code) =>
  (await host.run([0x4d, 0, 0x40 | code, 0, 0, 0, 0, ...be(1024, 2), 0], 1024)).data;

test('descriptor sense carries the stream bits and a negative residue', async () => {
  const cartridge = new MemoryCartridge({ records: [block(600)] });
  const host = await connect({ cartridge, profile: { senseFormat: 'descriptor' } });
  await host.ready();
  await host.ready();
  const text = judge('sg_decode_sense', ['--file=-'], (await host.read(512)).raw);
  expect(text).toMatch(/Descriptor format, current; Sense key: No Sense/);
  expect(text).toMatch(/Information: 0xffffffffffffffa8/);
  expect(text).toMatch(/Incorrect Length Indicator/);
});

test('MODE SELECT changes what the mask allows, and else nothing at all', async () => {
  const host = await readyHost();
  const page = await modePage(host, 0x0f);
  expect((await modePage(host, 0x0f, 1))[2]).toBe(0x80);
  const blockLength = [0, 0, 0x10, 8, ...be(512, 8)];
  expect(await host.select([...blockLength, ...page.with(2, 0x00)])).toBe('5/26/00');
  expect(await host.select([...blockLength, ...page.slice(0, 9)])).toBe('5/1A/00');
  expect(await host.select([...blockLength, ...page.with(0, 0x8f)])).toBe('5/26/00');
  expect(host.device.saveState().settings).toMatchObject({ blockLength: 0, compression: true });
  expect(await host.select([...blockLength, ...page.with(2, 0x40)])).toBe('good');
  expect(host.device.saveState().settings).toMatchObject({ blockLength: 512, compression: false });
  expect((await modePage(host, 0x0f, 2))[2]).toBe(0xc0);
});

test('an LTO drive partitions only at FORMAT MEDIUM, from the start of the tape', async () => {
  const cartridge = new MemoryCartridge({ records: [block(10)], capacity: 10e9 });
  const host = await readyHost({ profile: 'lto', cartridge });
  const format = (kind) => host.sense([0x04, 0, kind, 0, 0, 0]);
  const page = [0x11, 10, 3, 1, 0x3c, 3, 9, 0, 0, 2, 0xff, 0xff];
  expect(await host.select([...HEADER, ...page.with(9, 10)])).toBe('5/26/00');
  expect(await host.select([...HEADER, ...page])).toBe('good');
  await host.space(3);
  expect([await format(1), cartridge.layout()]).toEqual(['5/3B/0C', '10']);
  await host.rewind();
  expect([await format(1), cartridge.layout()]).toEqual(['good', '']);
  expect(cartridge.partitionSizes).toEqual([2e9, 8e9]);
  expect([await format(0), (await modePage(host, 0x11))[3]]).toEqual(['good', 0]);
});

test('a WORM cartridge shows in the medium type and the medium configuration page', async () => {
  const host = await readyHost({ profile: 'lto', cartridge: new MemoryCartridge({ worm: true }) });
  const { data } = await host.run([0x1a, 8, 0x1d, 0, 255, 0], 255);
  expect([data[1], data[6]]).toEqual([0x6c, 1]);
});

test('reading page 2Eh clears TapeAlert, and reading page 12h does not', async () => {
  const host = await readyHost();
  host.device.raiseAlert(20);
  const flags = async (code) => judge('sg_logs', ['--in=-', '--pdt=1'], await logPage(host, code));
  expect(await flags(0x12)).toMatch(/ 14h: 1/);
  expect(await flags(0x2e)).toMatch(/Cleaning required: 1/);
  expect(await flags(0x2e)).toMatch(/Cleaning required: 0/);
});

test('a LUN with no drive says so', async () => {
  const { device } = await readyHost({ bridge: { maxLun: 1 } });
  await device.transferOut(2, cbw([0x12, 0, 0, 0, 36, 0], 36, true, 1));
  expect((await device.transferIn(1, 36)).data.getUint8(0)).toBe(0x7f);
});
