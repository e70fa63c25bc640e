import { setImmediate as tick } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { BlockBuffer } from '../../src/drive/block-buffer.js';

test.each([
  { least: undefined, startWatermark: 0.5, free: 10 },
  { least: 30, startWatermark: 0.5, free: 30 },
  // Any later, and the tape's side could be waiting for the producer too.
  { least: 90, startWatermark: 0.6, free: 40 },
  { least: 90, startWatermark: 1, free: 10 },
])('a producer that waits for $least bytes goes on at $free', async (row) => {
  const buffer = new BlockBuffer(10, { capacity: 100, startWatermark: row.startWatermark });
  buffer.commit(100);
  let space: Uint8Array | undefined;
  void buffer.waitForSpace(row.least).then((given) => (space = given));
  while (!space && buffer.written < 100) {
    buffer.release(10);
    await tick();
  }
  expect(space).toHaveLength(row.free);
});

test('aborting ends the wait for space', async () => {
  const buffer = new BlockBuffer(10, { capacity: 100 });
  buffer.commit(100);
  const waiting = buffer.waitForSpace(10);
  buffer.abort(new Error('stopped'));
  await expect(waiting).rejects.toThrow('stopped');
});
