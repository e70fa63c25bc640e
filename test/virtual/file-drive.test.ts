import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { TapeDrive } from '../../src/drive/tape-drive.js';
import { ImageEncoder } from '../../src/formats/image/encoder.js';
import { ImageFile } from '../../src/node/virtual/image-file.js';
import { openVirtualDrive } from '../../src/node/virtual/index.js';
import { openImageCartridge } from '../../src/virtual/index.js';
import { check } from '../support/property.js';
import { be, block, cbw, connect, readyHost } from './host.js';

let folder, path;
beforeEach(() => {
  folder = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'file-drive-')));
  path = join(folder, 'tape.tap');
});
afterEach(() => fs.rmSync(folder, { recursive: true }));

async function session(work, options = {}) {
  const device = await openVirtualDrive(path, options);
  try {
    return await work(await readyHost(device));
  } finally {
    await device.dispose();
  }
}

const layout = () => session((host) => host.device.cartridge.layout());
const writeTwoFiles = (options = {}) =>
  session(
    async (host) => {
      for (const fill of [1, 2]) {
        await host.write(block(1001, fill));
        await host.write(block(1001, fill));
        await host.mark();
      }
    },
    { create: true, ...options },
  );

test('a missing image is made only on request', async () => {
  await expect(openVirtualDrive(path)).rejects.toMatchObject({ status: 'NOT_FOUND' });
  await expect(openVirtualDrive(path, { create: true, profile: 'dlt' })).rejects.toThrow('"dlt"');
  await expect(openVirtualDrive(join(folder, 'a.aws'), { create: true })).rejects.toThrow('AWS');
  await expect(openVirtualDrive(join(folder, 'no/a.tap'), { create: true })).rejects.toThrow(
    /^Could not make the tape image .*: no such file or directory\.$/,
  );
  await expect(openVirtualDrive(folder)).rejects.toThrow('is a folder');
  expect(fs.readdirSync(folder)).toEqual([]);
});

test('what is written is a SIMH image, and overwriting shortens it', async () => {
  await writeTwoFiles();
  await session(async (host) => {
    await host.rewind();
    await host.space(1, 1);
    await host.setBlockLength(3);
    await host.writeFixed(2, Uint8Array.of(1, 2, 3, 4, 5, 6));
    await host.space(0, -2);
    expect((await host.readFixed(2, 3)).data).toEqual(Uint8Array.of(1, 2, 3, 4, 5, 6));
  });
  const dump = execFileSync('mtdump', [path], { encoding: 'utf8' });
  expect(dump.match(/(?<=length = )\d+|end of tape file/g).join()).toBe(
    '1001,1001,end of tape file,3,3',
  );
});

test("a block is read straight into the host's buffer, or copied there in parts", async () => {
  await writeTwoFiles();
  await session(async ({ device, rewind }) => {
    await rewind();
    for (const lengths of [[1001], [512, 489]]) {
      const buffer = new Uint8Array(1003);
      await device.transferOut(2, cbw([0x08, 0, ...be(1001, 3), 0], 1001));
      let at = 1;
      for (const length of lengths)
        await device.transferDirectly('in', 1, buffer.subarray(at, (at += length)));
      expect([...buffer]).toEqual([0, ...block(1001, 1), 0]);
      expect((await device.transferIn(1, 13)).data.getUint8(12)).toBe(0);
    }
  });
});

test("the driver's reads go from the file into its own buffers", async () => {
  await writeTwoFiles();
  const device = await openVirtualDrive(path);
  const drive = await TapeDrive.open(device);
  await drive.rewind();
  const [read, transferIn] = [
    vi.spyOn(ImageFile.prototype, 'read'),
    vi.spyOn(device, 'transferIn'),
  ];
  const transfers = vi.spyOn(device, 'transferDirectly');
  expect((await drive.readBlock()).data).toEqual(block(1001, 1));
  const filled = read.mock.results[0].value.buffer;
  expect(transfers.mock.calls.some(([, , bytes]) => bytes.buffer === filled)).toBe(true);
  expect(transferIn).not.toHaveBeenCalled();
  read.mockRestore();
  await drive.close();
  await device.dispose();
});

