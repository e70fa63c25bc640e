import * as fs from 'node:fs';
import { createServer } from 'node:net';
import { Worker } from 'node:worker_threads';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { TapeDrive } from '../../src/index.js';
import type { SourceEntry } from '../../src/jobs/backup/source.js';
import { backup, type Problem } from '../../src/jobs/index.js';
import { pathSource, type PathSourceOptions } from '../../src/node/files/index.js';
import { type MemoryCartridge, VirtualTapeDrive } from '../../src/virtual/index.js';
import { archiveOf, bash, LONG_NAMES, OLD_TIMES, PLAIN_TREE } from '../support/tar.js';
import { noise, scratchFolder, snapshot } from '../support/tar.js';

vi.mock('node:os', async (original) => ({
  ...(await original<object>()),
  availableParallelism: () => 2,
}));

const survey = async (paths: string[]) =>
  pathSource(paths).survey!({ signal: undefined, onProgress: () => {} });

async function gather(
  paths: string[],
  options?: PathSourceOptions,
  meddle?: (path: string) => void,
) {
  const problems: string[] = [];
  const report = ({ kind, path }: Problem) => problems.push(`${kind} ${path}`);
  const members: (SourceEntry & { data: Buffer })[] = [];
  for await (const entry of pathSource(paths, options).entries(report)) {
    meddle?.(entry.path);
    const data = Buffer.alloc(entry.size);
    try {
      const file = await entry.open?.();
      await file?.read(data);
      if (await file?.close()) problems.push(`changed ${entry.path}`);
      members.push({ ...entry, data });
    } catch (error: any) {
      problems.push(`${error.status} ${entry.path}`);
    }
  }
  return { members, problems, paths: members.map(({ path }) => path) };
}

test.each(['tar', 'bsdtar'])('%s restores the tree', async (judge) => {
  const top = scratchFolder();
  const more = 'seq 100000 > t/large; touch -d @1500000000.25 t/large';
  bash(
    top,
    `mkdir in out; cd in; ${PLAIN_TREE}; ${LONG_NAMES}; ${OLD_TIMES}; ${more}; touch -d @5 t`,
  );
  const { members, problems } = await gather([`${top}/in/t`]);
  expect(problems).toEqual([]);
  bash(`${top}/out`, `${judge} -xpf -`, archiveOf(members));
  expect(snapshot(`${top}/out`, '%T@')).toEqual(snapshot(`${top}/in`, '%T@'));
  expect(members[0]?.uname).toBe(bash(top, 'id -un').toString().trim());
  const bytes = members.reduce((sum, { size }) => sum + size, 0);
  expect(await survey([`${top}/in/t`])).toMatchObject({ entries: members.length, bytes });
});

test.each([
  ['a/b', 'b b/f'],
  ['a/b//', 'b b/f'],
  ['a/b/.', 'b b/f'],
  ['a/b/..', 'a a/b a/b/f'],
  ['a/b/f', 'f'],
  ['a/b a/b/', 'b b/f'],
  ['a/b c/b', 'b b/f b~2'],
  ['link', 'link link/f'],
])('%s is stored as %s', async (given, stored) => {
  const top = scratchFolder();
  bash(top, 'mkdir -p a/b c/b; touch a/b/f; ln -s a/b link');
  const { paths, problems } = await gather(given.split(' ').map((path) => `${top}/${path}`));
  expect(paths.join(' ')).toBe(stored);
  expect(problems).toEqual(stored.includes('~') ? [`renamed ${top}/c/b`] : []);
});

test('a path that is not there is refused before the tape is touched', async () => {
  await expect(survey([`${scratchFolder()}/nope`])).rejects.toThrow(
    /nope" cannot be backed up: no such/,
  );
  await expect(survey([''])).rejects.toMatchObject({ status: 'NOT_FOUND' });
  await expect(survey([])).rejects.toMatchObject({ status: 'INVALID_PARAMETER' });
});

