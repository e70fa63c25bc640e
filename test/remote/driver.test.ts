// The real driver through a helper: the policy must never stand in its way.
import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { TapeDrive, type ScsiTransport } from '../../src/index.js';
import { virtualDrive } from '../../src/node/index.js';
import { BulkOnlyTransport } from '../../src/usb/bulk-only-transport.js';
import { MemoryCartridge, profiles, VirtualTapeDrive } from '../../src/virtual/index.js';
import { attachedHelper, connect, sourceOf, temporaryFolder } from '../support/helper.js';

/** The driver passes over a failure of what is optional, so refusals are gathered here. */
async function through(device: VirtualTapeDrive, access: string) {
  const { url } = await attachedHelper(sourceOf(() => BulkOnlyTransport.open(device)));
  const remote = await (await connect(url, access)).open('drive');
  const refusals: string[] = [];
  const transport: ScsiTransport = {
    window: remote.window,
    maxTransferLength: remote.maxTransferLength,
    close: () => remote.close(),
    execute: (command) =>
      remote.execute(command).catch((error) => {
        refusals.push(error.message);
        throw error;
      }),
  };
  return { drive: await TapeDrive.open(transport), refusals };
}

async function writeFile(drive: TapeDrive, data: Uint8Array, blockSize?: number) {
  const writer = drive.writeFile({ blockSize }).getWriter();
  await writer.write(data);
  await writer.close();
}

const ifAble = (work: Promise<unknown>) =>
  work.catch(({ status }) =>
    expect(['NOT_IMPLEMENTED', 'INVALID_DEVICE_REQUEST']).toContain(status),
  );

describe.each(Object.keys(profiles))('on the %s drive', (profile: any) => {
  test('a reader can do all that reading needs, from a drive left in fixed mode', async () => {
    const device = new VirtualTapeDrive({ profile });
    const files = [randomBytes(2 ** 20), randomBytes(2 ** 21)];
    const local = await TapeDrive.open(device);
    for (const file of files) await writeFile(local, file);
    await local.setMediaParameters({ blockSize: 512 });
    await local.close();

    const { drive, refusals } = await through(device, 'read');
    await drive.getStatus();
    await drive.health();
    await drive.getDriveParameters();
    await drive.getMediaParameters();
    await drive.getMediaTypes();
    await drive.prepare({ operation: 'lock' });
    await drive.seekEnd();
    await ifAble(drive.getPosition({ type: 'absolute' }));
    await drive.seek({ file: 1 });
    expect(files[1]!.equals(await buffer(drive.readFile() as any))).toBe(true);
    await drive.prepare({ operation: 'unlock' });
    await drive.exclusive(async (tape) => {
      await tape.changeCartridge(async () => device.insert(device.eject()!));
      expect(await tape.readBlock()).toMatchObject({ kind: 'data' });
    });
    await drive.close();
    expect(refusals).toEqual([]);
  });

  test('a writer can do all that the driver offers', async () => {
    const cartridge = new MemoryCartridge();
    const { drive, refusals } = await through(
      new VirtualTapeDrive({ profile, cartridge }),
      'write',
    );
    await ifAble(drive.setDriveParameters({ compression: false }));
    await ifAble(drive.setDriveParameters({ ecc: true }));
    await ifAble(drive.prepare({ operation: 'tension' }));
    await ifAble(drive.createPartition({ method: 'initiator', count: 2, size: 100 }));
    await ifAble(drive.prepare({ operation: 'format' }));
    await drive.eraseCartridge({ type: 'short' });
    await drive.setMediaParameters({ blockSize: 512 });
    const data = randomBytes(2 ** 20);
    await writeFile(drive, data, 512);
    await ifAble(drive.writeMarks({ type: 'setmarks', count: 1 }));
    await drive.close();
    expect(refusals).toEqual([]);
    expect(data.equals(cartridge.files()[0]!)).toBe(true);
  });
});

test("a reader's write fails plainly, and reading goes on", async () => {
  const records = [Uint8Array.of(1, 2, 3, 4), 'filemark'] as const;
  const cartridge = new MemoryCartridge({ records });
  const { drive } = await through(new VirtualTapeDrive({ cartridge }), 'read');
  await expect(writeFile(drive, new Uint8Array(2 ** 23))).rejects.toMatchObject({
    status: 'ACCESS_DENIED',
    message: expect.stringContaining('read-only'),
  });
  expect(await drive.readBlock()).toEqual({ kind: 'data', data: records[0] });
  expect(cartridge.records()).toEqual(records);
});

describe('virtualDrive', () => {
  test('makes an image, keeps what is written, and frees it between clients', async () => {
    const file = join(temporaryFolder(), 'try.tap');
    const data = randomBytes(300_000);
    const open = async () => {
      const client = await connect((await attachedHelper(virtualDrive(file))).url, 'write');
      const { drives } = await client.list();
      expect(drives).toMatchObject([{ name: 'Virtual drive (try.tap)', virtual: true }]);
      return TapeDrive.open(await client.open(drives[0]!.id));
    };
    const first = await open();
    await writeFile(first, data);
    await first.close();
    const second = await open();
    await second.rewind();
    expect(data.equals(await buffer(second.readFile() as any))).toBe(true);
  });

  test('says why a file that is no image cannot be offered', async () => {
    const file = join(temporaryFolder(), 'letter.txt');
    writeFileSync(file, 'Dear reader, this is no tape image.');
    expect(await virtualDrive(file).list()).toMatchObject({
      drives: [],
      unreachable: [{ message: expect.stringContaining('image') }],
    });
  });
});

test.each([
  ['directly', 'lto'],
  ['directly', 'travan'],
  ['through a helper', 'lto'],
  ['through a helper', 'travan'],
])("%s, on %s, a stream's chunks can be kept or transferred", async (route, profile: any) => {
  const device = new VirtualTapeDrive({ profile, bridge: { directTransfers: true } });
  const drive =
    route === 'directly' ? await TapeDrive.open(device) : (await through(device, 'write')).drive;
  const data = randomBytes(40 * 8192);
  await writeFile(drive, data, profile === 'lto' ? 8192 : undefined);
  await drive.rewind();
  const chunks: Uint8Array[] = [];
  for await (const chunk of drive.readFile() as any) {
    const transfer = chunks.length % 3 === 0 ? [chunk.buffer] : undefined;
    chunks.push(transfer ? structuredClone(chunk, { transfer }) : chunk);
  }
  expect(Buffer.concat(chunks).equals(data)).toBe(true);
});
