// The short cut past Node's calls must tell what they tell, and pass over whatever it is unsure of.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import koffi from 'koffi';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { READ_FLAGS } from '../../src/node/files/disk-file.js';
import { Fact, fileScanner } from '../../src/node/files/scan-files.js';
import { stampAt, stampOf } from '../../src/node/files/stamps.js';
import { bash, scratchFolder } from '../support/tar.js';

afterEach(() => void vi.restoreAllMocks());

const SETTINGS = { Fact, readFlags: READ_FLAGS, mostBytes: 200_000, leastHoleBytes: 65_536 };

function folderWith(script: string): string {
  const top = fs.realpathSync(scratchFolder());
  bash(top, script);
  return `${top}/`;
}

function scan(library: typeof koffi | undefined, folder: string, names: string[], more = {}) {
  const { reads = true, isConfined = false } = more as { reads?: boolean; isConfined?: boolean };
  // Rows that were left from another batch must not show through.
  const facts = new Float64Array(names.length * Fact.COUNT).fill(7);
  const bytes = reads ? new Uint8Array(2 ** 20) : undefined;
  const runs = [{ folder, isConfined, names }];
  const sums = fileScanner(SETTINGS, library)({ runs, facts, bytes });
  const fact = (row: number, which: number) => facts[row * Fact.COUNT + which];
  const taken = names.filter((_, row) => fact(row, Fact.MODE) !== 0);
  const texts = (bytes ? taken : []).map((name) => {
    const [offset, size] = [Fact.OFFSET, Fact.SIZE].map((it) => fact(names.indexOf(name), it));
    return String(Buffer.from(bytes!.buffer, offset, size));
  });
  return { facts, fact, taken, sums, text: texts.join('') };
}

function whileReading(action: () => void): void {
  const { readSync } = fs;
  vi.spyOn(fs, 'readSync').mockImplementationOnce(((...call: Parameters<typeof readSync>) => {
    const count = readSync(...call);
    action();
    return count;
  }) as typeof readSync);
}

describe.each([
  ["Linux's calls", koffi],
  ["Node's calls", undefined],
])('with %s', (_, library) => {
  test('the facts are those of lstat, also before 1970 and beyond 32 bits', () => {
    const names = ['old', 'late', 'vast', 'é😀'];
    const folder = folderWith(`touch -d @-1234.000000789 old; touch -d @9999999999.999999999 late
      truncate -s 5G vast; echo x > é😀; chmod 4751 é😀`);
    const { facts, fact } = scan(library, folder, names, { reads: false });
    for (const [row, name] of names.entries()) {
      const stats = fs.lstatSync(folder + name, { bigint: true });
      const { mode, uid, gid, size, blocks } = stats;
      const told = [Fact.MODE, Fact.UID, Fact.GID, Fact.SIZE, Fact.HOLE_BYTES];
      expect(told.map((which) => fact(row, which))).toEqual(
        [mode, uid, gid, size, size - blocks * 512n].map(Number),
      );
      const [seconds, fraction] = [fact(row, Fact.MTIME)!, fact(row, Fact.MTIME_NS)!];
      expect(BigInt(seconds) * 10n ** 9n + BigInt(fraction)).toBe(stats.mtimeNs);
      expect(stampAt(facts, row * Fact.COUNT)).toEqual(stampOf(stats));
    }
  });

  test('only small, whole files with one name are read, and nothing is left open', () => {
    const folder = folderWith(`printf one > a; printf two > z; echo > twice; ln twice again
      ln -s a link; mkfifo fifo; mkdir folder; truncate -s 100K holes; seq 99999 > large`);
    const names = ['a', 'twice', 'link', 'fifo', 'folder', 'gone', 'holes', 'large', 'z'];
    const open = fs.readdirSync('/proc/self/fd').length;
    const { taken, sums, text } = scan(library, folder, names);
    expect([taken, text]).toEqual([['a', 'z'], 'onetwo']);
    expect(sums).toEqual(['one', 'two'].map((it) => createHash('sha256').update(it).digest('hex')));
    expect(fs.readdirSync('/proc/self/fd')).toHaveLength(open);
    expect(scan(library, folder, names, { reads: false }).taken).toEqual([
      'a',
      'holes',
      'large',
      'z',
    ]);
    expect(scan(library, `${folder}gone/`, ['a']).taken).toEqual([]);
  });

  test.each([
    ['grows', 'echo >> a'],
    ['is rewritten, and its time put back', 'sleep 0.03; printf ONE > a; touch -d @5 a'],
    ['gets another mode', 'chmod 600 a'],
  ])('a file that %s while it is read is passed over', (_, change) => {
    const folder = folderWith('printf one > a; touch -d @5 a; printf two > b');
    whileReading(() => void bash(folder, change));
    const { taken, sums, text } = scan(library, folder, ['a', 'b']);
    expect([taken, sums.length, text]).toEqual([['b'], 1, 'two']);
  });
});

test('only a file that has no attributes is said to have none', () => {
  const folder = folderWith('touch a b c; setfattr -n user.x -v 1 b; setfacl -m u:1234:r c');
  const flags = (library?: typeof koffi) => {
    const { fact } = scan(library, folder, ['a', 'b', 'c']);
    return [0, 1, 2].map((row) => fact(row, Fact.MAY_HAVE_ATTRIBUTES));
  };
  expect([flags(koffi), flags()]).toEqual([
    [0, 1, 1],
    [1, 1, 1],
  ]);
});

test('a confined folder is read only while it is at its real path', () => {
  const top = folderWith('mkdir real; printf one > real/a; ln -s real link');
  const confined = (library: typeof koffi | undefined, name: string) => {
    const { taken, sums } = scan(library, `${top}${name}/`, ['a'], { isConfined: true });
    return [taken.length, sums.length];
  };
  expect(confined(koffi, 'real')).toEqual([1, 1]);
  expect(confined(koffi, 'link')).toEqual([0, 0]);
  expect(confined(undefined, 'real')).toEqual([0, 0]);
  whileReading(() => fs.renameSync(`${top}real`, `${top}moved`));
  expect(confined(koffi, 'real')).toEqual([0, 0]);
});