test('the position, settings, profile and capacity last from run to run', async () => {
  await writeTwoFiles({ profile: 'dat', capacity: 50_000 });
  await session(async (host) => {
    await host.space(1, -2);
    await host.setBlockLength(512);
  });
  const device = await openVirtualDrive(path);
  expect(await (await connect(device)).ready()).toBe('good');
  expect(device.saveState()).toMatchObject({ address: 2, settings: { blockLength: 512 } });
  expect([device.profile.vendor, device.cartridge.options.capacity]).toEqual(['HP', 50_000]);
  await device.dispose();
});

test.each([
  ['the image has changed', () => fs.appendFileSync(path, new Uint8Array(4))],
  ['it is not JSON', () => fs.writeFileSync(`${path}.drive-state`, '{')],
  ['it is null', () => fs.writeFileSync(`${path}.drive-state`, 'null')],
  ['its position is past the end', () => editState('"address":6', '"address":7')],
  ['a setting has the wrong type', () => editState('"blockLength":0', '"blockLength":"x"')],
])('the saved state is ignored if %s', async (_, spoil) => {
  await writeTwoFiles();
  spoil();
  expect(await session((host) => host.device.position.address)).toBe(0);
});

function editState(from, to) {
  const state = `${path}.drive-state`;
  fs.writeFileSync(state, fs.readFileSync(state, 'utf8').replace(from, to));
}

test('an image has one owner, under any of its names', async () => {
  await writeTwoFiles();
  fs.linkSync(path, join(folder, 'link.tap'));
  await session(async () => {
    for (const name of [path, join(folder, 'link.tap')]) {
      await expect(openVirtualDrive(name)).rejects.toMatchObject({ status: 'DEVICE_BUSY' });
    }
  });
  expect(await layout()).toBe('2x1001 FM 2x1001 FM');
});

test('half a record that a killed writer left is dropped, and writing goes on', async () => {
  await writeTwoFiles();
  const stateWhileWriting = await session(async (host) => {
    await host.write(block(500));
    await host.write(block(500));
    return fs.readFileSync(`${path}.drive-state`);
  });
  fs.writeFileSync(`${path}.drive-state`, stateWhileWriting);
  fs.truncateSync(path, fs.statSync(path).size - 100);

  await session((host) => expect(host.device.cartridge.damage).toBeUndefined(), {
    writeProtected: true,
  });
  await session(async (host) => {
    expect(await host.space(3)).toBe('good');
    expect(await host.mark()).toBe('good');
  });
  fs.rmSync(`${path}.drive-state`);
  expect(await layout()).toBe('2x1001 FM 2x1001 FM 500 FM');
});

test.each([
  ['cut short', (bytes) => bytes.subarray(0, 2500)],
  ['given a huge length', (bytes) => bytes.fill(0x7f, 2026, 2027)],
])('an image that was %s is named, reads up to the damage, and never changes', async (_, spoil) => {
  await writeTwoFiles();
  const damaged = spoil(fs.readFileSync(path));
  fs.writeFileSync(path, damaged);
  await session(async (host) => {
    expect(host.device.cartridge.damage).toMatch(/tape.tap is a damaged tape image.* byte 2024/);
    expect((await host.read(1001)).data).toEqual(block(1001, 1));
    expect(await host.space(3)).toBe('3/31/00');
    expect((await host.read(1001)).sense).toBe('3/31/00 1001');
    expect(await host.write(block(10))).toBe('7/27/00');
  });
  expect(fs.readFileSync(path)).toEqual(damaged);
});

test("a killed writer's note does not cover a file that was then copied over its image", async () => {
  const note = await session(
    async (host) => {
      await host.write(block(500));
      return fs.readFileSync(`${path}.drive-state`);
    },
    { create: true },
  );
  fs.writeFileSync(`${path}.drive-state`, note);
  fs.writeFileSync(path, 'My thesis.\n');
  await expect(openVirtualDrive(path)).rejects.toThrow('is not a SIMH or AWS');
});

test('a tape of nothing but filemarks opens again', async () => {
  await session((host) => host.mark(5000), { create: true });
  expect(await session((host) => host.device.position.file)).toBe(5000);
});

test('a file that is no image is refused, and nothing is left beside it', async () => {
  fs.writeFileSync(path, 'My thesis.\n');
  await expect(openVirtualDrive(path, { create: true })).rejects.toThrow('is not a SIMH or AWS');
  expect(fs.readdirSync(folder)).toEqual(['tape.tap']);
  expect(fs.readFileSync(path, 'utf8')).toBe('My thesis.\n');
});

