import { randomBytes } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { appendFile, backup, describeLoss, list, type Confirmation } from '../../src/jobs/index.js';
import { Opcode } from '../../src/scsi/opcodes.js';
import type { CartridgeRecord, ProfileChoice } from '../../src/virtual/index.js';
import { brief, failure, loaded, restored, SMALL, sourceOf } from '../support/jobs.js';
import { archiveOf, inBlocks, noise } from '../support/tar.js';

const FM = 'filemark';
const A = noise(512, 'A');
const B = noise(1024, 'B');
const one = sourceOf({ one: '1' });
const streamOf = async function* (...chunks: Uint8Array[]) {
  yield* chunks;
};
const PROFILES: Record<string, ProfileChoice> = {
  generic: 'generic',
  lto: 'lto',
  dat: 'dat',
  'a drive that cannot locate or count': {
    refusedOpcodes: [Opcode.LOCATE, Opcode.LOCATE_16, Opcode.READ_POSITION],
  },
};

describe.each(Object.entries(PROFILES))('on %s', (_, profile) => {
  test.each<[string, CartridgeRecord[], string, number]>([
    ['A FM EOD', [A, FM], '512 FM 1024 FM', 1],
    ['A FM FM EOD', [A, FM, FM], '512 FM 1024 FM', 1],
    ['A EOD', [A], '512 FM 1024 FM', 1],
    ['a blank tape', [], '1024 FM', 0],
    ['a long A EOD', Array(9).fill(A), '9x512 FM 1024 FM', 1],
    ['a long A FM FM EOD', [...Array(9).fill(A), FM, FM], '9x512 FM 1024 FM', 1],
    ['FM EOD', [FM], 'FM 1024 FM', 1],
    ['A FM FM FM EOD', [A, FM, FM, FM], '512 FM FM 1024 FM', 2],
    ['data beyond a double filemark', [A, FM, FM, A, FM], '512 FM FM 512 FM 1024 FM', 3],
    ['unclosed data beyond one', [A, FM, FM, A], '512 FM FM 512 FM 1024 FM', 3],
    ['a bad block between two filemarks', [A, FM, { kind: 'bad' }, FM], '512 FM bad FM 1024 FM', 2],
    ['an unclosed bad block', [A, FM, { kind: 'bad' }], '512 FM bad FM 1024 FM', 2],
    ['an encrypted tape', [{ kind: 'encrypted' }, FM, FM], 'encrypted FM 1024 FM', 1],
    ['nine files', Array(9).fill([A, FM]).flat(), `${'512 FM '.repeat(9)}1024 FM`, 9],
  ])('Append to %s', async (_, records, layout, file) => {
    const { drive, cartridge } = await loaded({ records }, { profile });
    expect(await appendFile(drive, streamOf(B))).toMatchObject({ file, bytes: 1024, padding: 0 });
    expect(cartridge.layout()).toBe(layout);
  });

  test('The tape was moved by someone else between two appends', async () => {
    const { drive, device, cartridge } = await loaded({}, { profile });
    await appendFile(drive, streamOf(A));
    device.moveTo(0);
    await appendFile(drive, streamOf(B));
    device.moveTo(1);
    await appendFile(drive, streamOf(A));
    expect(cartridge.layout()).toBe('512 FM 1024 FM 512 FM');
  });
});

test.each<[string, CartridgeRecord[], string, number]>([
  ['in a file', [A, 'setmark', A, FM, A, FM], '512 SM 512 FM 512 FM 1024 FM', 2],
  ['between two filemarks', [A, FM, 'setmark', FM], '512 FM SM FM 1024 FM', 2],
  ['at the end', [A, FM, 'setmark'], '512 FM SM FM 1024 FM', 2],
  ['deep in a file', [...Array(9).fill(A), 'setmark', FM, A, FM], '9x512 SM FM 512 FM 1024 FM', 2],
])('a setmark %s is kept', async (_, records, layout, file) => {
  const { drive, cartridge } = await loaded({ records }, { profile: 'dat' });
  await drive.setDriveParameters({ reportSetmarks: true });
  expect(await appendFile(drive, streamOf(B))).toMatchObject({ file });
  expect(cartridge.layout()).toBe(layout);
});

