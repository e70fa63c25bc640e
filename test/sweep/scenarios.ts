import { expect } from 'vitest';
import { MemoryCartridge, VirtualTapeDrive } from '../../src/virtual/index.js';
import { imageDestination, noise } from '../real-drives/support.js';
import { BLOCK, memoryTarget, SMALL, sourceOf } from '../support/jobs.js';
import type * as Product from './product.js';
import type { Point, Scenario } from './sweep.js';

const filesOf = (name: string, length: number) => ({
  [`${name}-large`]: noise(name, length),
  [`${name}-small`]: noise(`${name}2`, 300),
});
const EARLIER = filesOf('earlier', 2 * BLOCK);
const NEXT = filesOf('next', 100);

const show = (records) =>
  records.map((record) =>
    ArrayBuffer.isView(record) ? Buffer.from(record).toString('base64') : record,
  );

async function expectRestores({ product, drive }: Point, files, options = {}) {
  const kept = memoryTarget();
  const report = await product.jobs.restore(drive, kept.target, options);
  expect(report).toMatchObject({ complete: true });
  expect(show(Object.entries(kept.files).flat())).toEqual(show(Object.entries(files).flat()));
}

function expectNothingTwice(cartridges: MemoryCartridge[]) {
  const isNoise = (record) =>
    ArrayBuffer.isView(record) && new Set(record as Uint8Array).size > 128;
  const blocks = show(cartridges.flatMap((cartridge) => cartridge.records()).filter(isNoise));
  expect(new Set(blocks).size, 'blocks that are on tape once').toBe(blocks.length);
}

async function expectNextBackupWorks(point: Point) {
  const { file } = await point.product.jobs.backup(point.drive, sourceOf(NEXT), {
    bufferSize: SMALL.bufferSize,
  });
  await expectRestores(point, NEXT, { file });
}

