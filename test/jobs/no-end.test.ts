// A recording that stops with no end of data, as after a power cut or in an image that is cut off.
import { describe, expect, test } from 'vitest';
import { TapeDrive } from '../../src/index.js';
import { backup, list, restore, salvageArchive } from '../../src/jobs/index.js';
import { openImageCartridge, VirtualTapeDrive } from '../../src/virtual/index.js';
import { brief, failure, loaded, memoryTarget, restored } from '../support/jobs.js';
import { SMALL, sourceOf } from '../support/jobs.js';
import { noise } from '../support/tar.js';

const FILES = { early: 'early', late: noise(20_000) };

/** `whole` backups, and then one whose image ends in the file `late`. */
async function cutOffTape(whole: number, profile: any) {
  const { drive, cartridge } = await loaded();
  for (let n = 0; n <= whole; n++) await backup(drive, sourceOf(FILES), SMALL);
  const parts = cartridge.records().flatMap((record: any) => {
    const length = Buffer.alloc(4);
    if (record === 'filemark') return [length];
    length.writeUint32LE(record.length);
    return [length, record, length];
  });
  const image = await openImageCartridge(new Blob(parts).slice(0, -10_001));
  return TapeDrive.open(new VirtualTapeDrive({ cartridge: image, profile }));
}

describe.each([
  [0, 'lto'],
  [1, 'lto'],
  [1, { refusedOpcodes: [0x2b, 0x92, 0x34] }],
])('after %i whole backups, on %j', (whole, profile) => {
  const file = 2 * whole;

  test('the listing shows the cut-off backup, and says that it is unfinished', async () => {
    const { complete, files } = await list(await cutOffTape(whole, profile));
    expect([complete, files.length]).toEqual([false, file + 1]);
    expect(files[file]).toMatchObject({
      backup: { status: 'incomplete' },
      entries: [{ path: 'early' }, { path: 'late' }],
    });
  });

  test('restore does not guess the newest, and gives what comes before the damage', async () => {
    const drive = await cutOffTape(whole, profile);
    expect(await failure(restored(drive))).toMatchObject({
      message: expect.stringContaining('The newest archive cannot be told'),
      remedy: expect.stringContaining('name the tape file'),
    });
    const { target, files, discarded } = memoryTarget();
    expect((await failure(restore(drive, target, { file }))).message).toMatch(/stopped in "late"/);
    expect([Object.keys(files), discarded]).toEqual([['early'], ['late']]);
    if (whole) expect((await restored(drive, { file: 0 })).report.complete).toBe(true);
  });

  test('salvage finds it, and names the file that was hit', async () => {
    const { target, files } = memoryTarget();
    const report = await salvageArchive(await cutOffTape(whole, profile), target);
    expect(report).toMatchObject({ complete: false, file });
    expect(Object.keys(files)).toEqual(['early']);
    expect(brief(report).join()).toContain('late');
  });
});