test('On WORM or Travan, never step back to overwrite a mark', async () => {
  const worm = await loaded({ records: [A, FM, FM], worm: true }, { profile: 'lto' });
  expect((await appendFile(worm.drive, streamOf(B))).file).toBe(2);
  expect(worm.cartridge.layout()).toBe('512 FM FM 1024 FM');
  const travan = await loaded({ records: [A, FM, FM] }, { profile: 'travan' });
  await appendFile(travan.drive, streamOf(B));
  expect(travan.cartridge.layout()).toBe('512 FM FM 2x512 FM');
});

test('Back up, close, open, back up again, all with defaults', async () => {
  const first = await loaded();
  await backup(first.drive, one);
  await first.drive.close();
  const { drive } = await loaded(first.cartridge);
  expect((await backup(drive, sourceOf({ two: '2' }))).file).toBe(2);
  expect(Object.keys((await restored(drive)).files)).toEqual(['two']);
  expect(Object.keys((await restored(drive, { file: 0 })).files)).toEqual(['one']);
});

test.each(['lto', 'ait'] as const)('WORM cartridge with one file, on %s', async (profile) => {
  const { drive, cartridge } = await loaded({ records: [A, FM], worm: true }, { profile });
  const error = await failure(backup(drive, one, { overwrite: true, confirm: () => true }));
  expect(error.status).toBe('WORM_VIOLATION');
  expect(error.message).toMatch(/WORM/);
  expect(error.message).not.toMatch(/protect|overwritten, as agreed/);
  expect(cartridge.layout()).toBe('512 FM');
  expect((await backup(drive, one)).complete).toBe(true);
});

test('a write-protected cartridge gives one plain sentence', async () => {
  const { drive } = await loaded({ writeProtected: true });
  expect(await failure(backup(drive, one))).toMatchObject({
    status: 'MEDIA_WRITE_PROTECTED',
    message: 'The cartridge is write-protected.',
  });
});

test('a cartridge that is past its early warning is refused untouched', async () => {
  const { drive, cartridge } = await loaded({
    records: [B, B],
    earlyWarningAt: 2000,
    capacity: 1e5,
  });
  expect(await failure(backup(drive, one))).toMatchObject({ message: 'The cartridge is full.' });
  expect(cartridge.layout()).toBe('2x1024');
});

test.each([
  ['LTFS', `${'VOL1ABC123L'.padEnd(24)}LTFS`.padEnd(79) + '4'],
  ['ANSI', 'VOL1PAY001'.padEnd(79) + '3'],
  ['Microsoft Tape Format', 'TAPE'.padEnd(1024, '\0')],
])('appending to a tape of %s needs a confirmation', async (name, label) => {
  const { drive, cartridge } = await loaded({ records: [Buffer.from(label), FM, A] });
  const before = cartridge.layout();
  for (const confirm of [undefined, () => false]) {
    const error = await failure(backup(drive, one, { confirm }));
    expect(error.status).toBe('CONFIRMATION_NEEDED');
    expect(error.message).toContain(name);
  }
  expect(cartridge.layout()).toBe(before);
  expect((await backup(drive, one, { confirm: ({ action }) => action === 'append' })).file).toBe(2);
});

test('a cut-off archive still shows as incomplete once it has been closed by an append', async () => {
  const cut = archiveOf([
    { path: 'whole', data: 'x' },
    { path: 'cut', data: noise(5000) },
  ]);
  for (const [length, problems] of [
    [3072, ['incomplete', 'cut-off cut']],
    [1024, ['incomplete']],
  ] as const) {
    const { drive } = await loaded({ records: inBlocks(cut.subarray(0, length), 1024) });
    await backup(drive, one);
    expect(brief((await list(drive)).files[0]!)).toEqual(problems);
    const { files, report } = await restored(drive, { file: 0 });
    expect([Object.keys(files), report.complete]).toEqual([['whole'], false]);
  }
});

