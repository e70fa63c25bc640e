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
