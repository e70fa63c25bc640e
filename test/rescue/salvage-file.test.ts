import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { salvageFile, type SalvageFileOptions } from '../../src/jobs/index.js';
import type { TapeDrive } from '../../src/index.js';
import { scan } from '../../src/jobs/rescue/scanner.js';
import { check } from '../support/property.js';
import { BAD, DRIVES, driveWith, LOCATE } from '../support/rescue.js';
import { inBlocks, noise } from '../support/tar.js';

const blocks = (count: number) => inBlocks(noise(count * 512), 512);

async function salvage(drive: TapeDrive, options: SalvageFileOptions = { file: 0 }) {
  const parts: Buffer[] = [];
  const report = await salvageFile(drive, (bytes) => void parts.push(Buffer.from(bytes)), options);
  return { ...report, data: Buffer.concat(parts) };
}

describe.each(DRIVES)('$name', ({ profile }) => {
  test('Block 5 of 10 gives 3/11/00: the other nine, and a map of the gap', async () => {
    const ten = blocks(10);
    const records = [
      noise(512),
      'filemark',
      ...ten.slice(0, 5),
      BAD,
      ...ten.slice(6),
      'filemark',
    ] as const;
    const { drive } = await driveWith([...records], { profile });
    const { data, gaps, complete } = await salvage(drive, { file: 1 });
    expect(data).toEqual(Buffer.concat(ten.toSpliced(5, 1)));
    expect(gaps).toMatchObject([
      { file: 1, block: 5, blocks: 1, offset: 2560, estimatedBytes: 512, sense: '3/11/00' },
    ]);
    expect(complete).toBe(false);
  });

  test('Eight 512-byte blocks, salvaged', async () => {
    const { drive } = await driveWith([...blocks(8), 'filemark'], { profile });
    const { data, complete } = await salvage(drive);
    expect([data.length, complete]).toEqual([4096, true]);
  });

  test('wherever the bad blocks are, no good one is skipped or doubled', async () => {
    const pattern = fc.array(fc.boolean(), { minLength: 1 });
    await check(
      fc.asyncProperty(pattern, fc.boolean(), async (isBad, isClosed) => {
        const all = blocks(isBad.length);
        const records = all.map((block, n) => (isBad[n] ? BAD : block));
        const after = isClosed ? (['filemark', noise(512, 'next'), 'filemark'] as const) : [];
        const { data, gaps } = await salvage(
          (await driveWith([...records, ...after], { profile })).drive,
        );
        expect(data.equals(Buffer.concat(all.filter((_, n) => !isBad[n])))).toBe(true);
        const mapped = gaps.flatMap((gap) =>
          Array.from({ length: gap.blocks }, (_, n) => gap.block + n),
        );
        expect(mapped).toEqual(isBad.flatMap((bad, n) => (bad ? [n] : [])));
      }),
      8,
    );
  });
});

test.each([true, false])('An encrypted block, on a drive that moves past it: %s', async (moves) => {
  const profile = { base: 'lto', movesPastEncryptedBlocks: moves } as const;
  const { drive } = await driveWith([noise(512), { kind: 'encrypted' }, 'filemark'], { profile });
  const problems: unknown[] = [];
  await expect(
    salvage(drive, { file: 0, onProblem: (it) => problems.push(it) }),
  ).rejects.toMatchObject({
    status: 'KEY_NEEDED',
    message: expect.stringMatching(/^A key is needed: block 1 of tape file 0/),
  });
  expect(problems).toEqual([]);
});

const READ_ERROR = { key: 3, asc: 0x11, ascq: 0 };

test.each(['before', 'after'] as const)(
  'a block that fails once, %s moving, is read',
  async (when) => {
    const { drive, device } = await driveWith([...blocks(9), 'filemark']);
    device.faults.failCommand({ opcode: 0x08, nth: 4, sense: READ_ERROR, when });
    expect(await salvage(drive)).toMatchObject({ complete: true, data: noise(9 * 512) });
  },
);

test('where the drive cannot find the next blocks either, it goes on at the first that it can', async () => {
  const all = blocks(20);
  const records = all.map((block, n) => (n >= 3 && n < 8 ? BAD : block));
  const profile = { base: 'lto', movesPastBadBlocks: false } as const;
  const { drive, device } = await driveWith([...records, 'filemark'], { profile });
  const address = (cdb: Uint8Array) => cdb[cdb[0] === 0x2b ? 6 : 11]!;
  const match = (cdb: Uint8Array) =>
    LOCATE.includes(cdb[0]!) && address(cdb) > 3 && address(cdb) < 8;
  device.faults.failCommand({ match, times: Infinity, sense: READ_ERROR });
  const { data, gaps } = await salvage(drive);
  expect(data).toEqual(Buffer.concat(all.toSpliced(3, 5)));
  expect(gaps).toMatchObject([{ block: 3, blocks: 5 }]);
});

test('a place that the drive cannot get past ends the file, and is not taken for its end', async () => {
  const profile = { base: 'lto', movesPastBadBlocks: false } as const;
  const { drive, device } = await driveWith([noise(512), BAD, noise(512), 'filemark'], { profile });
  const match = (cdb: Uint8Array) =>
    [...LOCATE, 0x11].includes(cdb[0]!) && device.position?.address === 1;
  device.faults.failCommand({ match, times: Infinity, sense: READ_ERROR });
  const { bytes, problems } = await salvage(drive);
  expect(bytes).toBe(512);
  expect(problems.at(-1)?.message).toMatch(/cannot get past block 1 of tape file 0/);
});

test('endless bad blocks end at the limit', async () => {
  const { drive } = await driveWith([...Array(30).fill(BAD), noise(512), 'filemark']);
  const options = { partition: 0, file: 0, salvage: true, signal: undefined, maxGapBlocks: 20 };
  const scanning = drive.exclusive(async (tape) => {
    for await (const found of scan(tape, options)) expect(found.kind).toBe('gap');
  });
  await expect(scanning).rejects.toThrow(/20 unreadable blocks in a row/);
});

test('setmarks do not put the count out', async () => {
  const [a, b] = blocks(2);
  const profile = { base: 'dat', movesPastBadBlocks: false } as const;
  const { drive } = await driveWith([a!, 'setmark', 'setmark', BAD, b!, 'filemark'], { profile });
  expect((await salvage(drive)).data).toEqual(noise(1024));
});

test('gaps can be filled with zeros', async () => {
  const { drive } = await driveWith([BAD, noise(100), BAD, BAD, noise(7), 'filemark']);
  const expected = Buffer.concat([Buffer.alloc(100), noise(100), Buffer.alloc(200), noise(7)]);
  expect((await salvage(drive, { file: 0, fillGaps: true })).data).toEqual(expected);
});

test('a reset is no gap', async () => {
  const { drive, device } = await driveWith([...blocks(9), 'filemark']);
  const sink = () => void (device.position?.address === 1 && device.powerCycle());
  await expect(salvageFile(drive, sink, { file: 0 })).rejects.toMatchObject({
    status: 'BUS_RESET',
  });
});

test.each([1, 5])('there is no file %i', async (file) => {
  const { drive } = await driveWith([noise(9), 'filemark']);
  await expect(salvage(drive, { file })).rejects.toMatchObject({ status: 'NOT_FOUND' });
});
