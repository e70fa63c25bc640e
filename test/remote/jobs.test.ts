import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { TapeDrive } from '../../src/drive/tape-drive.js';
import { virtualDrive } from '../../src/node/helper/index.js';
import { OfferedFolders } from '../../src/node/helper/offered-folders.js';
import { attachedHelper, connect, runningHelper, temporaryFolder } from '../support/helper.js';
import { fullSnapshot } from '../support/tar.js';

const SIZES = { 'a.bin': 300_000, 'sub/b.bin': 2_000_000, 'sub/z.txt': 10 };

/** `data` is offered. Its neighbour `data-private` is not. */
async function rig({ capacity = undefined as number | undefined, offers = true } = {}) {
  const top = fs.realpathSync(temporaryFolder());
  const at = (path: string) => join(top, path);
  const write = (path: string, content: string | Buffer) => {
    fs.mkdirSync(dirname(at(path)), { recursive: true });
    fs.writeFileSync(at(path), content);
  };
  for (const [name, size] of Object.entries(SIZES)) write(`data/in/${name}`, randomBytes(size));
  write('data-private/z.txt', 'TOP SECRET');
  const options = { folders: offers ? [at('data')] : [], catalogue: at('cat'), history: at('log') };
  const drives = () => virtualDrive(at('t.tap'), { capacity });
  const open = async () => {
    const { url, helper } = await attachedHelper(drives(), options);
    return { url, helper, client: await connect(url, 'write') };
  };
  const opened = await open();
  const drive = (await opened.client.list()).drives[0]!.id;
  const start = (job: any, client = opened.client) => client.startJob({ drive, ...job });
  const until = (id: string, states: RegExp, client = opened.client) =>
    vi.waitFor(
      async () => {
        const job = (await client.jobs()).find((it) => it.id === id)!;
        expect(job.state).toMatch(states);
        return job as any;
      },
      { timeout: 30_000, interval: 10 },
    );
  /** Says yes to each question, after `meanwhile`. */
  const finish = async (id: string, client = opened.client, meanwhile = () => {}) => {
    for (;;) {
      const job = await until(id, /^(?!running)/, client);
      if (job.state !== 'waiting') return job;
      meanwhile();
      meanwhile = () => {};
      await client.answerJob(id, job.question.id, true);
    }
  };
  const run = async (job: any, meanwhile?: () => void) =>
    finish((await start(job)).id, undefined, meanwhile);
  const backup = { type: 'backup', paths: [at('data/in')], label: 'Nightly' };
  const swap = (path: string) => {
    fs.renameSync(at(path), at('data/moved'));
    fs.symlinkSync(at('data-private'), at(path));
  };
  return { ...opened, open, drives, at, write, drive, start, until, finish, run, backup, swap };
}

const SMALL_TAPE = { capacity: 1_500_000 };

test('a backup spans with its client gone, and another client restores it', async () => {
  const it = await rig(SMALL_TAPE);
  const { id } = await it.start(it.backup);
  it.client.close();
  const other = await connect(it.url, 'write');
  const states = new Set<string>();
  other.on('job', ({ state }) => states.add(state));
  const { question } = await it.until(id, /waiting/, other);
  expect(question).toMatchObject({
    kind: 'cartridge',
    message: expect.stringContaining('t-2.tap'),
  });
  expect(await other.answerJob(id, question.id + 1, true)).toBe(false);

  // Rule 6.
  expect((await other.list()).drives[0]!.inUse).toBe(true);
  await expect(other.open(it.drive)).rejects.toMatchObject({ status: 'DEVICE_BUSY' });
  await expect(it.start({ type: 'list' }, other)).rejects.toThrow('in use by a job');

  expect(await it.finish(id, other)).toMatchObject({ type: 'backup', state: 'done' });
  expect([...states]).toContain('done');
  const { matches } = await other.call<any>('catalogue.search', { pattern: 'z.txt', most: 9 });
  expect(matches).toMatchObject([{ cartridge: 't-2.tap', backup: { label: 'Nightly' } }]);

  const restore = await it.start({ type: 'restore', to: it.at('data/out/deep') }, other);
  expect((await it.finish(restore.id, other)).state).toBe('done');
  for (const name of Object.keys(SIZES)) {
    const read = (folder: string) => fs.readFileSync(it.at(`data/${folder}/${name}`));
    expect(read('out/deep/in').equals(read('in'))).toBe(true);
  }
});

