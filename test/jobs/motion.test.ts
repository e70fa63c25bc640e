// How often a job moves the tape. On a real drive each move takes seconds, and a long one a minute.
import { describe, expect, test } from 'vitest';
import { appendFile, backup, list } from '../../src/jobs/index.js';
import { Opcode } from '../../src/scsi/opcodes.js';
import type { ProfileChoice, VirtualTapeDrive } from '../../src/virtual/index.js';
import { loaded, restored, sourceOf } from '../support/jobs.js';
import { noise } from '../support/tar.js';

const MOVES: Record<number, string> = {
  [Opcode.REWIND]: 'rewind',
  [Opcode.SPACE]: 'space',
  [Opcode.SPACE_16]: 'space',
  [Opcode.LOCATE]: 'locate',
  [Opcode.LOCATE_16]: 'locate',
};
const FAMILIES = [
  'generic',
  'dat',
  'seagate-dat',
  'lto',
  'hp-lto',
  'ait',
  'travan',
  'stt8000a',
  'dlt7000',
] as const;
const NO_ADDRESSES = { refusedOpcodes: [Opcode.LOCATE, Opcode.LOCATE_16, Opcode.READ_POSITION] };
const OPTIONS = { blockSize: 512, bufferSize: 65_536 };
const WANTED = 'home/notes/2026/may/day';

const filesOf = (number: number) => ({
  home: { type: 'directory' as const },
  'home/first': noise(5000),
  'home/notes': { type: 'directory' as const },
  'home/notes/other': noise(5000),
  'home/notes/2026': { type: 'directory' as const },
  'home/notes/2026/other': noise(5000),
  'home/notes/2026/may': { type: 'directory' as const },
  'home/notes/2026/may/other': noise(5000),
  [WANTED]: `day ${number}`,
  'home/last': noise(5000),
});

/** As the drive saw them. */
async function movesOf(device: VirtualTapeDrive, job: () => Promise<unknown>) {
  device.log.length = 0;
  await job();
  const moves = device.log.flatMap(({ cdb }) => MOVES[cdb[0]!] ?? []);
  expect(moves).not.toEqual([]);
  return moves;
}

/** The moves of each everyday job, on a cartridge that holds so many backups. */
async function everydayMoves(profile: ProfileChoice, count: number) {
  const { drive, device } = await loaded({}, { logCommands: true, profile });
  const add = (number: number) =>
    backup(drive, sourceOf(filesOf(number)), { ...OPTIONS, label: `day ${number}` });
  for (let number = 1; number < count; number++) await add(number);
  const restoreDay = (number: number, choice = {}) =>
    movesOf(device, async () => {
      const { files, report } = await restored(drive, { paths: [WANTED], ...choice });
      expect([String(files[WANTED]), report.complete]).toEqual([`day ${number}`, true]);
    });
  return {
    append: await movesOf(device, async () => expect((await add(count)).file).toBe(2 * count - 2)),
    restore: await restoreDay(count),
    list: await movesOf(device, async () => {
      expect((await list(drive, { brief: true })).files).toHaveLength(2 * count);
    }),
    byLabel: await restoreDay(count - 2, { label: `day ${count - 2}` }),
    byNumber: await restoreDay(count - 2, { file: 2 * count - 6 }),
  };
}

describe.each(FAMILIES)('on %s', (profile) => {
  test('a job moves the tape at most 8 times, however many backups there are', async () => {
    const moves = await everydayMoves(profile, 40);
    expect(moves.append).not.toContain('rewind');
    for (const job of [moves.append, moves.restore, moves.list]) {
      expect(job.length).toBeLessThanOrEqual(8);
    }
    expect(moves).toEqual(await everydayMoves(profile, 5));
  });
});

test('a drive with no addresses has to rewind, but no more often for more backups', async () => {
  const moves = await everydayMoves(NO_ADDRESSES, 40);
  expect(moves).toEqual(await everydayMoves(NO_ADDRESSES, 5));
  expect(Math.max(moves.append.length, moves.list.length)).toBeLessThanOrEqual(8);
});

test('a file that another program added costs the same few moves on a full cartridge', async () => {
  const counts = [];
  for (const count of [5, 40]) {
    const { drive, device } = await loaded({}, { logCommands: true, profile: 'dat' });
    const add = () => backup(drive, sourceOf(filesOf(0)), OPTIONS);
    for (let number = 0; number < count; number++) await add();
    await appendFile(drive, new Blob([noise(3000)]).stream());
    const append = await movesOf(device, add);
    counts.push([append, await movesOf(device, () => list(drive, { brief: true }))]);
  }
  expect(counts[0]![0]).not.toContain('rewind');
  expect(counts[1]).toEqual(counts[0]);
});
