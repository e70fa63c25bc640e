import * as fs from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { codeBlocks } from '../support/docs.js';
import { noise, snapshot } from '../support/tar.js';
import { labFolder, type LabRun, runInLab } from './lab.js';

const FILES = { a: noise(1_500_000), m: noise(1000, 1), z: noise(1_100_000, 2) };
const [setUp, single, firstVolume, nextVolume, indexStart, finish] = codeBlocks(
  'docs/restoring-without.md',
  'sh',
);
const RECIPES = {
  single: `load single; ${setUp}${single}`,
  spanned: `load 1; ${setUp}${firstVolume} load 2; ${nextVolume} load 3; ${nextVolume}${indexStart}${finish}`,
};

let run: LabRun;
const at = (path: string) => join(run.folder, path);
const results = () => JSON.parse(run.step('library').stdout);

beforeAll(async () => {
  const folder = labFolder();
  fs.mkdirSync(join(folder, 'in/t'), { recursive: true });
  for (const [name, bytes] of Object.entries(FILES))
    fs.writeFileSync(join(folder, 'in/t', name), bytes);
  for (const [name, recipe] of Object.entries(RECIPES)) {
    const start = `load() { load-tape "${folder}/$1.img"; }; mkdir ${name}; cd ${name}`;
    fs.writeFileSync(join(folder, `${name}.sh`), `${start}\n${recipe}`);
  }
  const script = `
    step library node "$ROOT/test/lab/spanning.js"
    for _ in {1..300}; do [ -e /dev/nst0 ] && break; sleep 0.1; done
    step single bash -e single.sh
    step spanned bash -e spanned.sh`;
  run = await runInLab(script, {
    folder,
    flags: ['--tape', '1.img', '--size', '1'],
    timeoutSeconds: 400,
  });
});
afterAll(() => run?.remove());

test('a backup spans three cartridges, and is restored byte for byte', () => {
  expect(run.step('library')).toMatchObject({ status: 0, stderr: '' });
  const { made, all, listing } = results();
  expect(made).toMatchObject({ complete: true, volumes: 3 });
  expect(listing.files.map(({ backup }: any) => backup.part)).toEqual([
    'volume-label',
    'archive',
    'index',
  ]);
  expect(all).toMatchObject({ complete: true, checksummed: true });
  for (const [name, bytes] of Object.entries(FILES)) {
    expect(fs.readFileSync(at(`all/t/${name}`)).equals(bytes)).toBe(true);
  }
});

test('the same cartridge is refused, for writing and for reading', () => {
  expect(results().refusals).toEqual([
    'That cartridge is already volume 1 of this backup.',
    'That cartridge is already volume 2 of this backup.',
    'That cartridge is volume 1, not volume 2.',
    'That cartridge is volume 2, not volume 3.',
  ]);
});

test('one file is fetched from the middle volume', () => {
  expect(results().one).toMatchObject({ complete: true, entries: 1 });
  expect(results().middle.files[0].backup.volume).toBe(2);
  expect(fs.readFileSync(at('one/t/m'))).toEqual(FILES.m);
});

test("the manual's commands restore a backup and a set with Linux's own driver", () => {
  for (const name of Object.keys(RECIPES)) {
    expect(run.step(name), run.step(name).stderr).toMatchObject({ status: 0 });
    expect(run.step(name).stderr).not.toContain('Wrong volume');
  }
  expect(fs.readFileSync(at('single/files/m'))).toEqual(FILES.m);
  expect(snapshot(at('spanned/files'))).toEqual(snapshot(at('in')));
});
