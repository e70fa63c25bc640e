import { expect, test } from 'vitest';
import { TapeDrive } from '../../src/index.js';
import { backup, list, verify } from '../../src/jobs/index.js';
import { sourceOf } from '../support/jobs.js';
import { hexOf, pattern } from '../support/rig.js';
import { EOM, foreignDrive, type Quirks } from './foreign-drive.js';

const [TEST_UNIT_READY, WRITE, WRITE_FILEMARKS, ERASE] = [0x00, 0x0a, 0x10, 0x19];
const FIXED = { fixed: 512, limits: true };

async function open(quirks?: Quirks) {
  const foreign = foreignDrive(quirks);
  return { foreign, drive: await TapeDrive.open(foreign.device) };
}

async function readFile(drive: TapeDrive) {
  return hexOf(new Uint8Array(await new Response(drive.readFile()).arrayBuffer()));
}

test.each<[string, Quirks]>([
  ['few commands', {}],
  ['descriptor sense', { descriptorSense: true, limits: true }],
  ['no valid residues', { failedReads: 'exact', residue: () => undefined }],
  ['one block size', FIXED],
  ['one block size, and no mode commands', { ...FIXED, noModes: true }],
  ['one block size, and no word of it', { fixed: 512 }],
  ['a position of zero everywhere', { zeroPosition: true }],
  ['a bridge that skips the data of a failed command', { failedReads: 'nothing' }],
])('a drive with %s keeps three backups', async (_, quirks) => {
  const foreign = foreignDrive(quirks);
  for (const file of [0, 2, 4]) {
    const drive = await TapeDrive.open(foreign.device);
    const source = sourceOf({ a: pattern(140_000, file), b: 'b' });
    expect(await backup(drive, source, { bufferSize: 1 << 18 })).toMatchObject({
      complete: true,
      file,
    });
    await drive.close();
  }
  expect(foreign.tape.filter((record) => !record)).toHaveLength(6);
  const drive = await TapeDrive.open(foreign.device);
  const { complete, files } = await list(drive);
  expect(complete).toBe(true);
  expect(files.map(({ number }) => number)).toEqual(expect.arrayContaining([0, 2, 4]));
  for (const file of [4, 0, 2]) expect(await verify(drive, { file })).toMatchObject({ complete });
});

test('blocks of mixed sizes are read through a bridge that skips the data of a short one', async () => {
  const { foreign, drive } = await open({ failedReads: 'nothing' });
  const blocks = [80, 80, 80, 30, 900, 900, 900, 1].map((size, n) => Buffer.from(pattern(size, n)));
  foreign.tape.push(...blocks, null);
  expect(await readFile(drive)).toBe(hexOf(Buffer.concat(blocks)));
});

test.each<[string, (right: number) => number]>([
  ['zero', () => 0],
  ['in bytes', (right) => right * 512],
  ['negative', (right) => -right],
])('fixed blocks before a filemark are not dropped when the residue is %s', async (_, residue) => {
  const { foreign, drive } = await open({ ...FIXED, residue });
  foreign.tape.push(Buffer.alloc(512), Buffer.alloc(512), null);
  await expect(readFile(drive)).rejects.toThrow('how many blocks');
});

test('fixed blocks are not written twice after a recovered error', async () => {
  const { foreign, drive } = await open(FIXED);
  const checks = [{ key: 1, code: 0x0c01, information: 1 }];
  await drive.rewind();
  foreign.after = () => checks.pop();
  await drive.writeBlock(pattern(4 * 512));
  expect([foreign.tape.length, drive.position.block]).toEqual([4, 4]);
});

test('no filemark closes fixed blocks that the end of the tape left in the buffer', async () => {
  const { foreign, drive } = await open(FIXED);
  foreign.after = ([opcode]) =>
    opcode === WRITE ? { key: 0xd, bits: EOM, information: 40 } : undefined;
  await expect(drive.writeBlock(pattern(1024))).rejects.toMatchObject({ status: 'EOM_OVERFLOW' });
  await expect(drive.writeMarks({ type: 'filemarks', count: 1 })).rejects.toMatchObject({
    status: 'POSITION_UNKNOWN',
  });
});

test.each([3, 4])('an erase fails when a poll reports it under sense key %i', async (key) => {
  const { foreign, drive } = await open();
  const checks = [{ key, code: 0x5100 }];
  foreign.after = ([opcode]) => (opcode === TEST_UNIT_READY ? checks.pop() : undefined);
  await expect(drive.erase()).rejects.toMatchObject({ sense: { key } });
  expect(drive.position.lost).toBe(true);
});

test('a reset of ours that the drive never reported does not excuse a later one', async () => {
  const { foreign, drive } = await open();
  const checks = [{ key: 0 }];
  foreign.after = () => checks.pop();
  await drive.getStatus();
  expect(drive.position.lost).toBe(true);
  await drive.exclusive((tape) => tape.rewind());
  foreign.attentions.push(0x2900);
  await expect(drive.eraseCartridge()).rejects.toMatchObject({ status: 'BUS_RESET' });
  expect(foreign.opcodes).not.toContain(ERASE);
});

test('closing empties the buffer, also while the status is being asked', async () => {
  const { foreign, drive } = await open();
  await drive.writeBlock(pattern(80));
  await Promise.all([drive.getStatus().catch(() => undefined), drive.close()]);
  expect(foreign.opcodes).toContain(WRITE_FILEMARKS);
});

test('a drive that is closed while it reconnects stays closed', async () => {
  const { drive } = await open();
  const { device } = foreignDrive();
  const reconnecting = expect(drive.reconnect(device)).rejects.toThrow('closed');
  await drive.close();
  await reconnecting;
  expect(device.opened).toBe(false);
});

test.each(['close', 'reconnect'] as const)('%s ends a stream that waits for data', async (end) => {
  const { foreign, drive } = await open();
  const writer = drive.writeFile().getWriter();
  await writer.write(pattern(80));
  const ended = expect(writer.closed).rejects.toMatchObject({ status: 'DEVICE_NOT_CONNECTED' });
  await drive[end](foreign.device);
  await ended;
  expect([drive.busy, foreign.tape]).toEqual([false, []]);
});