describe('overwriting', () => {
  test('names what will be lost, and goes ahead only on a yes', async () => {
    const { drive, cartridge } = await loaded();
    await backup(drive, one, { label: 'Photos' });
    await appendFile(drive, streamOf(archiveOf([{ path: 'x' }])));
    const before = cartridge.records();
    const error = await failure(backup(drive, one, { overwrite: true }));
    expect(error.message).toMatch(
      /destroy 3 tape files: backup "Photos" of .* \(file 0\); tar archive \(file 2\)/,
    );
    expect(cartridge.records()).toEqual(before);

    let asked: Confirmation | undefined;
    await backup(drive, sourceOf({ two: '2' }), {
      overwrite: true,
      confirm: (it) => Boolean((asked = it)),
    });
    expect(asked?.files.map(({ number }) => number)).toEqual([0, 1, 2]);
    expect((await list(drive)).files.map(({ entries }) => entries[0]?.path)).toEqual([
      'two',
      'index.json',
    ]);
  });

  test.each(['bad', 'encrypted'] as const)(
    'works on a tape whose first block is %s',
    async (kind) => {
      const { drive } = await loaded({ records: [{ kind }, A, FM] });
      expect((await failure(backup(drive, one, { overwrite: true }))).message).toMatch(
        /(unreadable|encrypted) data \(file 0\)/,
      );
      const report = await backup(drive, one, {
        overwrite: true,
        confirm: () => true,
        verify: true,
      });
      expect(report).toMatchObject({ complete: true, file: 0 });
    },
  );

  test('asks nothing on a blank tape', async () => {
    const { drive } = await loaded();
    expect((await backup(drive, one, { overwrite: true })).file).toBe(0);
  });

  test.each(['reset', 'cartridge change'])('the confirmation dies with a %s', async (event) => {
    const { drive, device, cartridge } = await loaded({ records: [A, FM] });
    const other = cartridge.clone();
    const confirm = () => (event === 'reset' ? device.powerCycle() : device.insert(other), true);
    const error = await failure(backup(drive, one, { ...SMALL, overwrite: true, confirm }));
    expect(error.message).not.toMatch(/has been overwritten/);
    expect([cartridge.layout(), other.layout()]).toEqual(['512 FM', '512 FM']);
  });

  test('describeLoss tells what lies ahead, and puts the tape back', async () => {
    const { drive, device } = await loaded({ records: [A, FM, B, B, FM, { kind: 'bad' }, FM] });
    await drive.exclusive(async (tape) => {
      await tape.seek({ file: 1, block: 1 });
      expect((await describeLoss(tape))?.files).toEqual([
        { number: 1, description: 'unknown format, from block 1 on' },
        { number: 2, description: 'unreadable data' },
      ]);
      expect(device.position).toMatchObject({ file: 1, block: 1 });
      await tape.seek({ file: 3 });
      expect(await describeLoss(tape)).toBeUndefined();
    });
  });
});

