// The table of backups that each index carries, and what happens where it cannot be believed.
import { describe, expect, test } from 'vitest';
import type { TapeDrive } from '../../src/drive/tape-drive.js';
import { fitted, tableIn } from '../../src/formats/backup/cartridge-table.js';
import { MAX_LINE_BYTES } from '../../src/formats/backup/lines.js';
import { appendFile, backup, EncryptionKey, list, withKey } from '../../src/jobs/index.js';
import type { TapeListing } from '../../src/jobs/index.js';
import { Opcode } from '../../src/scsi/opcodes.js';
import type { MemoryCartridge, ProfileChoice } from '../../src/virtual/index.js';
import { asFile, failure, loaded, restored, SMALL, sourceOf } from '../support/jobs.js';
import { spanned, tamper } from '../support/jobs.js';
import { archiveOf, noise } from '../support/tar.js';

const NO_ADDRESSES = { refusedOpcodes: [Opcode.LOCATE, Opcode.LOCATE_16, Opcode.READ_POSITION] };
const PROFILES: [string, ProfileChoice][] = [
  ['dat', 'dat'],
  ['lto', 'lto'],
  ['a drive with no addresses', NO_ADDRESSES],
];

const add = (drive: TapeDrive, label: string, options = {}) =>
  backup(drive, sourceOf({ file: label, more: noise(3000) }), { ...SMALL, label, ...options });
const labelsOf = ({ files }: TapeListing) =>
  files.flatMap(({ backup }) => (backup?.part === 'archive' ? backup.label : []));
const unvisited = ({ files }: TapeListing) => files.filter((it) => it.entryCount !== undefined);
const tableOf = (cartridge: MemoryCartridge) =>
  JSON.parse(`{${Buffer.from(cartridge.files().at(-1)!).toString().split('\n')[1]}]}`).cartridge;

/** All that `list --brief` prints. */
const summaryOf = ({ files, ...rest }: TapeListing) => ({
  ...rest,
  files: files.map(({ entries, entryCount = entries.length, ...file }) => ({
    ...file,
    entryCount,
  })),
});

async function expectBriefToAgree(drive: TapeDrive) {
  const brief = await list(drive, { brief: true });
  expect(summaryOf(brief)).toEqual(summaryOf(await list(drive)));
  return brief;
}

async function cutOff(drive: TapeDrive) {
  const controller = new AbortController();
  const source = sourceOf({
    long: noise(40_000),
    never: { size: 1, open: () => Promise.reject(controller.abort()) },
  });
  await failure(backup(drive, source, { ...SMALL, label: 'cut', signal: controller.signal }));
}

describe.each(PROFILES)('on %s', (_, profile) => {
  test.each([1, 2, 3, 4, 5, 6])('a brief listing says what a walk finds, seed %i', async (seed) => {
    const { drive, device, cartridge } = await loaded({}, { profile });
    const dice = noise(40, `history ${seed}`);
    for (let step = 0; step < 10; step++) {
      const [kind, place] = [dice[2 * step]! % 10, dice[2 * step + 1]!];
      device.moveTo(place % (cartridge.records().length + 1));
      if (kind === 0) await appendFile(drive, new Blob([archiveOf([{ path: 'x' }])]).stream());
      else if (kind === 1) await cutOff(drive);
      else {
        const label = `é${step}`.repeat(kind === 2 ? 90 : 1);
        const { file } = await add(drive, label, kind === 3 ? { cartridgeName: `c${step}` } : {});
        expect(file).toBe(cartridge.files().length - 2);
      }
      await expectBriefToAgree(drive);
    }
    expect(unvisited(await list(drive, { brief: true }))).not.toEqual([]);
  });

  test('a backup that was copied to another tape does not speak for that tape', async () => {
    const original = await loaded({}, { profile });
    for (const label of ['a', 'b', 'c']) await add(original.drive, label);
    const [, , , , archive, index] = original.cartridge.files();
    const other = await loaded({}, { profile });
    await add(other.drive, 'other');
    const records = [...other.cartridge.records(), ...asFile(archive!), ...asFile(index!)];
    const { drive } = await loaded({ records }, { profile });
    expect(labelsOf(await expectBriefToAgree(drive))).toEqual(['other', 'c']);
    expect((await restored(drive, { paths: ['file'] })).report.file).toBe(2);
    expect((await add(drive, 'd')).file).toBe(4);
    expect(labelsOf(await expectBriefToAgree(drive))).toEqual(['other', 'c', 'd']);
  });

  test('nor does one that happens to lie at the same address', async () => {
    const [one, two] = [await loaded({}, { profile }), await loaded({}, { profile })];
    for (const label of ['a', 'b', 'c']) await add(one.drive, label);
    for (const label of ['x', 'y']) await add(two.drive, label);
    const before = two.cartridge.records();
    const records = [...before, ...one.cartridge.records().slice(before.length)];
    const { drive } = await loaded({ records }, { profile });
    expect(labelsOf(await expectBriefToAgree(drive))).toEqual(['x', 'y', 'c']);
  });

  test('a copy with other blocks is listed and restored as it is', async () => {
    const original = await loaded({}, { profile });
    for (const label of ['a', 'b', 'c']) await add(original.drive, label);
    const records = original.cartridge.files().flatMap((file) => asFile(file, 512));
    const { drive } = await loaded({ records }, { profile });
    await expectBriefToAgree(drive);
    expect(String((await restored(drive, { paths: ['file'] })).files.file)).toBe('c');
  });

  test('what follows the last index is never written over, even with no filemark', async () => {
    const first = await loaded({}, { profile });
    for (const label of ['a', 'b']) await add(first.drive, label);
    const records = [...first.cartridge.records(), noise(700)];
    const { drive, device, cartridge } = await loaded({ records }, { profile });
    device.moveTo(records.length - 1);
    expect((await add(drive, 'c')).file).toBe(5);
    expect(cartridge.records().slice(0, records.length)).toEqual(records);
  });

  test('an index that is cut off or damaged is not passed on as whole', async () => {
    const first = await loaded({}, { profile });
    for (const label of ['a', 'b']) await add(first.drive, label);
    const whole = first.cartridge.records().slice(0, -3);
    for (const ending of [['filemark'], [{ kind: 'bad' }, 'filemark']] as const) {
      const { drive, cartridge } = await loaded({ records: [...whole, ...ending] }, { profile });
      await add(drive, 'c');
      expect(tableOf(cartridge).backups.map(({ label }: any) => label)).toEqual(['a', 'c']);
      expect((await expectBriefToAgree(drive)).files[2]!.backup?.status).toBe('incomplete');
    }
  });

  test('the last volume of a set starts a table', async () => {
    const { drive, device, volumes } = await spanned(
      sourceOf({ big: noise(30_000) }),
      24,
      {},
      { profile },
    );
    const records = volumes.at(-1)!.records();
    const roomy = await loaded({ records }, { profile });
    for (const label of ['a', 'b']) await add(roomy.drive, label);
    expect(unvisited(await expectBriefToAgree(roomy.drive))).toHaveLength(2);
    device.insert(volumes[0]!);
    await expectBriefToAgree(drive);
  });
});

