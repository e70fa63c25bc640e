import * as fs from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { MiB } from '../../src/core/bytes.js';
import { portionsOf } from '../../src/jobs/incremental/portions.js';
import { Spools } from '../../src/jobs/incremental/spools.js';
import { EntryTable } from '../../src/formats/backup/entry-table.js';
import { folderTarget } from '../../src/node/files/index.js';
import { brief, restored, shortCartridge, tamper } from '../support/jobs.js';
import { bash, scratchFolder } from '../support/tar.js';
import { library } from './library.js';

const big = (name: string, blocks: number) => `head -c ${blocks}K <(yes) > ${name}`;
const shelfOf = (tree: string) => library(tree, () => shortCartridge(100));

/** A full backup on cartridge 0, and an incremental one whose file `m` runs from 1 on to 2. */
async function spanned() {
  const tapes = await shelfOf('echo 1 > full');
  await tapes.backUp({ label: 'Sunday' });
  await tapes.load();
  tapes.change(`echo 1 > a; ${big('m', 130)}; echo last line >> m; echo 1 > z`);
  bash(
    join(tapes.root, 'in/t'),
    `'${process.execPath}' -e "net.createServer().listen('s', process.exit)"`,
  );
  const { volumes, file } = await tapes.backUp({ label: 'Monday' });
  expect(volumes).toBe(2);
  tapes.change('touch -r . ../time; rm s; touch -r ../time .; rm ../time');
  return { tapes, file };
}

/** How often each cartridge was wound back by more than a block. */
function watchTurns({ shelf }) {
  const spies = shelf.map((it) => vi.spyOn(it.storage.partitions[0], 'read'));
  return () =>
    spies.map(
      ({ mock: { calls } }) => calls.filter(([to], at) => to < calls[at - 1]?.[0] - 1).length,
    );
}

test('a cartridge that a backup runs on to is not needed again', async () => {
  const { tapes } = await spanned();
  const turns = watchTurns(tapes);
  const { snapshot, report, to } = await tapes.restore({}, { catalogued: false });
  expect([snapshot(), report.complete]).toEqual([tapes.snapshot(), true]);
  expect(tapes.loads).toEqual([0, 1]);
  expect(tapes.log.join('\n')).toMatch(
    /needs 2 more: [^\n]*"Sunday"[^\n]*"Monday"[^\n]*UTC\.\nLoad/,
  );
  expect(turns().slice(0, 2)).toEqual([0, 0]);
  expect(fs.readdirSync(to)).toEqual(['t']);
});

test('a target with no spool of its own gets one in memory, and what is put aside is checked', async () => {
  const { tapes } = await spanned();
  const waiting: number[] = [];
  const nextCartridge = () => (tapes.device.insert(tapes.shelf[waiting.shift()!]!), true);
  waiting.push(1, 0);
  const { files, report } = await restored(tapes.drive, { nextCartridge });
  expect([report.complete, waiting]).toEqual([true, []]);
  expect(files['t/m']).toEqual(fs.readFileSync(join(tapes.root, 'in/t/m')));

  expect(tamper(tapes.shelf[2]!, 'last line', 'lost line')).toBe(1);
  await tapes.load(2);
  expect(brief((await tapes.restore()).report)).toContain('checksum t/m');
});

test('from volume 1 the cartridges are named first, and with a catalogue each is needed once', async () => {
  const { tapes, file } = await spanned();
  await tapes.load(1);
  const turns = watchTurns(tapes);
  const { snapshot, report } = await tapes.restore({ file });
  expect(snapshot()).toEqual(tapes.snapshot());
  expect(tapes.log[0]).toMatch(/needs 2 more: .*"cartridge 0".*"cartridge 2"/);
  expect(tapes.loads).toEqual([2, 0]);
  expect(brief(report)).toEqual(['needs-cartridges', 'left-out t/s']);
  expect([turns()[0], turns()[2]]).toEqual([0, 0]);

  await tapes.load(1);
  expect((await tapes.restore({ file }, { catalogued: false })).snapshot()).toEqual(snapshot());
  expect(tapes.log[0]).toMatch(/Only its index tells .* needed again afterwards\.$/);

  // The catalogue no longer keeps its tree.
  await tapes.load();
  for (let count = 0; count < 2; count++) await tapes.backUp();
  await tapes.load(1);
  await tapes.restore({ file });
  expect(tapes.log[0]).toMatch(/Only its index tells/);
});

test.each([1, 2])('without cartridge %i a file that lies on both is not restored', async (lost) => {
  const { tapes } = await spanned();
  tapes.missing.add(lost);
  await tapes.load(3 - lost);
  const { report, names } = await tapes.restore();
  expect(report.complete).toBe(false);
  expect(names).not.toContain('t/m');
  expect(
    tapes.log.filter((line) => line.startsWith(`Load the cartridge "cartridge ${lost}"`)),
  ).toHaveLength(1);
});

test('a backup that runs on to the cartridge of its base leaves that to be read forwards', async () => {
  const tapes = await shelfOf('echo 1 > full');
  await tapes.backUp();
  await tapes.load();
  tapes.change(big('m', 130));
  tapes.spare.push(0);
  const { file } = await tapes.backUp();
  await tapes.load(1);
  const turns = watchTurns(tapes);
  expect((await tapes.restore({ file })).snapshot()).toEqual(tapes.snapshot());
  expect([tapes.loads, turns()[0]]).toEqual([[0], 0]);
});

test('nothing is put aside where there is no room for it', async () => {
  const target = folderTarget(scratchFolder());
  await target.begin(() => {});
  const entries = new EntryTable();
  entries.add({ path: 'a', type: 'file', size: 0, mtime: 0, offset: 0 });
  const index = { id: '', entries, blockSize: 512, length: 66 * MiB, volumes: [0, MiB] };
  const [portion] = portionsOf(index as any, [0]);
  const has = (toRestore: number, volume: number) => {
    const spools = new Spools(target, toRestore);
    const spool = spools.of({ portion: portion!, volume });
    spools.close();
    return spool !== undefined;
  };
  expect([has(0, 2), has(2 ** 62, 2), has(2 ** 62, 1)]).toEqual([true, false, true]);
  await target.end();
});
