import * as fs from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import type { TapeDrive } from '../../src/index.js';
import { backup, salvageArchive, type SalvageArchiveOptions } from '../../src/jobs/index.js';
import { folderTarget, pathSource } from '../../src/node/files/index.js';
import { BAD, driveWith } from '../support/rescue.js';
import { archiveOf, bash, inBlocks, noise, scratchFolder } from '../support/tar.js';

async function salvage(drive: TapeDrive, options: SalvageArchiveOptions = {}) {
  const out = scratchFolder();
  const report = await salvageArchive(drive, folderTarget(out), options);
  const names = fs.readdirSync(out, { recursive: true, encoding: 'utf8' }).sort();
  const named = report.problems.flatMap(({ kind, path }) => (path ? [`${kind} ${path}`] : []));
  return { ...report, names, named, read: (name: string) => fs.readFileSync(`${out}/${name}`) };
}

async function damaged(archive: Uint8Array, size: number, bad: number[]) {
  const records = inBlocks(archive, size).map((block, n) => (bad.includes(n) ? BAD : block));
  return (await driveWith([...records, 'filemark'])).drive;
}

describe.each(['v7', 'gnu', 'pax'])("another program's %s archive", (format) => {
  const data = (name: string) => noise(30_000, name);
  function archive() {
    const folder = scratchFolder();
    for (const name of 'abc') fs.writeFileSync(`${folder}/${name}`, data(name));
    return bash(folder, `tar --format=${format} -cf - a b c`);
  }

  test('a gap inside a file costs only those bytes', async () => {
    const { names, named, read } = await salvage(await damaged(archive(), 10240, [1]));
    expect([names, named]).toEqual([['a.damaged', 'b', 'c'], ['damaged a']]);
    const start = 10240 - (format === 'pax' ? 1536 : 512);
    expect(read('a.damaged').equals(data('a').fill(0, start, start + 10240))).toBe(true);
    expect(read('b').equals(data('b'))).toBe(true);
  });

  test('after a gap over a header, the next one is found', async () => {
    const { names, named, read, problems } = await salvage(await damaged(archive(), 10240, [2, 3]));
    expect([names, named]).toEqual([['a.damaged', 'c'], ['damaged a']]);
    expect(read('c').equals(data('c'))).toBe(true);
    expect(problems.at(-1)?.message).toMatch(/next header is that of "c"/);
  });

  test('the first block may be the bad one', async () => {
    const { names, complete } = await salvage(await damaged(archive(), 10240, [0]), { file: 0 });
    expect([names, complete]).toEqual([['b', 'c'], false]);
  });
});

const members = [...'abcd'].map((path) => ({ path, data: noise(20_000, path) }));

test('blocks need not be a multiple of 512 bytes', async () => {
  expect((await salvage(await damaged(archiveOf(members), 7001, [2]))).names).toEqual([
    'a.damaged',
    'c',
    'd',
  ]);
});

test('the end marker of an archive inside a lost file does not end the search', async () => {
  const inner = archiveOf([{ path: 'x', data: noise(9000) }, { path: 'y' }]);
  const outer = archiveOf([members[0]!, { path: 'inner.tar', data: inner }, members[1]!]);
  expect((await salvage(await damaged(outer, 2048, [10]))).names).toContain('b');
});

test.each([0, 3])('the newest archive is taken, though its block %i is bad', async (bad) => {
  const newest = inBlocks(archiveOf(members), 512).map((block, n) => (n === bad ? BAD : block));
  const { drive } = await driveWith([
    archiveOf([{ path: 'old' }]),
    'filemark',
    ...newest,
    'filemark',
  ]);
  const { file, names } = await salvage(drive);
  expect([file, names.slice(-3)]).toEqual([1, ['b', 'c', 'd']]);
});

test('a gzipped archive gives what comes before the gap', async () => {
  const { names, problems } = await salvage(
    await damaged(gzipSync(archiveOf(members)), 10240, [3]),
  );
  expect(names).toEqual(['a', 'b.damaged']);
  expect(problems.at(-1)?.message).toMatch(/cannot be unpacked past a gap/);
});

test('a sound archive comes out whole, and a file with no archive in it does not', async () => {
  expect(await salvage(await damaged(archiveOf(members), 512, []))).toMatchObject({
    complete: true,
    entries: 4,
  });
  expect(await salvage(await damaged(noise(9999), 512, []), { file: 0 })).toMatchObject({
    complete: false,
    entries: 0,
  });
});

test('with a backup’s index, whichever block is bad, each file is either whole or named', async () => {
  const source = `${scratchFolder()}/t`;
  const files = {
    a: noise(3000),
    'b.tar': archiveOf([{ path: 'x', data: noise(2000) }, { path: 't/y' }]),
    ['c'.repeat(150)]: noise(700),
    d: noise(0),
    e: noise(5000),
  };
  fs.mkdirSync(source);
  for (const [name, data] of Object.entries(files)) fs.writeFileSync(`${source}/${name}`, data);
  const { drive, cartridge } = await driveWith();
  await backup(drive, pathSource([source]), { blockSize: 1024, bufferSize: 65536 });

  const count = cartridge.records().indexOf('filemark');
  expect(count).toBeGreaterThan(20);
  for (let bad = 0; bad < count; bad++) {
    const copy = cartridge.clone();
    copy.replace(bad, BAD);
    const { names, named, read, complete } = await salvage((await driveWith(copy)).drive);
    const whole = Object.keys(files).filter((name) => names.includes(`t/${name}`));
    for (const name of whole) expect(read(`t/${name}`).equals(files[name]!)).toBe(true);
    const lost = Object.keys(files).filter((name) => !whole.includes(name));
    expect(
      named
        .map((it) => it.split(' ')[1])
        .filter((it) => it !== 't')
        .sort(),
    ).toEqual(lost.map((name) => `t/${name}`));
    expect(lost.length).toBeLessThanOrEqual(2);
    expect(names.filter((name) => !name.endsWith('.damaged'))).toHaveLength(whole.length + 1);
    expect(complete).toBe(false);
  }
});
