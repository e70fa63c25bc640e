import { expect, test } from 'vitest';
import { noise, simh, Workspace } from './workspace.js';

const A = noise(100);
const TAPE = simh(A, A, 'filemark', A, 'filemark', A, A, A, 'filemark');

test('the moves have mt-st’s meanings, and the position lasts between runs', async () => {
  const moves = [
    'fsf 2',
    'fsr',
    'bsfm',
    'bsf',
    'asf 1',
    'fsfm 2',
    'bsr 2',
    'seek 0x3',
    'eod',
    'rewind',
  ];
  const space = new Workspace({ 't.tap': TAPE });
  const told = await space.ok(moves.map((move) => `tape mt ${move}; tape mt tell`).join('\n'));
  expect(told).toBe([5, 6, 5, 4, 3, 8, 6, 3, 9, 0].map((block) => `At block ${block}.\n`).join(''));
});

test('partseek takes the partition first, as the mt-st program does', async () => {
  const space = new Workspace({ 't.tap': TAPE });
  expect(await space.ok('tape mt partseek 0 3; tape mt tell')).toBe('At block 3.\n');
});

test('a move that stops short says where, and fails', async () => {
  const space = new Workspace({ 't.tap': TAPE });
  expect(await space.run('tape mt fsf 9')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('at the end of the data'),
  });
});

test.each(['weof', 'wset', 'erase', 'mkpartition 0'])(
  '%s names the loss and asks first',
  async (verb) => {
    const space = new Workspace({ 't.tap': TAPE });
    const { status, stderr } = await space.run(
      `tape mt asf 1; setsid -w webusb-tape --virtual t.tap mt ${verb}`,
    );
    expect([status, space.read('t.tap').equals(TAPE)]).toEqual([1, true]);
    expect(stderr).toMatch(/destroy.*file 2.*--yes/s);
  },
);

test('erase starts where the tape stands, and a mark at the end of the data needs no consent', async () => {
  const space = new Workspace({ 't.tap': TAPE });
  await space.ok('tape mt asf 1; tape mt erase --yes; tape mt eod; tape mt weof');
  expect(space.read('t.tap')).toEqual(simh(A, A, 'filemark', 'filemark'));
});

test('settings, the lock and unloading show in the status', async () => {
  const space = new Workspace({ 't.tap': TAPE });
  await space.ok('tape mt setblk 512; tape mt compression 0; tape mt lock; tape list');
  expect(await space.json('tape mt status --json')).toMatchObject({
    compression: false,
    cartridge: { blockSize: 512 },
  });
  expect(await space.json('tape mt offline; tape status --json')).toMatchObject({
    state: 'unloaded',
  });
  expect(await space.ok('tape mt load; tape --profile lto mt densities')).toMatch(
    /0x5a +LTO-6 +2.5 TB +yes +loaded/,
  );
});

test.each(['', 'sideways', 'fsf x', 'fsf 1 2', 'seek', 'compression 2', 'fsf -- -1'])(
  '"mt %s" is wrong usage, found before any drive is opened',
  async (words) => {
    expect((await new Workspace().run(`tape mt ${words}`)).status).toBe(2);
  },
);
