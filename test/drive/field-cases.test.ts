// Failures that tape users have reported, each with its right outcome.
import { expect, test, vi } from 'vitest';
import { BlockBuffer, TapeDrive } from '../../src/index.js';
import { BulkOnlyTransport } from '../../src/transports.js';
import { MemoryCartridge, VirtualTapeDrive } from '../../src/virtual/index.js';
import { hexOf, pattern, rig } from '../support/rig.js';

const MINUTE = 60_000;
const FILEMARK = { type: 'filemarks', count: 1 } as const;

async function readAll(drive) {
  const blocks: string[] = [];
  for (let result; (result = await drive.readBlock()).kind === 'data';)
    blocks.push(hexOf(result.data));
  return blocks;
}

test.each([
  [[65_536, 131_072, 94_208]],
  [[65_536, 65_536, 65_536, 131_072, 94_208, 94_208, 94_208, 1_000_001, 1]],
])('one file with blocks of %j, read with defaults: every byte, in order', async (sizes) => {
  const blocks = sizes.map((size, index) => pattern(size, index));
  for (const shortData of ['short', 'stall', 'pad'] as const) {
    const { drive } = await rig({
      tape: { records: [...blocks, 'filemark'] },
      bridge: { shortData },
    });
    expect(await readAll(drive)).toEqual(blocks.map(hexOf));
    await drive.rewind();
    const streamed = await new Response(drive.readFile()).arrayBuffer();
    expect(hexOf(new Uint8Array(streamed))).toBe(blocks.map(hexOf).join(''));
  }
});

test('blocks of 30,270 bytes: the size is known after at most two READs and one move', async () => {
  const { drive, device } = await rig({ tape: { records: [pattern(30_270), pattern(30_270)] } });
  expect(await drive.readBlock()).toMatchObject({ data: { length: 30_270 } });
  expect(device.log.map(({ name }) => name).filter((name) => name !== 'REQUEST_SENSE')).toEqual([
    'READ',
  ]);
});

test('drive left in fixed 512-byte mode; the tape has 10,240-byte blocks', async () => {
  const records = [pattern(10_240, 1), pattern(10_240, 2)];
  const { drive, device } = await rig({ profile: { blockLength: 512 }, tape: { records } });
  expect(await readAll(drive)).toEqual(records.map(hexOf));
  await drive.close();
  const again = await TapeDrive.open(device);
  expect(await again.getMediaParameters()).toMatchObject({ blockSize: 512 });
});

test('drive with 512-byte blocks only; 1,000 bytes to write', async () => {
  const { drive, cartridge, sent } = await rig({ profile: 'travan' });
  await expect(drive.writeBlock(pattern(1000))).rejects.toThrow(/blocks of 512 bytes/);
  expect(sent('WRITE')).toEqual([]);
  const notices: string[] = [];
  drive.on('notice', ({ message }) => notices.push(message));
  await new Blob([pattern(1000)]).stream().pipeTo(drive.writeFile());
  expect(notices).toEqual(['The last block was filled up with 24 zero bytes.']);
  expect(cartridge.files().map(hexOf)).toEqual([hexOf(pattern(1000)) + '00'.repeat(24)]);
});

test('80-byte block; the bridge pads with residue 0; sense has the length', async () => {
  const bridge = { shortData: 'pad', residue: 'zero' } as const;
  const { drive } = await rig({
    bridge,
    tape: { records: [pattern(80)] },
    open: { maxTransferLength: 4096 },
  });
  expect(await drive.readBlock()).toEqual({ kind: 'data', data: pattern(80) });
});

test('the transport carries at most 120 KiB; the user asks for 256 KiB blocks', async () => {
  const { drive, sent } = await rig({ profile: 'lto', open: { maxTransferLength: 122_880 } });
  await expect(drive.planBlockSize(262_144)).rejects.toThrow(/at most 122,880 bytes/);
  await expect(drive.writeBlock(pattern(262_144))).rejects.toThrow(/at most 122,880 bytes/);
  expect(sent('WRITE')).toEqual([]);
  expect(await drive.planBlockSize()).toBe(65_536);
});

test('host rejects transfers over 2 MiB; an 8 MiB block', async () => {
  const block = pattern(8 << 20);
  const { drive, cartridge, sent } = await rig({ bridge: { maxTransferLength: 2 << 20 } });
  await drive.writeBlock(block);
  await drive.rewind();
  expect([sent('WRITE').length, cartridge.records().length]).toEqual([1, 1]);
  expect(Buffer.from((await drive.readBlock()).data).equals(block)).toBe(true);
});