test('a read-only file is a write-protected cartridge', async () => {
  await writeTwoFiles();
  fs.chmodSync(path, 0o444);
  expect(await session((host) => host.write(block(10)))).toBe('7/27/00');
});

test('an AWS image is write-protected, as a file and as a Blob', async () => {
  const parts = new ImageEncoder('aws').encode({ kind: 'data', data: block(70_000, 5) });
  fs.writeFileSync(path, Buffer.concat(parts));
  const verify = async (host) => {
    expect(await host.write(block(10))).toBe('7/27/00');
    expect(Buffer.compare((await host.read(70_000)).data, block(70_000, 5))).toBe(0);
  };
  await session(verify);
  await verify(await readyHost({ cartridge: await openImageCartridge(new Blob(parts)) }));
});

test('an image that another program changes is not written', async () => {
  await writeTwoFiles();
  await session(async (host) => {
    fs.appendFileSync(path, new Uint8Array(4));
    expect(await host.write(block(10))).toBe('3/0C/00');
    expect(host.device.storageError.message).toMatch(/^Another program has changed/);
  });
  expect(await layout()).toBe('2x1001 FM 2x1001 FM FM');
});

test('each further partition is an image of its own', async () => {
  const partition = (count) => [0, 0, 0x10, 0, 0x11, 10, 3, count, 0x30, 3, 0, 0, 255, 255, 0, 9];
  await writeTwoFiles();
  await session(async (host) => {
    expect(await host.select(partition(1))).toBe('good');
    await host.sense([0x2b, 2, 0, ...be(0, 4), 0, 1, 0]);
    await host.write(block(7));
  });
  await session(async (host) => {
    const { cartridge, position } = host.device;
    expect([cartridge.layout(0), cartridge.layout(1), position.partition]).toEqual(['', '7', 1]);
    expect(cartridge.partitionSizes[1]).toBe(9e6);
    expect(host.device.ownsFile(`${path}.partition1`)).toBe(true);
    await host.select(partition(0));
  });
  expect(fs.readdirSync(folder).sort()).toEqual(['tape.tap', 'tape.tap.drive-state']);
});

test('loading another image is a cartridge change, and frees the first', async () => {
  const next = join(folder, 'next.tap');
  await session(
    async (host) => {
      await host.write(block(10));
      await expect(host.device.loadImage(next)).rejects.toMatchObject({ status: 'NOT_FOUND' });
      expect(await host.ready()).toBe('good');
      await host.device.loadImage(next, { create: true });
      expect(await host.ready()).toBe('6/28/00');
      expect(await host.write(block(6000))).toBe('D/00/02 EOM 6000');
      expect(await layout()).toBe('10');
      const names = [path, next, `${next}.drive-state`, `${next}.txt`];
      expect(names.map((name) => host.device.ownsFile(name))).toEqual([true, true, true, false]);
    },
    { create: true, capacity: 5000 },
  );
});

test('a file behaves as a cartridge in memory does, and opens again as it was left', () => {
  const count = fc.integer({ min: -3, max: 3 });
  const step = fc.oneof(
    fc
      .tuple(fc.constantFrom(1, 2, 513), fc.nat(255))
      .map((it) => (host) => host.write(block(...it))),
    fc.tuple(fc.nat(2), fc.nat(3)).map((it) => (host) => host.mark(...it)),
    fc.tuple(fc.nat(4), count).map((it) => (host) => host.space(...it)),
    fc.constantFrom(
      (host) => host.read(600),
      (host) => host.sense([0x19, 0, 0, 0, 0, 0]),
      (host) => host.device.powerCycle(),
      (host) => host.device.deferError(),
    ),
  );
  const property = fc.asyncProperty(
    fc.array(step, { size: 'medium', maxLength: 30 }),
    async (steps) => {
      fs.rmSync(path, { force: true });
      const profile = { bufferSize: 600 };
      const model = await readyHost({ profile });
      await session(
        async (host) => {
          for (const run of steps) expect(await run(host)).toEqual(await run(model));
        },
        { create: true, profile },
      );
      fs.rmSync(`${path}.drive-state`);
      expect(await layout()).toBe(model.device.cartridge.layout());
    },
  );
  return check(property, 25);
});
