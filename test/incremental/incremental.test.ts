import * as fs from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import * as jobs from '../../src/jobs/index.js';
import { pathSource } from '../../src/node/files/index.js';
import { MemoryCartridge } from '../../src/virtual/index.js';
import { codeBlocks } from '../support/docs.js';
import { brief, failure, loaded, restored, SMALL, sourceOf, tamper } from '../support/jobs.js';
import { bash, FULL_TREE, fullSnapshot } from '../support/tar.js';
import { library } from './library.js';

const TREE = 'mkdir -p d/e other; for f in a b c d/e/f other/g; do seq 900 > $f; done';

test('the first is a full backup, and the next has only what changed and its folders', async () => {
  const tapes = await library(TREE);
  bash(tapes.root, 'echo old > old; touch -d 2001-01-01 old');
  const full = await tapes.backUp();
  expect(full).toMatchObject({ entries: 9, incremental: undefined });
  expect(await tapes.backUp()).toMatchObject({
    entries: 0,
    incremental: { base: { id: full.id }, unchanged: 9, deleted: 0 },
  });
  tapes.change(`
    chmod 600 a; setfattr -n user.k -v 1 b; rm c; mv ../../old .
    cp -p d/e/f ../f; printf 2 | dd of=d/e/f conv=notrunc; touch -r ../f d/e/f; rm ../f`);
  expect(await tapes.backUp({ verify: true, label: 'third' })).toMatchObject({
    incremental: { unchanged: 2, deleted: 1 },
    verification: { complete: true, entries: 7 },
  });
  expect(await tapes.written()).toEqual(['t', 't/a', 't/b', 't/d', 't/d/e', 't/d/e/f', 't/old']);
  const { snapshot, report } = await tapes.restore();
  expect([snapshot(), report.problems]).toEqual([tapes.snapshot(), []]);
});

test('second threads stamp files as the first does', async () => {
  const tapes = await library('seq 3400 | xargs touch');
  await tapes.backUp({ blockSize: undefined, bufferSize: undefined });
  tapes.change('echo 1 > 500');
  const options = { blockSize: undefined, bufferSize: undefined };
  expect(await tapes.backUp(options)).toMatchObject({
    entries: 2,
    incremental: { unchanged: 3399 },
  });
});

test.each([true, false])(
  'a clock set back confuses nothing (catalogue: %s)',
  async (catalogued) => {
    const tapes = await library(TREE);
    await tapes.backUp({}, { catalogued });
    vi.useFakeTimers({ toFake: ['Date'], now: new Date('2001-01-01') });
    onTestFinished(() => void vi.useRealTimers());
    tapes.change('echo more >> a');
    const second = await tapes.backUp({}, { catalogued });
    expect(second.entries).toBe(2);
    const third = await tapes.backUp({}, { catalogued });
    expect(third).toMatchObject({ entries: 0, incremental: { base: { id: second.id } } });
  },
);

test('only a complete backup of the same paths is a base', async () => {
  const tapes = await library(TREE);
  const uncatalogued = { catalogued: false };
  const full = await tapes.backUp({}, uncatalogued);
  const other = await tapes.backUp({ paths: [join(tapes.root, 'in/t/d')] }, uncatalogued);
  expect(other.incremental).toBeUndefined();
  tapes.change('seq 90000 > big');
  const stop = new AbortController();
  const onProgress = ({ phase }) =>
    phase === 'closing' || (phase === 'writing' && setImmediate(() => stop.abort()));
  const options = { ...SMALL, incremental: true, signal: stop.signal, onProgress };
  await failure(jobs.backup(tapes.drive, pathSource([join(tapes.root, 'in/t')]), options));
  expect((await tapes.backUp({}, uncatalogued)).incremental?.base.id).toBe(full.id);
  expect((await tapes.restore()).snapshot()).toEqual(tapes.snapshot());
});

test('a file that cannot be read keeps its earlier version, and is tried again', async () => {
  const { drive } = await loaded();
  const unreadable = { size: 3, mtime: 5, open: () => Promise.reject(new Error('No.')) };
  const backUp = (files) =>
    jobs.backup(
      drive,
      { ...sourceOf(files), origin: () => ({ roots: [{ path: 'a' }] }) },
      { ...SMALL, incremental: true },
    );
  await backUp({ a: 'one', b: unreadable });
  expect(brief(await backUp({ a: unreadable, b: 'two' }))).toEqual(['unreadable a']);
  const { files, report } = await restored(drive);
  expect(Object.values(files).map(String)).toEqual(['one', 'two']);
  expect(report.problems[0]!.message).toContain('as an earlier backup has it');
  expect(await backUp({ a: 'three', b: 'two' })).toMatchObject({ entries: 1 });
  const error = await failure(jobs.backup(drive, sourceOf({ a: '' }), { incremental: true }));
  expect(error.message).toContain('origin');
});