describe('describeLoss, in a session that has not counted', () => {
  const records: CartridgeRecord[] = [A, FM, B, 'setmark', B, FM, A, FM];

  test.each(
    Object.entries(PROFILES)
      .slice(2)
      .concat([['generic', 'generic']]),
  )('asks everywhere but at the end of data, and puts the tape back, on %s', async (_, profile) => {
    const { drive, device } = await loaded({ records }, { profile });
    await drive.setDriveParameters({ reportSetmarks: true });
    const firstLost = [];
    for (let address = 0; address <= records.length; address++) {
      device.moveTo(address);
      const loss = await drive.exclusive((tape) => describeLoss(tape));
      expect([device.position?.address, loss === undefined]).toEqual([address, address === 8]);
      firstLost.push(loss?.files[0]?.number);
    }
    if (typeof profile === 'string') expect(firstLost).toEqual([0, 0, 1, 1, 1, 1, 2, 2, undefined]);
  });

  test('names every partition of the whole cartridge', async () => {
    const { drive } = await loaded({ partitions: [[], [A, FM]] });
    const loss = await drive.exclusive((tape) => describeLoss(tape, { wholeCartridge: true }));
    expect(loss?.message).toBe(
      'This will destroy 1 tape file: unknown format, in partition 1 (file 0).',
    );
  });
});

describe('appendFile', () => {
  test('lets a reader fill the buffer itself, and refuses a count that cannot be', async () => {
    const { drive, cartridge } = await loaded();
    const data = randomBytes(100_000);
    let offset = 0;
    const readInto = (space: Uint8Array) => {
      const count = data.copy(space, 0, offset, Math.min(offset + 7001, data.length));
      offset += count;
      return count;
    };
    await appendFile(drive, { readInto }, { blockSize: 1024, bufferSize: 10_000 });
    for (const count of [-1, 0.5, 2 ** 40, undefined as any]) {
      const refusal = await failure(appendFile(drive, { readInto: () => count }));
      expect(refusal.status).toBe('INVALID_PARAMETER');
    }
    expect(cartridge.files().map((file) => data.equals(file))).toEqual([true]);
  });

  test('Drive with 512-byte blocks only; 1,000 bytes to write', async () => {
    const { drive, cartridge } = await loaded({}, { profile: 'travan' });
    const stream = new Blob([noise(1000)]).stream();
    expect(await appendFile(drive, stream)).toMatchObject({ bytes: 1000, padding: 24 });
    expect(Buffer.from(cartridge.files()[0]!)).toEqual(
      Buffer.concat([noise(1000), Buffer.alloc(24)]),
    );
  });

  test('a stream that is empty or not of bytes writes nothing', async () => {
    const { drive, cartridge } = await loaded({ records: [A, FM] });
    expect((await failure(appendFile(drive, streamOf()))).message).toMatch(/empty/);
    const wide = streamOf(new Uint16Array(9) as any);
    expect((await failure(appendFile(drive, wide))).message).toMatch(/Uint8Array/);
    expect(cartridge.layout()).toBe('512 FM');
  });

  test('a stream that just fits succeeds, and one more byte fails', async () => {
    const sizes = { earlyWarningAt: 4096, capacity: 8192 };
    const slow = async function* (extra: number) {
      yield noise(4096);
      await new Promise((resolve) => setTimeout(resolve, 20));
      yield noise(extra);
    };
    const options = { blockSize: 1024, bufferSize: 4096 };
    const fits = await loaded(sizes);
    expect(await appendFile(fits.drive, slow(0), options)).toMatchObject({ earlyWarning: true });
    const full = await loaded(sizes);
    expect(await failure(appendFile(full.drive, slow(1), options))).toMatchObject({
      status: 'END_OF_MEDIA',
      bytesOnTape: 4096,
    });
    expect(full.cartridge.layout()).toBe('4x1024 FM');
  });

  test('a cancel does not wait for a silent stream, and leaves the file unclosed', async () => {
    const { drive, cartridge } = await loaded();
    const controller = new AbortController();
    const stalls = async function* () {
      yield noise(40_000);
      controller.abort();
      await new Promise(() => {});
    };
    const error = await failure(
      appendFile(drive, stalls(), { ...SMALL, signal: controller.signal }),
    );
    expect(error.status).toBe('CANCELLED');
    expect(cartridge.layout()).toBe(`${error.bytesOnTape / 1024}x1024`);
    expect(brief((await list(drive)).files[0]!)).toEqual(['incomplete']);
  });
});
