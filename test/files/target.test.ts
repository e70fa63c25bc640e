import * as fs from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { folderTarget } from '../../src/node/files/index.js';
import { check } from '../support/property.js';
import { archiveOf, bash, LONG_NAMES, type Member, OLD_TIMES } from '../support/tar.js';
import { noise, PLAIN_TREE, scratchFolder, snapshot } from '../support/tar.js';
import { unpack } from '../support/unpack.js';

const text = (path: string) => fs.readFileSync(path, 'utf8');
const link = (path: string, linkTarget: string): Member => ({ path, type: 'symlink', linkTarget });
const hard = (path: string, linkTarget: string): Member => ({ path, type: 'hardlink', linkTarget });
const folder = (path: string, mode = 0o755): Member => ({ path, type: 'directory', mode });

function setUp(script = ':') {
  const top = scratchFolder();
  bash(top, `mkdir out outside; echo secret > outside/s; ${script}`);
  return { top, out: `${top}/out`, outside: `${top}/outside` };
}

test.each([
  ...['v7', 'ustar', 'oldgnu', 'gnu', 'pax'].map((format) => `tar --format=${format}`),
  ...['v7', 'ustar', 'gnutar', 'pax', 'paxr'].map((format) => `bsdtar --format=${format}`),
])('restores what %s wrote', async (maker) => {
  const top = scratchFolder();
  const long = /v7|ustar/.test(maker) ? ':' : LONG_NAMES;
  const script = `mkdir in; cd in; ${PLAIN_TREE}; ${long}; ${OLD_TIMES}; ${maker} -cf - t`;
  expect(await unpack(bash(top, script), `${top}/out`)).toEqual([]);
  expect(snapshot(`${top}/out`)).toEqual(snapshot(`${top}/in`));
});

describe('nothing is written outside the target', () => {
  test.each([false, true])('by paths or links, with replace %s', async (replace) => {
    const { out, outside } = setUp(
      'ln -s ../outside out/old; ln -s ../outside/s out/f; ln outside/s out/h',
    );
    const members = [
      { path: '../outside/x' },
      { path: `${outside}/x` },
      link('new', outside),
      { path: 'new/x' },
      { path: 'old/x' },
      hard('h1', '../outside/s'),
      hard('h2', 'old/s'),
      hard('h3', `${outside}/s`),
      { path: 'f', data: 'new' },
      { path: 'h', data: 'new' },
      { path: '.' },
      { path: 'good', data: 'good' },
    ];
    expect(await unpack(archiveOf(members), out, { replace })).toEqual([
      'unsafe-path ../outside/x',
      `renamed ${outside}/x`,
      'unsafe-path new/x',
      'unsafe-path old/x',
      'unsafe-path h1',
      'not-written h2',
      'not-written h3',
      ...(replace ? [] : ['exists f', 'exists h']),
      'unsafe-path .',
    ]);
    expect([fs.readdirSync(outside), text(`${outside}/s`)]).toEqual([['s'], 'secret\n']);
    expect([text(`${out}/good`), text(`${out}${outside}/x`)]).toEqual(['good', '']);
  });

  test('by any series of entries', async () => {
    const { top, out, outside } = setUp();
    const part = fc.constantFrom('a', 'a', 'b', 's', 'a~2', 'old', '..', '.', '');
    const path = fc
      .array(part, { minLength: 1, maxLength: 3 })
      .map((parts) => parts.join('/') || 'a');
    const member = fc.record({
      path,
      type: fc.constantFrom('file', 'directory', 'symlink', 'hardlink'),
      linkTarget: fc.oneof(path, fc.constantFrom(outside, `${outside}/s`, '../outside')),
      mode: fc.constant(0o777),
    });
    const state = () => [outside, `${outside}/s`, top].map((p) => fs.statSync(p).ctimeMs);
    const before = state();
    await check(
      fc.asyncProperty(fc.array(member), fc.boolean(), async (members, replace) => {
        for (const name of fs.readdirSync(out)) fs.rmSync(`${out}/${name}`, { recursive: true });
        fs.symlinkSync(outside, `${out}/old`);
        await unpack(archiveOf(members), out, { replace });
        expect(state()).toEqual(before);
        expect(fs.readdirSync(out).filter((name) => name.endsWith('.part'))).toEqual([]);
      }),
    );
  });
});

describe('what the target has already', () => {
  const OLD = 'mkdir -m 750 out/d out/was-folder; echo old > out/d/f; echo old > out/was-file';
  const archive = archiveOf([
    folder('.', 0o777),
    folder('d', 0o711),
    { path: 'd/f', data: 'new' },
    hard('d/g', 'd/f'),
    { path: 'was-folder', data: 'new' },
    folder('was-file'),
  ]);

  test('is left alone', async () => {
    const { out } = setUp(OLD);
    const problems = ['exists d/f', 'not-written d/g', 'exists was-folder', 'exists was-file'];
    expect(await unpack(archive, out)).toEqual(problems);
    expect([text(`${out}/d/f`), fs.statSync(`${out}/d`).mode & 0o777]).toEqual(['old\n', 0o750]);
  });

  test('is replaced on request, but for folders', async () => {
    const { out } = setUp(`${OLD}; chmod 700 out`);
    expect(await unpack(archive, out, { replace: true })).toEqual(['renamed was-folder']);
    expect(['d/f', 'd/g', 'was-folder~2'].map((name) => text(`${out}/${name}`)).join()).toBe(
      'new,new,new',
    );
    expect(fs.statSync(out).mode & 0o777).toBe(0o700);
  });
});

