import * as fs from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { type TapeDrive, TapeError } from '../../src/index.js';
import { imageTape, writeImage, type WriteImageOptions } from '../../src/jobs/index.js';
import { readRecord } from '../../src/jobs/rescue/record.js';
import { imageDestination, openImageInput } from '../../src/node/files/index.js';
import { type CartridgeRecord, MemoryCartridge, TRANSFER_FAULTS } from '../../src/virtual/index.js';
import { check } from '../support/property.js';
import { BAD, DRIVES, driveWith } from '../support/rescue.js';
import { bash, inBlocks, noise, scratchFolder } from '../support/tar.js';

const block = (length: number) => new Uint8Array(noise(length, length));
const blocks = (count: number, size = 512) => inBlocks(new Uint8Array(noise(count * size)), size);
const plain = (records: CartridgeRecord[]) =>
  records.map((it) => (it instanceof Uint8Array ? Buffer.from(it).toString('base64') : it));
const FM = 'filemark';

async function imaged(records: CartridgeRecord[], name = 't.tap', salvage = false) {
  const folder = scratchFolder();
  const path = `${folder}/${name}`;
  const { drive } = await driveWith(records, { profile: 'dat' });
  return { folder, path, drive, ...(await imageTape(drive, imageDestination(path), { salvage })) };
}

async function writeBack(drive: TapeDrive, path: string, options: WriteImageOptions = {}) {
  const input = await openImageInput(path);
  try {
    return await writeImage(drive, input.source, { record: input.record, ...options });
  } finally {
    await input.close();
  }
}

describe.each(['t.tap', 't.aws'])('%s', (name) => {
  test('keeps every block and mark, past double filemarks, up to the end of data', async () => {
    const records: CartridgeRecord[] = [
      FM,
      block(81),
      ...blocks(3),
      'setmark',
      ...blocks(2),
      FM,
      FM,
      FM,
    ];
    records.push(block(131_072), block(1_200_001), FM, 'setmark', block(7));
    const { folder, path, record, complete } = await imaged(records, name);
    expect(complete).toBe(true);
    expect(fs.readdirSync(folder)).toEqual([name, `${name}.json`]);
    expect(JSON.parse(fs.readFileSync(`${path}.json`, 'utf8'))).toEqual(record);
    const sha256 = bash(folder, `sha256sum ${name}`).toString().slice(0, 64);
    expect(record.images).toMatchObject([
      { name, sha256, blocks: 9, filemarks: 5, setmarks: [5, 13] },
    ]);

    const { drive, cartridge } = await driveWith([], { profile: 'dat' });
    expect(await writeBack(drive, path)).toMatchObject({ complete: true, blocks: 9, filemarks: 5 });
    expect(plain(cartridge.records())).toEqual(plain(records));
  });

  test('with gaps is written back only when told', async () => {
    const { path, complete, record } = await imaged([block(9), BAD, BAD, block(8), FM], name, true);
    expect([complete, record.finished, record.gaps]).toMatchObject([
      false,
      true,
      [{ block: 1, blocks: 2 }],
    ]);
    const { drive, cartridge } = await driveWith();
    await expect(writeBack(drive, path)).rejects.toThrow(/lacks 2 blocks/);
    expect(cartridge.layout()).toBe('');
    await writeBack(drive, path, { allowGaps: true });
    expect(cartridge.layout()).toBe('9 8 FM');
  });
});

test('mtdump and tapemap accept the images', async () => {
  const records: CartridgeRecord[] = [block(81), ...blocks(2, 10240), FM, block(65535), FM, FM];
  const dump = bash((await imaged(records)).folder, 'mtdump t.tap').toString();
  expect(dump.match(/(?<=length = )\d+|end of [a-z ]+/g)?.join()).toBe(
    '81,10240,10240,end of tape file ,65535,end of tape file ,end of logical tape',
  );
  const map = bash((await imaged(records, 't.aws')).folder, 'tapemap t.aws 2>&1').toString();
  expect(map).toMatch(/Blocks=3, block size min=81, max=10240[^]*Blocks=1, block size min=65535/);
});

test.each(['utf8', 'utf16le'] as const)(
  'a record saved again as %s with a BOM still counts',
  async (encoding) => {
    const { path, record } = await imaged([block(9), BAD, FM], 't.aws', true);
    const sorted = Object.fromEntries(
      Object.entries(record).sort(([a], [b]) => a.localeCompare(b)),
    );
    fs.writeFileSync(`${path}.json`, `\ufeff${JSON.stringify(sorted)}\r\n`, encoding);
    await expect(writeBack((await driveWith()).drive, path)).rejects.toThrow(/lacks 1 block/);
  },
);

