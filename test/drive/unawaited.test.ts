import { afterEach, expect, test, vi } from 'vitest';
import { TapeDrive, type TapeError, type TapeSession } from '../../src/index.js';
import { foreignDrive } from './foreign-drive.js';

const [REWIND, WRITE_FILEMARKS, SPACE] = [0x01, 0x10, 0x11];
const FILEMARK = { type: 'filemarks', count: 1 } as const;

async function open() {
  const foreign = foreignDrive();
  return { foreign, drive: await TapeDrive.open(foreign.device) };
}

function statuses(calls: Promise<unknown>[]) {
  const failed = ({ status }: TapeError) => status;
  return Promise.all(calls.map((call) => call.then(() => 'done', failed)));
}

afterEach(() => void vi.useRealTimers());

test('a call takes its bytes and parameters as they are when it is made', async () => {
  const { foreign, drive } = await open();
  const block = Buffer.alloc(2);
  const marks = { ...FILEMARK, count: 1 };
  const calls = [1, 2].map((byte) => drive.writeBlock(block.fill(byte)));
  calls.push(drive.writeMarks(marks));
  block.fill(9);
  marks.count = 9;
  await Promise.all(calls);
  expect(foreign.tape).toEqual([Buffer.of(1, 1), Buffer.of(2, 2), null]);
});

test('a block that was transferred away, and missing parameters, are refused', async () => {
  const { drive } = await open();
  const block = new Uint8Array(4);
  structuredClone(block, { transfer: [block.buffer] });
  expect(await statuses([drive.writeBlock(block)])).toEqual(['INVALID_BLOCK_LENGTH']);
  expect(await statuses([drive.writeMarks(undefined!)])).toEqual(['INVALID_PARAMETER']);
});

test.each(['drive', 'job'])('a %s leaves no gap for a block that was refused', async (kind) => {
  const { foreign, drive } = await open();
  const write = async (tape: TapeDrive | TapeSession) => {
    const calls = [[1], [], [3]].map((bytes) => tape.writeBlock(Uint8Array.from(bytes)));
    const ends = await statuses([...calls, tape.writeMarks(FILEMARK)]);
    expect(ends).toEqual(['done', 'INVALID_BLOCK_LENGTH', 'CANCELLED', 'CANCELLED']);
    // A caller that has seen the failure may go on.
    await tape.writeBlock(Uint8Array.of(2));
  };
  await (kind === 'job' ? drive.exclusive(write) : write(drive));
  expect(foreign.tape).toEqual([Buffer.of(1), Buffer.of(2)]);
});

test('a write behind a move that was cancelled destroys nothing', async () => {
  const { foreign, drive } = await open();
  foreign.tape.push(Buffer.of(1), null);
  const calls = [drive.seekEnd({ signal: AbortSignal.abort() }), drive.writeBlock(Buffer.of(2))];
  expect(await statuses(calls)).toEqual(['CANCELLED', 'CANCELLED']);
  expect(foreign.opcodes).not.toContain(SPACE);
  expect(foreign.tape).toEqual([Buffer.of(1), null]);
});

test('a second close waits for the first to empty the buffer', async () => {
  const { foreign, drive } = await open();
  await drive.writeBlock(Buffer.of(1));
  expect(await statuses([drive.close(), drive.close()])).toEqual(['done', 'done']);
  expect(foreign.opcodes).toContain(WRITE_FILEMARKS);
});

test('closing ends a wait for the drive at once, and leaves no timer', async () => {
  const { foreign, drive } = await open();
  vi.useFakeTimers();
  foreign.after = ([opcode]) => (opcode === REWIND ? { key: 2, code: 0x0401 } : undefined);
  const ends = statuses([drive.rewind()]);
  await vi.advanceTimersByTimeAsync(1000);
  await drive.close();
  expect(vi.getTimerCount()).toBe(0);
  expect(await ends).toEqual(['DEVICE_NOT_CONNECTED']);
});