/** A full backup on cartridge 0, an incremental one on 1, and two on 2. */
async function week() {
  const tapes = await library(TREE);
  await tapes.backUp({ label: 'Sunday' });
  await tapes.load();
  tapes.change('echo monday > b');
  await tapes.backUp({ label: 'Monday' });
  await tapes.load();
  tapes.change('seq 2000 > c');
  await tapes.backUp({ label: 'Tuesday' });
  tapes.change('seq 3000 > new; rm other/g');
  await tapes.backUp({ label: 'Wednesday' });
  return tapes;
}

test('a restore names its cartridges first, and asks only for those that it needs', async () => {
  const tapes = await week();
  expect((await tapes.restore()).snapshot()).toEqual(tapes.snapshot());
  expect(tapes.loads).toEqual([0, 1]);
  expect(tapes.log[0]).toMatch(/needs 2 more: .*"cartridge 0".*"Sunday".*"cartridge 1".*"Monday"/);
  expect(tapes.log[1]).toMatch(/^Load the cartridge "cartridge 0"/);

  await tapes.load(2);
  expect((await tapes.restore({ paths: ['t/[bc]'] })).names).toEqual(['t/b', 't/c']);
  expect(tapes.loads).toEqual([1]);
  await tapes.load(2);
  expect(brief((await tapes.restore({ paths: ['t/other/g'] })).report)).toEqual([
    'not-found t/other/g',
  ]);
  expect((await tapes.restore({ label: 'Tuesday', paths: ['*/g'] })).names).toEqual(['t/other/g']);
});

test('a cartridge is read forwards', async () => {
  const tapes = await library(TREE);
  for (const name of ['a', 'b', 'c', 'd/e/f']) {
    await tapes.backUp();
    tapes.change(`seq 2000 > ${name}`);
  }
  const cartridge = tapes.shelf[0]!;
  const reads = vi.spyOn(cartridge.storage.partitions[0]!, 'read');
  await tapes.restore({ file: 6 });
  const addresses = reads.mock.calls.map(([address]) => address);
  // Once, from the index that was asked for to the full backup.
  expect(addresses.filter((address, at) => address < addresses[at - 1]!)).toHaveLength(1);
});

test('a missing base fails the restore, and salvage gets the rest', async () => {
  const tapes = await week();
  tapes.missing.add(0);
  const { report } = await tapes.restore();
  expect(report.complete).toBe(false);
  expect(report.problems[1]!.message).toMatch(/entries are missing.*"Sunday".*was not read/);
  await tapes.load(2);
  const salvaged = await tapes.restore({ type: 'salvage' });
  expect(salvaged.names).toEqual(['t/b', 't/c', 't/new']);
  expect(brief(salvaged.report)).toContain('missing t/a');
  await tapes.load(2);
  expect((await restored(tapes.drive)).report.complete).toBe(false);
});

test('damage in a base, or in the tree, never passes as whole', async () => {
  const tapes = await library('echo precious > a');
  await tapes.backUp({}, { catalogued: false });
  tapes.change('echo 2 > b');
  await tapes.backUp({}, { catalogued: false });
  tamper(tapes.shelf[0]!, 'precious', 'previous');
  expect(brief((await tapes.restore()).report)).toEqual(['checksum t/a']);
  expect(tamper(tapes.shelf[0]!, 't/a\0\0', 't/x')).toBeGreaterThan(1);
  expect(brief((await tapes.restore()).report)).toEqual(['damaged', 'incomplete']);
  expect((await tapes.backUp({}, { catalogued: false })).incremental).toBeUndefined();
});

test('overwriting a base names what depends on it, and nothing builds on that again', async () => {
  const tapes = await week();
  await tapes.load(1);
  let asked = '';
  const confirm = ({ message }) => Boolean((asked = message));
  const report = await tapes.backUp({ overwrite: true }, { confirm });
  expect(asked).toMatch(/2 incremental backups.*"Wednesday".*"cartridge 2".*"Tuesday"/);
  expect(report.incremental?.base.label).toBe('Sunday');
  await tapes.load(0);
  expect((await tapes.backUp({ overwrite: true })).incremental).toBeUndefined();
  await tapes.load(0);
  expect((await tapes.restore()).snapshot()).toEqual(tapes.snapshot());
});