test('an image from hetinit is written back', async () => {
  const folder = scratchFolder();
  bash(folder, 'hetinit -d t.aws VOL001');
  const { drive, cartridge } = await driveWith();
  await writeBack(drive, `${folder}/t.aws`);
  expect(cartridge.layout()).toBe('2x80 FM');
});

test.each(DRIVES)('Block 5 of 10 gives 3/11/00: $name', async ({ profile }) => {
  const path = `${scratchFolder()}/t.tap`;
  const records = (blocks(10) as CartridgeRecord[]).with(5, BAD);
  const { drive } = await driveWith([...records, FM, BAD, FM, block(512)], { profile });
  await expect(imageTape(drive, imageDestination(path))).rejects.toThrow(
    /^Block 5 of tape file 0 cannot be read.*3\/11\/00.*"t.tap.incomplete"/,
  );
  expect(fs.existsSync(path)).toBe(false);
  const unfinished = JSON.parse(fs.readFileSync(`${path}.incomplete.json`, 'utf8'));
  expect(unfinished).toMatchObject({
    finished: false,
    images: [{ name: 't.tap.incomplete', blocks: 5 }],
  });
  await expect(writeBack(drive, `${path}.incomplete`)).rejects.toThrow(/never finished/);

  const { record } = await imageTape(drive, imageDestination(path), { salvage: true });
  expect(record.images).toMatchObject([{ blocks: 10, filemarks: 2 }]);
  expect(record.gaps).toMatchObject([
    { file: 0, block: 5, blocks: 1 },
    { file: 1, block: 0, blocks: 1 },
  ]);
  fs.rmSync(`${path}.json`);
  await expect(writeBack(drive, path)).rejects.toThrow(/lacks 2 blocks/);
});

test.each(['lto', 'dat'] as const)('each partition gets its own image, on %s', async (profile) => {
  const folder = scratchFolder();
  const partitions: CartridgeRecord[][] = [
    [block(80), FM],
    [block(90), FM, block(70), FM],
  ];
  const from = await driveWith(new MemoryCartridge({ partitions }), { profile });
  const { record } = await imageTape(from.drive, imageDestination(`${folder}/t.tap`));
  expect(record.images.map(({ name, bytes }) => `${name} ${bytes}`)).toEqual([
    't.tap 80',
    't.tap.partition1 160',
  ]);
  expect(from.device.position?.partition).toBe(0);

  const { drive, cartridge } = await driveWith(new MemoryCartridge({ partitions: [[], []] }), {
    profile,
  });
  const second = (options = {}) =>
    writeBack(drive, `${folder}/t.tap.partition1`, { partition: 1, ...options });
  await second();
  expect((await writeBack(drive, `${folder}/t.tap`)).problems[0]?.message).toMatch(
    /had 2 partitions/,
  );
  await expect(second({ confirm: () => true })).rejects.toThrow(
    /Partition 1 is not blank.*2 tape files/,
  );
  await second({ confirm: () => true, overwrite: true });
  await expect(second({ partition: 2 })).rejects.toThrow(/no partition 2/);
  expect([cartridge.layout(0), cartridge.layout(1)]).toEqual(['80 FM', '90 FM 70 FM']);
});

test('no file is replaced unasked, nor by an unfinished image', async () => {
  const { path, drive } = await imaged([block(9), FM]);
  const before = [fs.readFileSync(path), fs.readFileSync(`${path}.json`)];
  await expect(imageTape(drive, imageDestination(path))).rejects.toThrow(/exists already/);
  const other = await driveWith(blocks(50));
  const cancel = new AbortController();
  const onProgress = ({ phase }: { phase: string }) => phase === 'reading' && cancel.abort();
  const replacing = () => imageDestination(path, { replace: true });
  await expect(
    imageTape(other.drive, replacing(), { signal: cancel.signal, onProgress }),
  ).rejects.toMatchObject({ status: 'CANCELLED' });
  expect([fs.readFileSync(path), fs.readFileSync(`${path}.json`)]).toEqual(before);
  await imageTape(other.drive, replacing());
  expect(fs.statSync(path).size).toBe(50 * 520);
});