describe.each(['out', 'out/new'])('names in %s', (where) => {
  test('that collide are kept apart', async () => {
    const out = `${setUp().top}/${where}`;
    const members = [
      ...['1', '2', '3'].map((data) => ({ path: 'a.txt', data })),
      hard('a.txt', 'a.txt'),
      { path: 'b', data: 'file' },
      { path: 'b/c', data: 'inner' },
    ];
    expect(await unpack(archiveOf(members), out)).toEqual([
      'renamed a.txt',
      'renamed a.txt',
      'renamed b',
    ]);
    const contents = ['a~2.txt', 'a~3.txt', 'a.txt', 'b', 'b~2/c'].map((name) =>
      text(`${out}/${name}`),
    );
    expect(contents).toEqual(['1', '2', '3', 'file', 'inner']);
  });

  test('that are too long are cut, and stay apart', async () => {
    const out = `${setUp().top}/${where}`;
    const paths = ['1', '2'].map((end) => `${'я'.repeat(200)}${end}.txt`);
    expect(await unpack(archiveOf(paths.map((path) => ({ path }))), out)).toHaveLength(2);
    const cut = expect.stringMatching(/^я{121}~[0-9a-f]{8}\.txt$/);
    expect(fs.readdirSync(out)).toEqual([cut, cut]);
  });
});

test('a path too deep for the system is reported, and the rest restored', async () => {
  const paths = [`${'d'.repeat(200)}/`.repeat(30) + 'f', 'e/'.repeat(3000) + 'f', 'ok'];
  const { out } = setUp();
  const problems = await unpack(archiveOf(paths.map((path) => ({ path }))), out);
  expect(problems.filter((it) => it.startsWith('not-written'))).toHaveLength(2);
  expect(text(`${out}/ok`)).toBe('');
});

test('read-only folders are filled first, and times kept to the microsecond', async () => {
  const { out } = setUp();
  const times = [1234567890.123456, 1700000000.999999, 1700000000.000001, -86400];
  const files = times.map((mtime, n) => ({ path: `d/${n}`, mtime, mode: 0o400 }));
  expect(await unpack(archiveOf([folder('d', 0o500), ...files]), out)).toEqual([]);
  expect(bash(out, "stat -c '%a %.6Y' d d/*").toString().trim().split('\n')).toEqual([
    '500 1000000000.000000',
    ...times.map((time) => `400 ${time.toFixed(6)}`),
  ]);
});

test('owners are restored by root, and by nobody else', async () => {
  const { out } = setUp();
  const members = [folder('d'), { path: 'f' }, link('l', 'f')].map((it) => ({
    ...it,
    uid: 1234,
    gid: 99,
  }));
  expect(await unpack(archiveOf(members), out)).toEqual([]);
  const owner = process.getuid!() || 1234;
  expect(members.map(({ path }) => fs.lstatSync(`${out}/${path}`).uid)).toEqual([
    owner,
    owner,
    owner,
  ]);
});

test('set-user-ID is kept only on request', async () => {
  const { out } = setUp();
  const archive = archiveOf([
    { path: 'su', mode: 0o6755, uid: process.getuid!(), gid: process.getgid!() },
  ]);
  expect(await unpack(archive, `${out}/1`)).toEqual(['unsupported su']);
  expect(await unpack(archive, `${out}/2`, { keepSetuid: true })).toEqual([]);
  expect(bash(out, 'stat -c %a 1/su 2/su').toString()).toBe('755\n6755\n');
});

describe('a file', () => {
  async function start(size: number) {
    const { out } = setUp('echo old > out/f');
    const target = folderTarget(out, { replace: true });
    await target.begin(() => expect.unreachable());
    const file = (await target.createFile({ path: 'f', type: 'file', size, mtime: 0 }))!;
    await file.write(Buffer.from('part'));
    return { out, file };
  }

  test('that is cut off never stands under its own name', async () => {
    const { out, file } = await start(100);
    expect(text(`${out}/f`)).toBe('old\n');
    expect(await file.discard()).toBe('f.damaged');
    expect(fs.readdirSync(out).map((name) => text(`${out}/${name}`))).toEqual(['old\n', 'part']);
  });

  test('is put together from large and small writes', async () => {
    const { out, file } = await start(600_007);
    const parts = [noise(300_000), noise(3), noise(300_000, 1)];
    for (const part of parts) await file.write(part);
    await file.close();
    await file.commit();
    expect(fs.readFileSync(`${out}/f`).subarray(4).equals(Buffer.concat(parts))).toBe(true);
  });

  test('keeps its holes', async () => {
    const { out, file } = await start(2 ** 34);
    await file.skip!(2 ** 33);
    await file.write(Buffer.from('more'));
    await file.skip!(2 ** 33 - 8);
    await file.close();
    expect(await file.commit()).toBe(true);
    expect(fs.statSync(`${out}/f`).size).toBe(2 ** 34);
    expect(fs.statSync(`${out}/f`).blocks).toBeLessThan(1000);
    expect(bash(out, `tail -c +${2 ** 33 + 5} f | head -c 4 || :`).toString()).toBe('more');
  });
});

test('a target that is a file is refused', async () => {
  await expect(unpack(archiveOf([]), `${setUp().outside}/s`)).rejects.toThrow(/it is not a folder/);
});