test.each([
  ['READ at a filemark gets only a CSW', { skipsDataPhase: true }],
  ['clearing a halt aborts other pending transfers', { shortData: 'stall', clearHaltAborts: true }],
] as const)('%s', async (_, bridge) => {
  const { drive } = await rig({ bridge, tape: { records: ['filemark', pattern(99), 'filemark'] } });
  expect(await drive.readBlock()).toEqual({ kind: 'filemark' });
  expect(await readAll(drive)).toEqual([hexOf(pattern(99))]);
  expect(await drive.readBlock()).toEqual({ kind: 'end-of-data' });
});

test('the CSW comes after the deadline', async () => {
  const { drive, device, sent } = await rig({ tape: { records: [pattern(50), 'filemark'] } });
  await drive.seekEnd();
  vi.useFakeTimers({
    toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'performance', 'Date'],
  });
  try {
    const fault = device.faults.failTransfer({ kind: 'timeout', nth: 3 });
    const failure = drive.writeBlock(pattern(100)).catch((error) => error);
    await fault.whenFired;
    await vi.advanceTimersByTimeAsync(60 * MINUTE);
    expect(await failure).toMatchObject({ status: 'IO_TIMEOUT' });
  } finally {
    vi.useRealTimers();
  }
  device.releaseLateReply();
  await expect(drive.writeMarks(FILEMARK)).rejects.toMatchObject({ status: 'POSITION_UNKNOWN' });
  await drive.rewind();
  expect(await drive.readBlock()).toEqual({ kind: 'data', data: pattern(50) });
  expect(sent('WRITE')).toHaveLength(1);
});

test('unplugged during block 5, then plugged in: nothing is resent', async () => {
  const { drive, device, sent } = await rig();
  const buffer = new BlockBuffer(1024);
  await buffer.write(pattern(10 * 1024));
  buffer.end();
  const job = drive.exclusive(async (tape) => {
    device.faults.failTransfer({ kind: 'unplug', nth: 4 * 3 + 2 });
    await tape.writeFrom(buffer);
  });
  await expect(job).rejects.toMatchObject({ status: 'DEVICE_NOT_CONNECTED' });
  expect(buffer.written).toBe(4 * 1024);
  device.plug();
  await drive.reconnect(device);
  await expect(drive.writeBlock(pattern(9))).rejects.toMatchObject({ status: 'POSITION_UNKNOWN' });
  expect(sent('WRITE').length).toBeLessThanOrEqual(5);
  await drive.rewind();
  expect(drive.position).toMatchObject({ lost: false, file: 0, block: 0 });
});

test.each([
  [undefined, 'ready', ['6/29/00', '6/28/00']],
  [null, 'no-cartridge', ['6/29/00']],
])(
  'a new drive has attentions queued: opening and status work first time (%#)',
  async (cartridge, state, codes) => {
    const device = new VirtualTapeDrive({ cartridge, logCommands: true });
    const drive = await TapeDrive.open(device);
    expect(device.log.map(({ sense }) => sense).filter((code) => code?.startsWith('6'))).toEqual(
      codes,
    );
    expect(await drive.getStatus()).toEqual({ state, needsCleaning: false });
    expect(drive.position).toMatchObject({ lost: false, file: undefined });
  },
);

test('2/04/01 for 100 minutes, then 6/28/00, then ready', async () => {
  const { drive, device, clock, cartridge } = await rig({
    cartridge: null,
    profile: { base: 'lto', durations: { load: 100 * MINUTE } },
  });
  const reset = vi.spyOn(device, 'controlTransferOut');
  device.insert(cartridge);
  expect(await drive.getStatus()).toMatchObject({ state: 'loading' });

  const controller = new AbortController();
  drive.on('waiting', ({ elapsedMs }) => elapsedMs > 30 * MINUTE && controller.abort());
  await expect(drive.rewind({ signal: controller.signal })).rejects.toMatchObject({
    status: 'CANCELLED',
  });
  expect(clock.now()).toBeLessThan(31 * MINUTE);
  await drive.rewind();
  expect(clock.now()).toBeGreaterThanOrEqual(100 * MINUTE);
  expect(reset).not.toHaveBeenCalled();
});

