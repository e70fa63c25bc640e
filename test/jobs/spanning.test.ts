import { expect, test } from 'vitest';
import { backup, type CartridgeRequest, list, verify } from '../../src/jobs/index.js';
import { MemoryCartridge, type VirtualTapeDrive } from '../../src/virtual/index.js';
import { brief, failure, loaded, restored, shortCartridge, SMALL } from '../support/jobs.js';
import { sourceOf, spanned, tamper } from '../support/jobs.js';
import { noise } from '../support/tar.js';

const FILES = {
  first: Buffer.from('in volume one'),
  big: noise(140_000),
  middle: Buffer.from('in volume two'),
  bigger: noise(110_000, 1),
  last: Buffer.from('in volume three'),
};
const threeVolumes = (options = {}) => spanned(sourceOf(FILES), 100, { label: 'Set', ...options });
const sums = (files: object) =>
  Object.entries(files).map(([path, data]) => [path, data.toString('base64')]);

/** Loads these in turn, whatever is asked for, and then gives up. */
function offering(device: VirtualTapeDrive, cartridges: MemoryCartridge[]) {
  const asked: CartridgeRequest[] = [];
  const nextCartridge = (request: CartridgeRequest) => {
    const cartridge = cartridges[asked.push(request) - 1];
    if (cartridge) device.insert(cartridge);
    return cartridge !== undefined;
  };
  return { nextCartridge, refusals: () => asked.map(({ refused }) => refused) };
}

test('Early warning at block 100, physical end at 104', async () => {
  const { volumes } = await threeVolumes();
  expect(volumes[0]!.layout()).toBe('100x1024 FM');
  expect(volumes[1]!.layout()).toBe('2x1024 FM 98x1024 FM');
  expect(Buffer.from(volumes[1]!.files()[0]!).toString()).toContain(
    '"volume":2,"part":"archive","offset":102400',
  );
});

test.each([0, 1, 2])(
  '250 blocks over cartridges of 100, starting with cartridge %i loaded',
  async (start) => {
    const { drive, device, volumes, report, nextCartridge } = await threeVolumes();
    expect(report).toMatchObject({ complete: true, volumes: 3 });
    device.insert(volumes[start]!);
    const result = await restored(drive, { nextCartridge });
    expect(result.report).toMatchObject({ problems: [], checksummed: true });
    expect(sums(result.files)).toEqual(sums(FILES));
  },
);

test('A wrong or repeated volume is refused', async () => {
  const { drive, device, volumes } = await threeVolumes();
  const [one, two, three] = volumes as [MemoryCartridge, MemoryCartridge, MemoryCartridge];
  const otherSet = (await threeVolumes()).volumes[1]!;
  device.insert(one);
  const offer = offering(device, [one, three, otherSet, new MemoryCartridge(), two, two, three]);
  const result = await restored(drive, offer);
  expect(offer.refusals()).toEqual([
    undefined,
    'That cartridge is volume 1, not volume 2.',
    'That cartridge is volume 3, not volume 2.',
    'That cartridge holds no part of this backup.',
    'That cartridge holds no part of this backup.',
    undefined,
    'That cartridge is volume 2, not volume 3.',
  ]);
  expect(result.problems).toEqual([]);
  expect(sums(result.files)).toEqual(sums(FILES));
});

test('a backup refuses its own volumes and unfit cartridges, and appends to a used one', async () => {
  const [one, two] = [shortCartridge(100), shortCartridge(100)];
  const { drive, device } = await loaded(one);
  const used = new MemoryCartridge({ records: [noise(700)] });
  const offer = offering(device, [
    one,
    new MemoryCartridge({ writeProtected: true }),
    shortCartridge(1, { records: [noise(1024), 'filemark'] }),
    new MemoryCartridge({ records: [Buffer.from('TAPE'.padEnd(512))] }),
    two,
    two,
    used,
  ]);
  await backup(drive, sourceOf(FILES), { ...SMALL, ...offer });
  expect(offer.refusals()).toEqual([
    undefined,
    'That cartridge is already volume 1 of this backup.',
    'The cartridge is write-protected.',
    'The cartridge is full.',
    expect.stringContaining('Microsoft'),
    undefined,
    'That cartridge is already volume 2 of this backup.',
  ]);
  expect(one.layout()).toBe('100x1024 FM');
  expect(used.layout()).toMatch(/^700 FM 2x1024 FM /);
  expect((await restored(drive, offering(device, [one, two, used]))).problems).toEqual([]);
});

