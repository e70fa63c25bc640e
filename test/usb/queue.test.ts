// Bulk-Only Transport on a device that runs reads and writes ahead of their turn.
import { afterEach, expect, test, vi } from 'vitest';
import { BulkOnlyTransport } from '../../src/usb/bulk-only-transport.js';
import { opened, read, ready, RESET_RECOVERY } from './commands.js';
import { withQueue } from './queueing.js';
import { csw, fixedSense, inquiryData, ScriptedDevice } from './scripted-device.js';

afterEach(() => vi.useRealTimers());

const block = (number: number, chained = number > 1) => ({
  cdb: Uint8Array.of(10, 0, 0, 0, 0, number),
  dataOut: new Uint8Array(1024).fill(number),
  timeoutMs: 5000,
  chained,
});
const statuses = (ends: Promise<{ status: string }>[]) =>
  Promise.all(ends.map(async (end) => (await end.catch((error) => error)).status));
const plain = () => ({});

async function queueing(device = new ScriptedDevice()) {
  const { transport } = await opened(withQueue(device.makeDirect()), { lun: 0 });
  return {
    device,
    transport,
    write: (...numbers: number[]) => numbers.map((number) => transport.execute(block(number))),
    written: () => device.commands.filter(({ cdb }) => cdb[0] === 10).map(({ cdb }) => cdb[5]),
  };
}

test('a window that is kept full stays in the device’s queue', async () => {
  const { device, transport, written } = await queueing();
  const singles = vi.spyOn(device.usb, 'transferDirectly');
  const numbers = Array.from({ length: 50 }, (_, index) => index + 1);
  const underWay: Promise<unknown>[] = [];
  for (const number of numbers) {
    if (underWay.push(transport.execute(block(number))) === transport.window)
      await underWay.shift();
  }
  await Promise.all(underWay);
  expect([transport.window, written()]).toEqual([8, numbers]);
  expect(singles).not.toHaveBeenCalled();
});

test.each([
  ['check-condition', [(c) => ({ in: [csw(c, 1)] }), (c) => ({ in: [fixedSense(3), csw(c)] })]],
  ['IO_DEVICE_ERROR', [(c) => ({ in: [csw(c, 0, 512)] })]],
  ['IO_DEVICE_ERROR', [() => ({ takes: 512 })]],
  ['BUS_RESET', [(c) => ({ in: [csw(c, 2)] })]],
  ['BUS_RESET', [(c) => ({ in: [csw({ tag: (c.tag + 1) % 2 ** 32 })] })]],
])('%s ends the chain, and nothing is sent twice', async (status, script) => {
  const { device, transport, write, written } = await queueing();
  device.script = [plain, ...script];
  expect(await statuses(write(1, 2, 3, 4))).toEqual(['good', status, 'not-run', 'not-run']);
  expect(await statuses([...write(5), transport.execute(block(6, false))])).toEqual([
    'not-run',
    'good',
  ]);
  expect(written()).toEqual([1, 2, 6]);
});

test('after a liberty that is still plain success, the rest run once each, in order', async () => {
  const { device, write, written } = await queueing();
  device.script = [plain, (c) => ({ in: ['stall', csw(c)] })];
  const ends = write(1, 2, 3, 4);
  await ends[1];
  expect(await statuses([...ends, ...write(5, 6)])).toEqual(Array(6).fill('good'));
  expect(written()).toEqual([1, 2, 3, 4, 5, 6]);
});

test('no write passes a command that waits for its turn, or one that is refused', async () => {
  const { device, transport, write } = await queueing();
  const ends = [...write(1), transport.execute({ ...ready, chained: true }), ...write(2)];
  expect(await statuses(ends)).toEqual(['good', 'good', 'good']);
  const refused = [...write(1), transport.execute({ ...block(2), timeoutMs: 0 }), ...write(3)];
  expect(await statuses(refused)).toEqual(['good', 'INVALID_PARAMETER', 'not-run']);
  expect(device.commands.map(({ cdb }) => cdb[5])).toEqual([1, 0, 2, 1]);
});

test('nor one for another logical unit', async () => {
  const device = new ScriptedDevice().withLuns(2);
  device.answer = (c) => (c.cdb[0] === 0x12 ? { in: [inquiryData(1), csw(c)] } : {});
  const { write } = await queueing(device);
  const other = await BulkOnlyTransport.open(device.usb, { lun: 1 });
  await Promise.all([...write(1), other.execute(block(9, false)), ...write(2)]);
  expect(device.commands.map(({ lun, cdb }) => [lun, cdb[5]])).toEqual([
    [0, 1],
    [1, 9],
    [0, 2],
  ]);
});

test('a timeout resets the drive once, and the rest do not run', async () => {
  const { device, write, written } = await queueing();
  vi.useFakeTimers();
  device.script = [() => ({ in: [] })];
  const ends = statuses(write(1, 2, 3));
  await vi.advanceTimersByTimeAsync(5000);
  expect(await ends).toEqual(['IO_TIMEOUT', 'not-run', 'not-run']);
  expect(written()).toEqual([1]);
  expect(device.log.filter((entry) => entry === RESET_RECOVERY[0])).toHaveLength(1);
});

test('a write that ran behind one that was given up is never called not-run', async () => {
  const { device, write, written } = await queueing();
  vi.useFakeTimers();
  // As when a stopped process goes on: its timer fires before it hears from the thread.
  const { queueExchange } = device.usb;
  const heard = new Promise((resolve) => setTimeout(resolve, 5001));
  device.usb.queueExchange = (...order) =>
    queueExchange(...order).then((end) => heard.then(() => end));
  const ends = statuses(write(1, 2));
  await vi.advanceTimersByTimeAsync(5001);
  expect(written()).toEqual([1, 2]);
  expect(await ends).toEqual(['IO_TIMEOUT', 'BUS_RESET']);
});

test('closing lets the running command end with no reset, and starts no other', async () => {
  const { device, transport, write, written } = await queueing();
  device.script = [() => ({ in: [] })];
  const ends = statuses(write(1, 2, 3));
  await expect.poll(written).toEqual([1]);
  const closing = transport.close();
  device.push(csw(device.commands[0]));
  await closing;
  expect(await ends).toEqual(Array(3).fill('DEVICE_NOT_CONNECTED'));
  expect([written(), device.log]).toEqual([[1], ['close']]);
});

test.each([13, 525])(
  'a CSW that fills a read of %i bytes is not taken for data',
  async (length) => {
    const { device, transport } = await queueing();
    const data = new Uint8Array(length - 13);
    device.script = [(c) => ({ in: [Buffer.concat([data, csw(c)])] })];
    expect(await transport.execute(read(length))).toEqual({ status: 'good', data });
  },
);