test('verify, list, image and erase run there, and an erase asks', async () => {
  const it = await rig();
  await it.run(it.backup);
  for (const job of [
    { type: 'verify' },
    { type: 'list' },
    { type: 'image', path: it.at('data/c.tap') },
  ]) {
    expect(await it.run(job)).toMatchObject({ state: 'done' });
  }
  expect(fs.readFileSync(it.at('data/c.tap')).equals(fs.readFileSync(it.at('t.tap')))).toBe(true);
  const again = await it.run({ type: 'image', path: it.at('data/c.tap') });
  expect(again.summary).toBe(`"${it.at('data/c.tap')}" exists already.`);

  const { id } = await it.start({ type: 'erase' });
  expect((await it.until(id, /waiting/)).question.message).toContain('"Nightly"');
  await it.client.cancelJob(id);
  await it.until(id, /cancelled/);
  expect(await it.client.call('catalogue.cartridges')).toHaveLength(1);
  expect((await it.run({ type: 'erase' })).state).toBe('done');
  expect(await it.client.call('catalogue.cartridges')).toEqual([]);
});

test('an incremental backup and its restore run there', async () => {
  const it = await rig({ capacity: 4_000_000 });
  const backup = { ...it.backup, incremental: true };
  expect((await it.run(backup)).summary).toContain('so this is a full one');
  fs.rmSync(it.at('data/in/a.bin'));
  it.write('data/in/sub/z.txt', randomBytes(2_000_000));
  expect((await it.run(backup)).summary).toMatch(/\(2.* on 2 virtual.* builds on .* 1 deleted/);

  const { state, report: restored } = await it.run({ type: 'restore', to: it.at('data/out') });
  expect([state, restored.problems[0].kind]).toEqual(['done', 'needs-cartridges']);
  expect(fullSnapshot(it.at('data/out/in'))).toEqual(fullSnapshot(it.at('data/in')));
  expect(fs.readdirSync(it.at('data/out'))).toEqual(['in']);
});

test('a comparison looks only in the folder that it is given', async () => {
  const it = await rig();
  await it.run(it.backup);
  const compare = { type: 'compare', with: it.at('data') };
  expect(await it.run(compare)).toMatchObject({ state: 'done', report: { problems: [] } });
  expect((await it.run({ ...compare, paths: ['none'] })).summary).toContain('Not all could be');
  it.write('data/in/a.bin', 'other');
  it.write('data/in/new', '');
  it.swap('data/in/sub');
  const { state, report } = await it.run(compare);
  expect(state).toBe('failed');
  const found = Object.fromEntries(report.problems.map(({ path, message }) => [path, message]));
  expect(Object.keys(found)).toEqual(expect.arrayContaining(['in/a.bin', 'in/new', 'in/sub']));
  // The link leads to a file of the same name and size, which must not be looked at.
  expect(found['in/sub/z.txt']).toBe('It is not on disk.');
  await expect(it.start({ type: 'compare' })).rejects.toThrow('with is not text');
});

test('listed paths keep their folders, and one that is missing is named', async () => {
  const it = await rig();
  const listedPaths = ['in/a.bin', 'in/sub/z.txt', 'in/gone'].map((path) => it.at(`data/${path}`));
  const job = { type: 'backup', paths: [], listedPaths };
  const { report } = await it.run(job);
  expect(report.problems).toMatchObject([{ kind: 'vanished', path: 'gone' }]);
  await it.run({ type: 'restore', to: it.at('data/out') });
  expect(fs.readdirSync(it.at('data/out'), { recursive: true }).sort()).toEqual([
    'a.bin',
    'sub',
    'sub/z.txt',
  ]);
  const excluding = await it.run({ ...job, exclude: [it.at('data/in/a.bin')] });
  expect(excluding.summary).toContain('(10 bytes');

  // The folder that holds both is not offered.
  const folders = new OfferedFolders([it.at('data'), it.at('data-private')]);
  expect(() => folders.admitList([it.at('data/in'), it.at('data-private/z.txt')])).toThrow(
    'must all be in one',
  );
});

test('the history outlasts the helper, and a job that it cut off shows as interrupted', async () => {
  const it = await rig(SMALL_TAPE);
  const listed = await it.run({ type: 'list' });
  const { id } = await it.start(it.backup);
  await it.until(id, /waiting/);
  // Another helper on the same history does not take a live job for a dead one.
  const { url } = await attachedHelper(virtualDrive(it.at('u.tap')), { history: it.at('log') });
  expect(await (await connect(url, 'read')).jobs()).toMatchObject([{ id: listed.id }]);
  await it.helper.close();
  it.write('log/broken.json', '{');
  expect(await (await it.open()).client.jobs()).toMatchObject([
    { id, state: 'failed', interrupted: true },
    { id: listed.id, state: 'done', report: { complete: true } },
  ]);
});

test('a client hands its drive to a job, and no other client slips in', async () => {
  const it = await rig(SMALL_TAPE);
  const other = await connect(it.url, 'write');
  const drive = await TapeDrive.open(await it.client.open(it.drive));
  await expect(it.start({ type: 'list' }, other)).rejects.toMatchObject({ status: 'DEVICE_BUSY' });
  const starting = it.start(it.backup);
  const tries: Promise<unknown>[] = [];
  const stop = other.on('change', () => tries.push(other.open(it.drive).catch((e) => e.status)));
  await drive.close();
  const { id } = await starting;
  await it.until(id, /waiting/, other);
  stop();
  expect(new Set(await Promise.all(tries))).toEqual(new Set(['DEVICE_BUSY']));
  expect((await it.finish(id)).state).toBe('done');
});

test('a client with read access can only watch', async () => {
  const it = await rig(SMALL_TAPE);
  const reader = await connect(it.url, 'read');
  const { id } = await it.start(it.backup);
  const { question } = await it.until(id, /waiting/, reader);
  for (const attempt of [
    it.start({ type: 'list' }, reader),
    reader.answerJob(id, question.id, true),
    reader.cancelJob(id),
    reader.listFolder(),
    reader.call('catalogue.forget', { id: 'x' }),
  ].map((it) => it.catch((error) => error.status))) {
    expect(await attempt).toBe('ACCESS_DENIED');
  }
  expect(reader.services).toEqual(['jobs', 'catalogue']);
  expect((await reader.jobs())[0]!.state).toBe('waiting');
});

describe('confinement', () => {
  const refusal = (attempt: Promise<unknown>) =>
    attempt.then(
      () => 'allowed',
      (e) => e.status,
    );

  test('no path outside the folders is taken', async () => {
    const it = await rig();
    fs.symlinkSync(it.at('data-private'), it.at('data/link'));
    fs.symlinkSync(it.at('data-private/new'), it.at('data/dangling'));
    const outside = [
      'data-private',
      'data/link',
      'data/link/z.txt',
      'data/link/new/x',
      'data/dangling',
    ];
    for (const path of [
      ...outside.map(it.at),
      `${it.at('data')}/../data-private`,
      it.at('.'),
      'in',
      '',
      `${it.at('data')}/\0`,
    ]) {
      const attempts = [
        it.start({ type: 'backup', paths: [it.at('data/in'), path] }),
        it.start({ type: 'backup', paths: [], listedPaths: [it.at('data/in'), path] }),
        it.start({ type: 'compare', with: path }),
        it.start({ type: 'restore', to: path }),
        it.start({ type: 'image', path }),
        it.client.listFolder(path),
      ];
      expect(await Promise.all(attempts.map(refusal)), path).toEqual(
        Array(6).fill('ACCESS_DENIED'),
      );
    }
    expect(await it.client.jobs()).toEqual([]);
    expect((await it.client.listFolder(it.at('data/in'))).entries).toEqual([
      { name: 'sub', path: it.at('data/in/sub'), type: 'directory' },
      { name: 'a.bin', path: it.at('data/in/a.bin'), type: 'file', size: 300_000 },
    ]);
  });

  test('with no folder, no file is reached', async () => {
    const it = await rig({ offers: false });
    await expect(it.start(it.backup)).rejects.toMatchObject({
      remedy: expect.stringContaining('--folder'),
    });
    expect(await it.client.listFolder()).toEqual({ entries: [], more: 0 });
  });

  test.each([
    [{ type: 'backup', paths: 'x' }, 'paths is not a list'],
    [{ type: 'backup', paths: [] }, 'Name a file'],
    [{ type: 'list', listedPaths: ['x'] }, 'no option "listedPaths"'],
    [{ type: 'restore', keepSetuid: true }, 'no option "keepSetuid"'],
    [{ type: 'verify', file: -1 }, 'file is not a whole number'],
    [{ type: 'operation' }, 'must be one of'],
  ])('%j is refused', async (job, message) => {
    const attempt = (await rig()).start(job);
    await expect(attempt).rejects.toMatchObject({
      status: 'INVALID_PARAMETER',
      message: expect.stringContaining(message),
    });
  });

  test('a link is stored as a link, and one swapped in during a backup is not followed', async () => {
    const it = await rig({ capacity: 80_000_000 });
    // Larger than the buffer and the cartridge together, so the walk waits inside `sub`.
    fs.writeFileSync(it.at('data/in/sub/b.bin'), Buffer.alloc(155_000_000, 1));
    fs.symlinkSync(it.at('data-private/z.txt'), it.at('data/in/link'));
    const job = await it.run(it.backup, () => it.swap('data/in/sub'));
    expect(job.state).toBe('failed');
    expect(job.report.problems).toMatchObject([
      { path: 'in/sub/z.txt', message: expect.stringContaining('a link has taken') },
    ]);
    for (const image of fs.readdirSync(it.at('.')).filter((name) => name.endsWith('.tap'))) {
      expect(fs.readFileSync(it.at(image)).includes('TOP SECRET')).toBe(false);
    }
  });

  test.each(['data/out', 'data/out/in/sub'])(
    'a link swapped in for %s during a restore is not followed',
    async (path) => {
      const it = await rig(SMALL_TAPE);
      await it.run(it.backup);
      fs.mkdirSync(it.at('data-private/in/sub'), { recursive: true });
      const look = () =>
        ['', 'in', 'in/sub', 'z.txt'].map(
          (name) => fs.statSync(it.at(`data-private/${name}`)).ctimeMs,
        );
      const before = look();
      const job = await it.run({ type: 'restore', to: it.at('data/out'), replace: true }, () =>
        it.swap(path),
      );
      expect(job.state).toBe('failed');
      expect(JSON.stringify(job.report.problems)).toContain('a link has taken');
      expect(look()).toEqual(before);
    },
  );
});

test('a folder that does not exist is refused at the start', async () => {
  const folders = [join(temporaryFolder(), 'none')];
  await expect(runningHelper({ drives: virtualDrive('unused.tap'), folders })).rejects.toThrow(
    'cannot be offered',
  );
});

test('a job takes a key, which no record shows', async () => {
  const it = await rig();
  const key = randomBytes(32).toString('hex');
  const job = await it.run({ ...it.backup, key: `${key}\nOffsite` });
  expect(job).toMatchObject({ state: 'done', description: { keyLabel: 'Offsite' } });
  expect(fs.readFileSync(it.at('t.tap'), 'latin1')).not.toContain('z.txt');
  expect((await it.run({ type: 'verify' })).summary).toContain('the key “Offsite”');
  expect(await it.run({ type: 'verify', key })).toMatchObject({ state: 'done' });
  await expect(it.start({ ...it.backup, key: key.slice(1) })).rejects.toThrow(/63 digits/);
  const stored = fs.readdirSync(it.at('log')).map((name) => fs.readFileSync(it.at(`log/${name}`)));
  expect(stored.join()).toContain('Offsite');
  expect(JSON.stringify(await it.client.jobs()) + stored.join()).not.toContain(key);
});