describe('writeImage', () => {
  test('appends, and overwrites only once that is confirmed', async () => {
    const { path } = await imaged([block(9), FM]);
    const { drive, cartridge } = await driveWith([block(5), FM]);
    expect((await writeBack(drive, path)).file).toBe(1);
    await expect(writeBack(drive, path, { overwrite: true })).rejects.toMatchObject({
      status: 'CONFIRMATION_NEEDED',
    });
    expect(cartridge.layout()).toBe('5 FM 9 FM');
    await writeBack(drive, path, { overwrite: true, confirm: () => true });
    expect(cartridge.layout()).toBe('9 FM');
  });

  const cut = (path: string) => (fs.rmSync(`${path}.json`), fs.truncateSync(path, 1000));
  const flip = (path: string) => fs.writeFileSync(path, fs.readFileSync(path).fill(0, 20, 30));
  test.each([
    ['lto', /damaged tape image/, cut],
    ['lto', /has changed since/, flip],
    ['lto', /record is damaged/, (path: string) => fs.truncateSync(`${path}.json`, 99)],
    ['lto', /not a SIMH or AWS/, (path: string) => fs.writeFileSync(path, 'Dear diary, ...')],
    ['lto', /setmarks/, () => {}],
    ['travan', /only 512-byte blocks/, () => {}],
  ] as const)('refuses before the first write, on %s: %s', async (profile, message, spoil) => {
    const { path } = await imaged([block(512), FM, 'setmark', block(700), FM]);
    spoil(path);
    const { drive, cartridge } = await driveWith([block(512)], { profile });
    await expect(writeBack(drive, path, { overwrite: true, confirm: () => true })).rejects.toThrow(
      message,
    );
    expect(cartridge.layout()).toBe('512');
  });

  test('goes past the early warning, and fails at the physical end', async () => {
    const { path } = await imaged([...blocks(20), FM]);
    const fits = await driveWith(new MemoryCartridge({ capacity: 22 * 512, earlyWarningAt: 5000 }));
    await writeBack(fits.drive, path);
    expect(fits.cartridge.layout()).toBe('20x512 FM');
    const short = await driveWith(
      new MemoryCartridge({ capacity: 15 * 512, earlyWarningAt: 5000 }),
    );
    await expect(writeBack(short.drive, path)).rejects.toThrow(/is incomplete|Nothing was written/);
  });

  test('fails on a deferred error, though the image ends with no filemark', async () => {
    const { path } = await imaged(blocks(3));
    const { drive, device } = await driveWith();
    device.faults.failCommand({
      opcode: 0x10,
      sense: { key: 3, asc: 0x0c, ascq: 0, deferred: true },
    });
    await expect(writeBack(drive, path)).rejects.toMatchObject({ bytesOnTape: 0, bytesSent: 1536 });
  });
});

test.each(TRANSFER_FAULTS.filter((kind) => kind !== 'timeout'))(
  'salvage invents nothing after a fault: %s',
  async (kind) => {
    const records: CartridgeRecord[] = [...blocks(3), BAD, block(512), FM, block(9)];
    const expected = fs.readFileSync((await imaged(records, 't.tap', true)).path);
    for (let nth = 9, fired = true; fired; nth += 11) {
      const { drive, device } = await driveWith(records, { profile: 'dat' });
      const fault = device.faults.failTransfer({ kind, nth });
      const parts: Buffer[] = [];
      const write = (bytes: Uint8Array) => void parts.push(Buffer.from(bytes));
      const create = (name: string) => ({
        name,
        write: name === 't' ? write : () => {},
        close() {},
        commit() {},
      });
      const outcome = await imageTape(drive, { name: 't', create }, { salvage: true }).catch(
        (error) => error,
      );
      if (!(outcome instanceof TapeError))
        expect(Buffer.concat(parts).equals(expected), `transfer ${nth}`).toBe(true);
      fired = fault.fired;
    }
  },
);

test('any record gives facts or a typed error', async () => {
  const value = fc.oneof(
    fc.jsonValue(),
    fc.array(fc.record({ partition: fc.jsonValue(), sha256: fc.string() })),
  );
  await check(
    fc.property(value, value, (images, gaps) => {
      const text = JSON.stringify({
        kind: 'webusb-tape image record',
        version: 1,
        finished: true,
        images,
        gaps,
      });
      try {
        return readRecord(text)!.images.every(({ setmarks }) => Array.isArray(setmarks));
      } catch (error) {
        return error instanceof TapeError;
      }
    }),
  );
});

test('an image that stops at a bad block says which option would get past it', async () => {
  await expect(imaged([block(512), BAD, FM])).rejects.toMatchObject({
    message: expect.stringContaining('The image is incomplete'),
    retryWith: 'salvage',
  });
});
