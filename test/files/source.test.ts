import * as fs from 'node:fs';
import { expect, test } from 'vitest';
import type { SourceEntry } from '../../src/jobs/backup/source.js';
import type { Problem } from '../../src/jobs/job.js';
import { pathSource, type PathSourceOptions } from '../../src/node/files/index.js';
import { archiveOf, bash, LONG_NAMES, OLD_TIMES, PLAIN_TREE } from '../support/tar.js';
import { scratchFolder, snapshot } from '../support/tar.js';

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
  expect(await survey([`${top}/in/t`])).toEqual({ entries: members.length, bytes });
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
  ['dangling', 'dangling'],
])('%s is stored as %s', async (given, stored) => {
  const top = scratchFolder();
  bash(top, 'mkdir -p a/b c/b; touch a/b/f; ln -s a/b link; ln -s nowhere dangling');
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

test('pipes and excluded files are left out, with a notice', async () => {
  const top = scratchFolder();
  bash(top, 'mkdir -p t/skip; touch t/skip/f t/z; mkfifo t/pipe');
  const { paths, problems } = await gather([`${top}/t`], {
    exclude: (path) => path.endsWith('/skip'),
  });
  expect(paths).toEqual(['t', 't/z']);
  expect(problems).toEqual(['unsupported t/pipe', 'unsupported t/skip']);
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