test('erase the cartridge, asked for in mid-tape, long form, lasts 12 hours', async () => {
  const { drive, device, clock, cartridge, sent } = await rig({
    profile: { base: 'lto', durations: { longErase: 720 * MINUTE }, timeouts: { 0x19: 50_000 } },
    tape: { records: [pattern(9), 'filemark', pattern(9), 'filemark'] },
  });
  const progress: number[] = [];
  drive.on('waiting', (waiting) => progress.push(waiting.progress!));
  await drive.seek({ file: 1 });
  device.log.length = 0;
  await drive.eraseCartridge({ type: 'long' });
  expect(device.log.slice(0, 2).map(({ name }) => name)).toEqual(['REWIND', 'ERASE']);
  expect([cartridge.records(), sent('ERASE')[0]!.cdb[1]]).toEqual([[], 0b11]);
  expect(clock.now()).toBeGreaterThanOrEqual(720 * MINUTE);
  expect([progress[0], progress.at(-1)! > 0.99]).toEqual([0, true]);
  await drive.eraseCartridge();
  expect(sent('ERASE')[1]!.cdb[1]! & 1).toBe(0);
});

test('deferred 3/0C/00 on the closing filemark', async () => {
  const { drive, device, sent } = await rig();
  device.faults.failCommand({ opcode: 0x10, sense: { key: 3, asc: 0x0c, deferred: true } });
  await expect(new Blob([pattern(999)]).stream().pipeTo(drive.writeFile())).rejects.toMatchObject({
    status: 'DEVICE_DATA_ERROR',
    sense: { code: '3/0C/00', deferred: true },
  });
  await drive.close();
  expect(sent('WRITE_FILEMARKS')).toHaveLength(1);
});

test.each(['lto', 'generic'] as const)('UNLOAD ends with 0/82/82 (%s)', async (profile) => {
  const { drive, device } = await rig({ profile });
  const notices: string[] = [];
  drive.on('notice', ({ kind }) => notices.push(kind));
  device.faults.failCommand({
    opcode: 0x1b,
    when: 'after',
    sense: { key: 0, asc: 0x82, ascq: 0x82 },
  });
  await drive.eject();
  expect(notices).toEqual(['cleaning']);
  expect(await drive.getStatus()).toEqual({ state: 'unloaded', needsCleaning: true });
});

test('unknown vendor, LOG SENSE refused, density 7Eh', async () => {
  const profile = { vendor: 'NOBODY', refusedOpcodes: [0x4d, 0x44, 0x8c] };
  const { drive } = await rig({ profile, tape: { density: 0x7e } });
  await drive.writeBlock(pattern(300));
  await drive.rewind();
  expect(await readAll(drive)).toEqual([hexOf(pattern(300))]);
  expect(await drive.getMediaParameters()).toMatchObject({
    capacity: undefined,
    remaining: undefined,
  });
  expect((await drive.getMediaTypes()).mounted).toMatchObject({ name: 'density 7Eh' });
  expect(await drive.health()).toMatchObject({
    verdict: 'unknown',
    read: { corrected: undefined },
  });
});

test.each([
  [{ deviceType: 0 }, /not a tape drive: it is a disk/],
  [{ deviceType: 5, inquiryTail: '       $DR-10' }, /disaster-recovery/],
])('INQUIRY says %j: refused before any tape command', async (profile, words) => {
  const device = new VirtualTapeDrive({ profile, logCommands: true });
  await expect(TapeDrive.open(device)).rejects.toThrow(words);
  expect(new Set(device.log.map(({ name }) => name))).toEqual(new Set(['INQUIRY']));
  expect(device.opened).toBe(false);
});

test('a block that arrives cut short is an error, not a short block', async () => {
  const cartridge = new MemoryCartridge({ records: [pattern(500)] });
  const inner = await BulkOnlyTransport.open(new VirtualTapeDrive({ cartridge }));
  const drive = await TapeDrive.open({
    window: 1,
    maxTransferLength: undefined,
    close: () => inner.close(),
    async execute(command) {
      const result = await inner.execute(command);
      return command.cdb[0] === 0x08 ? { ...result, data: result.data.subarray(0, 100) } : result;
    },
  });
  await expect(drive.readBlock()).rejects.toThrow(/only 100 of 500 bytes arrived/);
});