test.each([
  ['ln -s nowhere x', /x" cannot be backed up: it is a link that leads nowhere/],
  ['ln -s x x', /x" cannot be backed up: too many symbolic links/],
  ['mkfifo x', /x" cannot be backed up: it is a pipe/],
  ['mkfifo p; ln -s p x', /it is a pipe/],
  ['ln -s /dev/null x', /it is a device/],
])('a named path with no data to store is refused: %s', async (script, message) => {
  const top = scratchFolder();
  bash(top, `touch good; ${script}`);
  await expect(survey([`${top}/good`, `${top}/x`])).rejects.toThrow(message);
});

test('a file that is rewritten in place is changed, though its time is put back', async () => {
  const top = scratchFolder();
  bash(top, 'mkdir t; echo old > t/small; seq 99999 > t/large; touch -d @5 t/*; sleep 0.02');
  const { problems } = await gather([`${top}/t`], {}, (path) => {
    if (path !== 't') bash(top, `printf new 1<> ${path}; touch -d @5 ${path}`);
  });
  expect(problems).toEqual(['changed t/large', 'changed t/small']);
});

test('a file that has become a folder does not pass for an empty one', async () => {
  const top = scratchFolder();
  bash(top, 'mkdir t; touch t/a t/b');
  const { problems } = await gather([`${top}/t`], {}, (path) => {
    if (path === 't/a') bash(top, 'rm t/b; mkdir t/b; touch t/b/c');
  });
  expect(problems).toEqual(['vanished t/b']);
});

test('sockets and what a function excludes are left out, with a notice', async () => {
  const top = scratchFolder();
  bash(top, 'mkdir -p t/skip; touch t/skip/f t/z');
  const server = createServer().listen(`${top}/t/plug`);
  onTestFinished(() => void server.close());
  const { paths, problems } = await gather([`${top}/t`], {
    exclude: (path) => path.endsWith('/skip'),
  });
  expect(paths).toEqual(['t', 't/z']);
  expect(problems).toEqual(['unsupported t/plug', 'unsupported t/skip']);
});

test('files that vanish or change are reported, and no link points at one that is left out', async () => {
  const top = scratchFolder();
  bash(top, 'mkdir t; cd t; echo 1 | tee a c d e f; ln a b; ln a b2');
  const { members, problems } = await gather([`${top}/t`], {}, (path) => {
    if (path === 't/a') bash(top, 'rm t/a t/c');
    if (path === 't/d') fs.appendFileSync(`${top}/t/d`, 'more');
    if (path === 't/e') bash(top, 'mkfifo p; mv p t/e');
    if (path === 't/f') bash(top, 'ln -sf d t/f');
  });
  expect(problems).toEqual([
    'NOT_FOUND t/a',
    'vanished t/c',
    'changed t/d',
    'changed t/e',
    'FILE_ERROR t/f',
  ]);
  expect(members.slice(1, 3)).toMatchObject([
    { path: 't/b', type: 'file' },
    { path: 't/b2', type: 'hardlink', linkTarget: 't/b' },
  ]);
});

describe('from a thousand entries on, a second thread reads the small files', () => {
  function crowdedTree() {
    const top = scratchFolder();
    bash(top, `mkdir -p in/t/crowd out; cd in; ${PLAIN_TREE}; ${LONG_NAMES}; ${OLD_TIMES}`);
    fs.renameSync(`${top}/in/t`, `${top}/in/z`);
    fs.renameSync(`${top}/in/z/crowd`, `${top}/in/crowd`);
    for (let n = 0; n < 2400; n++) {
      // Some are too large for the thread, and some too many for one batch.
      const size = n % 500 === 0 ? 300_000 : n > 2370 ? 200_000 : n % 50;
      fs.writeFileSync(`${top}/in/crowd/${10_000 + n}`, noise(size, n));
    }
    bash(top, 'touch -d @5 in/crowd/* in/crowd in/z; chmod 751 in/crowd/*7');
    return { top, roots: [`${top}/in/crowd`, `${top}/in/z`] };
  }

  function watchThread() {
    const posted = vi.spyOn(Worker.prototype, 'postMessage');
    onTestFinished(() => posted.mockRestore());
    return posted;
  }

  test.each(['runs', 'dies'])('tar restores the tree when the thread %s', async (fate) => {
    const { top, roots } = crowdedTree();
    const posted = watchThread();
    const { members, problems } = await gather(roots, {}, (path) => {
      if (fate === 'dies' && path === 'crowd/11100') void posted.mock.contexts[0].terminate();
    });
    expect(posted).toHaveBeenCalled();
    expect(problems).toEqual([]);
    bash(`${top}/out`, 'tar -xpf -', archiveOf(members));
    expect(snapshot(`${top}/out`, '%T@')).toEqual(snapshot(`${top}/in`, '%T@'));
  });

  test('sha256sum checks a backup of the tree, through a small buffer', async () => {
    const { top, roots } = crowdedTree();
    const device = new VirtualTapeDrive();
    const drive = await TapeDrive.open(device);
    const report = await backup(drive, pathSource(roots), { bufferSize: 300_000 });
    expect(report).toMatchObject({ complete: true, problems: [] });
    const [archive, index] = (device.cartridge as MemoryCartridge).files();
    bash(`${top}/out`, 'tar -xpf -', archive);
    expect(snapshot(`${top}/out`, '%T@')).toEqual(snapshot(`${top}/in`, '%T@'));
    const checked = bash(`${top}/out`, 'tar -xf - && sha256sum -c SHA256SUMS', index);
    expect(String(checked).match(/^crowd.*: OK$/gm)).toHaveLength(2400);
  });

  test('what it has read is kept, and what it finds gone or changed in kind is reported', async () => {
    const { top, roots } = crowdedTree();
    const { members, problems } = await gather(roots, {}, (path) => {
      if (path === 'crowd/10005')
        bash(top, 'cd in/crowd; rm 1120[123]; mkfifo 11202; ln -s x 11203');
      if (path === 'crowd/11110') bash(top, 'rm in/crowd/11111');
    });
    const member = (name: string) => members.find(({ path }) => path === `crowd/${name}`);
    expect(problems).toEqual(['vanished crowd/11201']);
    expect(member('11202')?.type).toBe('fifo');
    expect(member('11203')).toMatchObject({ type: 'symlink', linkTarget: 'x' });
    expect(member('11111')?.data).toEqual(Buffer.from(noise(11, 1111)));
  });
});