test('nothing builds on a backup that failed its check, or that was erased unseen', async () => {
  const tapes = await library('echo precious > a');
  await tapes.backUp();
  tamper(tapes.shelf[0]!, 'precious', 'previous');
  await tapes.run({ type: 'verify' });
  expect((await tapes.backUp()).incremental).toBeUndefined();
  tapes.shelf[0] = new MemoryCartridge();
  await tapes.load(0);
  expect((await tapes.backUp()).incremental).toBeUndefined();
});

test.each([
  ['a bad block', { key: 3, asc: 0x11, ascq: 0 }],
  ['a failing drive', { key: 4, asc: 0x44, ascq: 0 }],
])('nothing builds on a backup whose own check met %s', async (_, sense) => {
  const tapes = await library('echo 1 > a');
  const { id } = await tapes.backUp();
  tapes.change('echo 2 > b');
  const record = tapes.catalogue.record.bind(tapes.catalogue);
  vi.spyOn(tapes.catalogue, 'record').mockImplementationOnce((sighting) => {
    tapes.device.faults.failCommand({ opcode: 0x08, nth: 3, times: 20, sense });
    return record(sighting);
  });
  const checked = await tapes.backUp({ verify: true }).catch(() => ({ complete: false }));
  expect(checked.complete).toBe(false);
  tapes.device.faults.clear();
  expect(await tapes.backUp()).toMatchObject({ bytes: 2, incremental: { base: { id } } });
});

test("a list's choice from a folder and the whole folder are not the same paths", async () => {
  const tapes = await library('mkdir d; echo 1 > c; echo 2 > d/a; echo 3 > d/b');
  const at = (...paths: string[]) => paths.map((path) => join(tapes.root, 'in/t', path));
  const [whole, listed] = [{ paths: at('c', 'd') }, { paths: [], listedPaths: at('c', 'd/a') }];
  const ids = [(await tapes.backUp(whole)).id, (await tapes.backUp(listed)).id];
  const bases = [await tapes.backUp(whole), await tapes.backUp(listed)];
  expect(bases.map(({ incremental }) => incremental!.base.id)).toEqual(ids);
});

test('the catalogue keeps few trees, through a listing too, and does without them', async () => {
  const tapes = await library(TREE);
  for (let count = 0; count < 5; count++) await tapes.backUp();
  await tapes.run({ type: 'list' });
  const [{ archives }] = (await tapes.catalogue.cartridges()) as any;
  expect(archives.map(({ tree }) => !!tree)).toEqual([true, false, false, true, true]);
  bash(tapes.root, `find catalogue -name '${archives[4].tree.pages.at(-1)}*' -delete`);
  expect(await tapes.backUp()).toMatchObject({ entries: 0, incremental: { unchanged: 9 } });
});

test('a dry run names only what has changed', async () => {
  const tapes = await library(TREE);
  await tapes.backUp();
  tapes.change('echo 1 > other/g');
  const { files } = (await tapes.backUp({ type: 'dry-run' })) as any;
  expect(files.map(({ path }) => path)).toEqual(['t', 't/other', 't/other/g']);
  expect(tapes.shelf[0]!.files()).toHaveLength(2);
});

test('mt, tar and sha256sum alone restore a chain, as the manual says', async () => {
  const tapes = await library(`cd ..; ${FULL_TREE}; cd t; ${TREE}`);
  await tapes.backUp();
  tapes.change(`rm -r d; echo file > d; rm a; mkdir a; ln marked third; ln other/g a/g
    echo 1 > $'new\\nline'; echo 2 > ./-rf; echo 3 > $'caf\\xe9'`);
  await tapes.backUp();
  await tapes.backUp();
  tapes.change(
    `mv other zzz; rm $'new\\nline' ./-rf $'caf\\xe9'; chmod 700 b; echo 4 >> shared/before`,
  );
  await tapes.backUp();
  tapes.shelf[0]!.files().forEach((file, at) => fs.writeFileSync(join(tapes.root, `${at}`), file));
  const recipe = codeBlocks('docs/restoring-without.md', 'sh').at(-1);
  bash(tapes.root, `TAPE=$PWD/tape; mt() { ln -sf $4 "$TAPE"; }\n${recipe}`);
  expect(fullSnapshot(join(tapes.root, 'files'))).toEqual(tapes.snapshot());
  expect((await tapes.restore()).snapshot()).toEqual(tapes.snapshot());
});