test.each([undefined, () => false])(
  'with no next cartridge, the volume is closed and the job fails',
  async (nextCartridge) => {
    const { drive, cartridge } = await loaded(shortCartridge(100));
    const error = await failure(backup(drive, sourceOf(FILES), { ...SMALL, nextCartridge }));
    expect(error).toMatchObject({ status: 'END_OF_MEDIA', bytesOnTape: 102_400 });
    expect(error.message).toMatch(/^The cartridge is full/);
    expect(cartridge.layout()).toBe('100x1024 FM');
    expect((await restored(drive)).problems).toEqual(['cut-off big', 'incomplete']);
  },
);

test('a cleaning cartridge loaded by mistake does not end the job', async () => {
  const { drive, device } = await loaded(shortCartridge(100));
  const offer = offering(device, [new MemoryCartridge({ cleaning: true }), new MemoryCartridge()]);
  expect((await backup(drive, sourceOf(FILES), { ...SMALL, ...offer })).volumes).toBe(2);
  expect(offer.refusals()).toEqual([undefined, expect.stringMatching(/cleaning/i)]);
});

test('the cartridge may end at any block of the archive or the index', async () => {
  const files = Object.fromEntries([...'abcde'].map((name) => [name.repeat(90), noise(700, name)]));
  for (let blocks = 3; blocks <= 16; blocks++) {
    const { drive, device, volumes, report, nextCartridge } = await spanned(
      sourceOf(files),
      blocks,
      { verify: true },
    );
    expect(report, `${blocks}`).toMatchObject({
      problems: [],
      verification: { checksummed: true },
    });
    device.insert(volumes[0]!);
    const result = await restored(drive, { nextCartridge });
    expect(result.report, `${blocks}`).toMatchObject({ problems: [], checksummed: true });
    expect(sums(result.files)).toEqual(sums(files));
  }
});

test.each([{ base: 'dat', unloadEjects: true }, { base: 'travan' }] as const)(
  'a set can be written and verified on %o',
  async (profile) => {
    const volumes = [1, 2].map(() => new MemoryCartridge({ earlyWarningAt: 3e5, capacity: 6e5 }));
    const { drive, device } = await loaded(volumes[0], { profile });
    const nextCartridge = ({ volume }: CartridgeRequest) => (
      device.insert(volumes[volume - 1]!),
      true
    );
    const report = await backup(drive, sourceOf({ a: noise(6e5) }), {
      verify: true,
      nextCartridge,
    });
    expect(report).toMatchObject({ complete: true, volumes: 2, verification: { bytes: 6e5 } });
  },
);

test('a file on volume 1 that fails its checksum on volume 3 never gets its name', async () => {
  const { drive, device, volumes, nextCartridge } = await threeVolumes();
  expect(tamper(volumes[0]!, 'in volume one', 'IN')).toBe(1);
  device.insert(volumes[0]!);
  const { files, discarded, problems } = await restored(drive, { nextCartridge });
  expect([problems, discarded, 'first' in files]).toEqual([['checksum first'], ['first'], false]);
});

test('from the last volume, one file calls for its own volume only', async () => {
  const { drive, nextCartridge, asked } = await threeVolumes();
  asked.length = 0;
  const { files, problems } = await restored(drive, { nextCartridge, paths: ['middle'] });
  expect([files, problems]).toEqual([{ middle: FILES.middle }, []]);
  expect(asked).toMatchObject([{ purpose: 'read', volume: 2, label: 'Set' }]);
});

test('one volume alone gives what it holds, and says that the rest is lacking', async () => {
  const { drive, device, volumes } = await threeVolumes();
  const last = await restored(drive);
  expect([last.files, last.problems]).toEqual([{ last: FILES.last }, ['incomplete']]);
  expect(brief(await verify(drive, { nextCartridge: () => false }))).toEqual(['incomplete']);
  device.insert(volumes[1]!);
  expect((await failure(restored(drive))).message).toMatch(/does not hold volume 1/);
  device.insert(volumes[0]!);
  const first = await restored(drive, { nextCartridge: () => false });
  expect([first.files, first.problems]).toEqual([
    { first: FILES.first },
    ['cut-off big', 'incomplete'],
  ]);
});

test('each volume lists as a part of its backup', async () => {
  const { drive, device, volumes } = await threeVolumes();
  const listed = [];
  for (const volume of volumes) {
    device.insert(volume);
    const { files } = await list(drive);
    expect(files.map(({ size }) => size)).toEqual(volume.files().map(({ length }) => length));
    listed.push(
      files.map(
        ({ backup }) => `${backup?.label} ${backup?.volume} ${backup?.part} ${backup?.status}`,
      ),
    );
  }
  expect(listed).toEqual([
    ['Set 1 archive incomplete'],
    ['Set 2 volume-label incomplete', 'Set 2 archive incomplete'],
    ['Set 3 volume-label complete', 'Set 3 archive complete', 'Set 3 index complete'],
  ]);
});