/** The jobs to sweep, on tapes made once for this kind of drive. */
export async function scenarios(product: typeof Product, driveOptions) {
  const { jobs } = product;
  const device = new VirtualTapeDrive(driveOptions);
  const drive = await product.TapeDrive.open(device);
  const blockSize = await drive.planBlockSize(BLOCK).catch(() => 512);
  const small = { ...SMALL, blockSize };
  await jobs.backup(drive, sourceOf(EARLIER), small);
  const used = (device.cartridge as MemoryCartridge).clone();
  const NEW = filesOf('new', 9 * BLOCK);
  await jobs.backup(drive, sourceOf(NEW), small);
  const full = (device.cartridge as MemoryCartridge).clone();
  const reference = imageDestination();
  await jobs.imageTape(drive, reference);
  const image = reference.committed['tape.tap']!;
  await drive.close();

  const expectEarlierWhole = async (point: Point, cartridge: MemoryCartridge) => {
    expect(show(cartridge.records().slice(0, used.records().length))).toEqual(show(used.records()));
    await expectRestores(point, EARLIER, { file: 0 });
  };
  const expectUnchanged = (cartridge) =>
    expect(show(cartridge.records())).toEqual(show(full.records()));

  /** For a job that appends NEW as a backup. */
  const appending =
    (job): Scenario =>
    () => {
      const cartridge = used.clone();
      return {
        cartridge,
        job,
        async check(point, success) {
          await expectEarlierWhole(point, cartridge);
          expectNothingTwice([cartridge]);
          const { files } = await jobs.list(point.drive);
          const whole = files.slice(2).find(({ backup }) => backup?.status === 'complete')?.number;
          if (success) expect(whole, 'the backup that reported success').toBe(success.file);
          if (whole) await expectRestores(point, NEW, { file: whole });
          await expectNextBackupWorks(point);
        },
      };
    };
  const newOnly = imageDestination();
  const second = new MemoryCartridge({ records: full.records().slice(used.records().length) });
  await jobs.imageTape(
    await product.TapeDrive.open(new VirtualTapeDrive({ ...driveOptions, cartridge: second })),
    newOnly,
  );

  const backup = appending(({ drive }) => jobs.backup(drive, sourceOf(NEW), small));

  const writeImage = appending(({ drive }) =>
    jobs.writeImage(drive, jobs.blobSource(new Blob([newOnly.committed['tape.tap']!])), {
      bufferSize: SMALL.bufferSize,
    }),
  );

  // It starts from the last table, and never sees the beginning of the tape.
  const appendAtEnd = appending(({ drive, device }) => {
    device.moveTo(used.records().length);
    return jobs.backup(drive, sourceOf(NEW), small);
  });

  const restoring =
    (paths?: string[]): Scenario =>
    () => {
      const cartridge = full.clone();
      const kept = memoryTarget();
      return {
        cartridge,
        job: ({ drive }) => jobs.restore(drive, kept.target, { paths }),
        async check(point, success) {
          expectUnchanged(cartridge);
          for (const [path, bytes] of Object.entries(kept.files))
            expect(show([bytes])).toEqual(show([NEW[path]]));
          if (success) expect(Object.keys(kept.files)).toEqual(paths ?? Object.keys(NEW));
          await expectRestores(point, NEW);
        },
      };
    };

  const listBrief: Scenario = () => {
    const cartridge = full.clone();
    return {
      cartridge,
      job: ({ drive }) => jobs.list(drive, { brief: true }),
      async check({ drive }, success: any) {
        expectUnchanged(cartridge);
        if (!success) return;
        const facts = ({ files }) => files.map((it) => [it.number, it.description, it.size]);
        // Where a read fails once, even at the end of the data, the listing rightly says so.
        const told = (text) => expect.toBeOneOf([text, 'unreadable data']);
        const truth = facts(await jobs.list(drive));
        expect(facts(success).slice(0, truth.length)).toEqual(
          truth.map(([at, text, size]) => [at, told(text), size]),
        );
      },
    };
  };

  const imaging: Scenario = () => {
    const cartridge = full.clone();
    const destination = imageDestination();
    return {
      cartridge,
      job: ({ drive }) => jobs.imageTape(drive, destination),
      async check(point, success) {
        expectUnchanged(cartridge);
        const made = destination.committed['tape.tap'];
        if (success || made) expect(show([made])).toEqual(show([image]));
        await expectRestores(point, EARLIER, { file: 0 });
      },
    };
  };

  const spanning: Scenario = () => {
    const usedBytes = used.files().reduce((sum, file) => sum + file.length, 0);
    const volumes = [used.clone({ earlyWarningAt: usedBytes + 6 * BLOCK }), new MemoryCartridge()];
    // In fixed mode, one command could carry the whole archive past the warning.
    const bufferSize = blockSize === BLOCK ? SMALL.bufferSize : 4 * BLOCK;
    const changer = (device) => ({
      nextCartridge: ({ volume, refused }) =>
        !refused && (device.insert(volumes[volume - 1]), true),
    });
    return {
      cartridge: volumes[0]!,
      async job({ drive, device }) {
        const report = await jobs.backup(drive, sourceOf(NEW), {
          ...small,
          bufferSize,
          ...changer(device),
        });
        expect(report.volumes).toBe(2);
        return report;
      },
      async check(point, success) {
        expectNothingTwice([...volumes, point.stranger]);
        if (volumes[1]!.records().length === 0) volumes[1] = point.stranger;
        point.device.insert(volumes[0]!);
        await expectEarlierWhole(point, volumes[0]!);
        if (success)
          await expectRestores(point, NEW, { file: success.file, ...changer(point.device) });
        point.device.insert(volumes[1]!);
        await expectNextBackupWorks(point);
      },
    };
  };

  const withOrigin = (files) => ({ ...sourceOf(files), origin: () => ({ roots: [{ path: '' }] }) });
  const [BEFORE, AFTER] = [
    { ...EARLIER, gone: noise('gone', 100), changes: noise('old', BLOCK) },
    { ...EARLIER, changes: noise('changed', 3 * BLOCK) },
  ];
  const backUpChanges = (drive, files) =>
    jobs.backup(drive, withOrigin(files), { ...small, incremental: true });
  const chain = new MemoryCartridge();
  const chainDrive = await product.TapeDrive.open(
    new VirtualTapeDrive({ ...driveOptions, cartridge: chain }),
  );
  await backUpChanges(chainDrive, BEFORE);
  const base = chain.clone();
  await backUpChanges(chainDrive, AFTER);
  await chainDrive.close();

  const incremental: Scenario = () => {
    const cartridge = base.clone();
    return {
      cartridge,
      job: ({ drive }) => backUpChanges(drive, AFTER),
      async check(point, success) {
        const kept = cartridge.records().slice(0, base.records().length);
        expect(show(kept)).toEqual(show(base.records()));
        await expectRestores(point, BEFORE, { file: 0 });
        if (success) await expectRestores(point, AFTER, { file: success.file });
        // Whatever the fault left, the next one builds only on what is whole.
        const next = await backUpChanges(point.drive, AFTER);
        expect(next.incremental).toBeDefined();
        await expectRestores(point, AFTER, { file: next.file });
      },
    };
  };

  const restoreChain: Scenario = () => {
    const cartridge = chain.clone();
    const kept = memoryTarget();
    return {
      cartridge,
      job: ({ drive }) => jobs.restore(drive, kept.target),
      async check(_, success) {
        expect(show(cartridge.records())).toEqual(show(chain.records()));
        for (const [path, bytes] of Object.entries(kept.files))
          expect(show([bytes])).toEqual(show([AFTER[path]]));
        if (success) expect(Object.keys(kept.files)).toEqual(Object.keys(AFTER));
      },
    };
  };

  const key = jobs.EncryptionKey.generate();
  const encrypted: Scenario = () => {
    const cartridge = used.clone();
    let warned = false;
    const onProblem = () => void (warned = true);
    return {
      cartridge,
      job: ({ drive }) =>
        jobs.withKey(drive, key, () => jobs.backup(drive, sourceOf(NEW), small), { onProblem }),
      async check(point, success) {
        const { drive } = point;
        const added = cartridge.records().slice(used.records().length);
        expect(added.filter(ArrayBuffer.isView), 'blocks in the clear').toEqual([]);
        if (!warned) expect(await drive.getEncryption()).toMatchObject({ decrypts: 'off' });
        await expectEarlierWhole(point, cartridge);
        await jobs.withKey(drive, key, async () => {
          if (success) await expectRestores(point, NEW, { file: success.file });
          await expectNextBackupWorks(point);
        });
      },
    };
  };

  return {
    encrypted,
    incremental,
    'restore-chain': restoreChain,
    backup,
    'append-at-end': appendAtEnd,
    restore: restoring(),
    'restore-one': restoring(['new-small']),
    'list-brief': listBrief,
    spanning,
    imaging,
    'write-image': writeImage,
  };
}