test('every append to a labelled tape asks, wherever the tape stands', async () => {
  const { drive } = await loaded({
    records: [Buffer.from('VOL1PAY001'.padEnd(79) + '3'), 'filemark'],
  });
  for (const label of ['a', 'b']) await add(drive, label, { confirm: () => true });
  expect((await failure(add(drive, 'c'))).status).toBe('CONFIRMATION_NEEDED');
});

test('a table that is not as specified is passed over', async () => {
  const { drive, cartridge } = await loaded();
  for (const label of ['a', 'b', 'c']) await add(drive, label, { blockSize: 8192 });
  expect(tamper(cartridge, '"file":0,"address"', '"file":9')).toBe(3);
  expect(unvisited(await expectBriefToAgree(drive))).toEqual([]);
});

test('a choice by label is checked against the backup that is found', async () => {
  const { drive, cartridge } = await loaded();
  const ids = [];
  for (const label of ['a', 'b', 'c']) ids.push((await add(drive, label, { blockSize: 8192 })).id);
  expect(
    tamper(cartridge, `"id":"${ids[1]}","label":"b","time`, '"id":"webusb-tape-'.padEnd(50, '0')),
  ).toBe(2);
  expect((await failure(restored(drive, { label: 'b' }))).message).toMatch(
    /is not the backup that/,
  );
});

test('a plain index tells nothing of encrypted backups', async () => {
  const { drive, cartridge } = await loaded({}, { profile: 'lto' });
  await add(drive, 'open');
  await withKey(drive, EncryptionKey.generate('k'), async () => {
    for (const label of ['secret', 'secret']) await add(drive, label);
    expect(unvisited(await expectBriefToAgree(drive))).toHaveLength(4);
  });
  await add(drive, 'plain');
  expect(tableOf(cartridge).backups.map(({ label }: any) => label)).toEqual(['plain']);
});

test('a backup that left files out says so in a brief listing', async () => {
  const { drive } = await loaded();
  const gone = { size: 1, open: () => Promise.reject(new Error('Permission denied')) };
  await backup(drive, sourceOf({ kept: 'x', gone }));
  await add(drive, 'b');
  const [{ problems }] = (await list(drive, { brief: true })).files as any;
  expect(problems).toEqual([
    { kind: 'left-out', message: expect.stringMatching(/^1 file or folder/) },
  ]);
});

test('a long table loses its oldest rows, and fits the line that every release reads', () => {
  const backups = Array.from({ length: 3000 }, (_, at) => ({
    ...{ file: 2 * at, id: `webusb-tape-${'0'.repeat(32)}`, label: '語'.repeat(200) },
    ...{ time: '2026-03-01T12:00:00Z', length: 512, blockSize: 512, entries: 1 },
    index: { length: 512, members: 2 },
  }));
  const line = JSON.stringify(fitted({ file: 5999, volume: 1, backups }));
  expect(Buffer.byteLength(line)).toBeLessThan(0.8 * MAX_LINE_BYTES);
  expect(tableIn(JSON.parse(line)).backups.slice(-900)).toEqual(backups.slice(-900));
});
