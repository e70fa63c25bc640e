// From a few hundred files on, a second thread writes the small ones.
import * as fs from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { afterEach, expect, test, vi } from 'vitest';
import type { Entry, Problem } from '../../src/jobs/index.js';
import { BackgroundWriter } from '../../src/node/files/background-writer.js';
import { folderTarget } from '../../src/node/files/index.js';
import { noise, scratchFolder } from '../support/tar.js';

vi.mock('node:os', async (original) => ({
  ...(await original<object>()),
  availableParallelism: () => 2,
}));
afterEach(() => void vi.restoreAllMocks());

/** A target whose thread has started. */
async function running() {
  const out = `${scratchFolder()}/out`;
  const problems: Problem[] = [];
  const retracted: string[] = [];
  const added = vi.spyOn(BackgroundWriter.prototype, 'add');
  const target = folderTarget(out);
  await target.begin((problem) => problems.push(problem));
  const write = (path: string, data: Uint8Array | string, more: Partial<Entry> = {}) =>
    target.writeFile!(
      { path, type: 'file', size: data.length, mtime: 1e9, ...more },
      Buffer.from(data),
      (entry) => retracted.push(entry.path),
    );
  for (let n = 0; added.mock.calls.length === 0; n++) {
    await write(`start/${n}`, '');
    await setImmediate();
  }
  const end = async () => (await target.end(), problems.map(({ kind, path }) => `${kind} ${path}`));
  return {
    out,
    target,
    write,
    end,
    added,
    retracted,
    read: (path: string) => fs.readFileSync(`${out}/${path}`),
  };
}

test('each file gets its own bytes, mode and time', async () => {
  const { out, write, end, added, read } = await running();
  const files = Array.from({ length: 1500 }, (_, n) => ({
    path: `${n >> 7}/${n}`,
    data: noise(n % 100 ? n : 400_000, n),
    mode: n % 2 ? 0o666 : 0o400,
  }));
  for (const { path, data, mode } of files)
    await write(path, data, { mode, mtime: data.length, uid: 1234, gid: 99 });
  expect(await end()).toEqual([]);
  expect(added.mock.calls.length).toBeGreaterThan(500);
  const wrong = files.filter(({ path, data, mode }) => {
    const stats = fs.statSync(`${out}/${path}`);
    return (
      !read(path).equals(data) ||
      stats.uid !== (process.getuid!() || 1234) ||
      (stats.mode & 0o777) !== mode ||
      stats.mtimeMs !== data.length * 1000
    );
  });
  expect(wrong).toEqual([]);
});

test('a file that is still on its way keeps its name from others, and can be linked to', async () => {
  const { target, write, end, read } = await running();
  await write('twice', '1');
  await write('twice', '2');
  await write('file', '3');
  await write('file/inner', '4');
  await write('a/original', '5');
  await target.createEntry({
    path: 'a/link',
    type: 'hardlink',
    linkTarget: 'a/original',
    size: 0,
    mtime: 0,
  });
  expect(await end()).toEqual(['renamed twice', 'renamed file']);
  expect(['twice~2', 'twice', 'file', 'file~2/inner', 'a/link'].map(read).join('')).toBe('12345');
});

test('what the thread fails at is tried again, and then reported', async () => {
  const { out, write, end, read, retracted } = await running();
  await write('gone/lost', 'x');
  await write('odd/kept', 'y');
  fs.rmdirSync(`${out}/gone`);
  fs.mkdirSync(`${out}/odd/kept`);
  expect(await end()).toEqual(['not-written gone/lost', 'renamed odd/kept']);
  expect(retracted).toEqual(['gone/lost']);
  expect([fs.readdirSync(`${out}/odd`), String(read('odd/kept~2'))]).toEqual([
    ['kept', 'kept~2'],
    'y',
  ]);
});
