import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { opened, pattern, read, ready, REOPENING, RESET_RECOVERY, write } from './commands.js';
import { csw, fixedSense, ScriptedDevice } from './scripted-device.js';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const silence = () => ({ in: [] });
const outcome = (promise: Promise<any>) => promise.catch((error) => error);
const statuses = async (promises) =>
  (await Promise.all(promises.map(outcome))).map((each) => each.status);

describe('timeouts', () => {
  test('The CSW comes after the deadline', async () => {
    const { device, transport } = await opened();
    device.script = [silence, (command) => ({ in: [pattern(20), csw(command)] })];
    const closeDevice = device.close.bind(device);
    device.close = () => {
      device.push(csw(device.commands[0]));
      return closeDevice();
    };
    const late = outcome(transport.execute(write(pattern(8))));
    const next = transport.execute(read(20));
    await vi.advanceTimersByTimeAsync(5_000);
    expect(await late).toMatchObject({ status: 'IO_TIMEOUT' });
    expect((await next).data).toEqual(pattern(20));
    expect(device.log).toEqual([...REOPENING, ...RESET_RECOVERY]);
    expect(device.commands).toHaveLength(2);
  });

  test('data that comes after the deadline reaches no buffer, and asks for no CSW', async () => {
    const { device, transport } = await opened();
    let deliver;
    const transferIn = vi.spyOn(device, 'transferIn');
    transferIn.mockReturnValueOnce(new Promise((resolve) => (deliver = resolve)));
    const dataInBuffer = new Uint8Array(20);
    const late = outcome(transport.execute({ ...read(20), dataInBuffer }));
    await vi.advanceTimersByTimeAsync(5_000);
    expect((await late).status).toBe('IO_TIMEOUT');
    deliver({ status: 'ok', data: new DataView(pattern(20).buffer) });
    await vi.advanceTimersByTimeAsync(1);
    expect(dataInBuffer).toEqual(new Uint8Array(20));
    expect(transferIn).toHaveBeenCalledTimes(1);
  });

  test('a timeout of more than 2^31 ms lasts that long', async () => {
    const { device, transport } = await opened();
    device.script = [silence];
    const long = outcome(transport.execute({ ...ready, timeoutMs: 2 ** 32 }));
    await vi.advanceTimersByTimeAsync(2 ** 32 - 1);
    expect(device.log).toEqual([]);
    await vi.advanceTimersByTimeAsync(1);
    expect((await long).status).toBe('IO_TIMEOUT');
  });

  test('time in the queue does not count, and no timer is left behind', async () => {
    const { device, transport } = await opened();
    device.script = [silence, silence];
    const both = statuses([transport.execute(ready), transport.execute(ready)]);
    for (const index of [0, 1]) {
      await vi.advanceTimersByTimeAsync(4_000);
      expect(device.commands).toHaveLength(index + 1);
      device.push(csw(device.commands[index]));
    }
    expect(await both).toEqual(['good', 'good']);
    expect(vi.getTimerCount()).toBe(0);
  });

  test('a device that hangs in recovery too is given up', async () => {
    const { device, transport } = await opened();
    device.script = [silence];
    device.controlTransferOut = () => new Promise(() => {});
    const both = statuses([transport.execute(ready), transport.execute(ready)]);
    await vi.advanceTimersByTimeAsync(60_000);
    expect(await both).toEqual(['IO_TIMEOUT', 'DEVICE_NOT_CONNECTED']);
    expect(device.opened).toBe(false);
  });
});

test('a device that refuses the Bulk-Only reset gets a port reset', async () => {
  const { device, transport } = await opened();
  device.controlOutStatus = 'stall';
  device.script = [(command) => ({ in: [csw(command, 2)] })];
  expect(await statuses([transport.execute(ready), transport.execute(ready)])).toEqual([
    'BUS_RESET',
    'good',
  ]);
  expect(device.log).toEqual(RESET_RECOVERY.toSpliced(1, 0, 'port reset'));
});

test('so does one whose host throws at that refusal', async () => {
  const { device, transport } = await opened();
  device.controlTransferOut = () => Promise.reject(new DOMException('Stall.', 'NetworkError'));
  device.script = [(command) => ({ in: [csw(command, 2)] })];
  expect(await statuses([transport.execute(ready), transport.execute(ready)])).toEqual([
    'BUS_RESET',
    'good',
  ]);
  expect(device.log).toContain('port reset');
});

test.each([
  ['on the first fetch shortens', 0, 18],
  ['after one that worked does not shorten', 1, 96],
])('a fault %s the sense that is asked for', async (_, before, length) => {
  const { device, transport } = await opened();
  device.answer = (c) => ({ in: c.cdb[0] === 3 ? [fixedSense(0x80), csw(c)] : [csw(c, 1)] });
  if (before) await transport.execute(ready);
  device.script = [device.answer, (c) => ({ in: [csw(c, 2)] })];
  expect(await statuses([transport.execute(ready), transport.execute(ready)])).toEqual([
    'BUS_RESET',
    'check-condition',
  ]);
  expect(device.commands.at(-1).length).toBe(length);
});

test('Unplugged during block 5, then plugged in: nothing is resent', async () => {
  const { device, transport } = await opened();
  device.answer = () => (device.commands.length === 5 ? silence() : {});
  const blocks = statuses(
    [0, 1, 2, 3, 4, 5].map((n) => transport.execute({ ...write(pattern(9)), chained: n > 0 })),
  );
  await vi.advanceTimersByTimeAsync(1);
  device.unplug();
  expect((await blocks).slice(3)).toEqual(['good', 'DEVICE_NOT_CONNECTED', 'not-run']);
  expect(device.commands).toHaveLength(5);

  device.unplugged = false;
  const { transport: again } = await opened(device);
  await expect(transport.execute(ready)).rejects.toMatchObject({ status: 'DEVICE_NOT_CONNECTED' });
  await transport.close();
  expect((await again.execute(ready)).status).toBe('good');
  expect(device.commands).toHaveLength(1);
});

test.each([
  [
    'check-condition',
    ready,
    [(c) => ({ in: [csw(c, 1)] }), (c) => ({ in: [fixedSense(0x40), csw(c)] })],
  ],
  ['good', read(20), [(c) => ({ in: [pattern(19), csw(c)] })]],
  ['BUS_RESET', ready, [(c) => ({ in: [csw(c, 2)] })]],
  ['INVALID_PARAMETER', { ...ready, timeoutMs: 0 }, []],
])('a chain stops after what is not plain success (%s)', async (status, first, script) => {
  const { device, transport } = await opened();
  device.script = [...script];
  const chained = { ...write(pattern(9)), chained: true };
  const run = (...commands) => statuses(commands.map((command) => transport.execute(command)));
  expect(await run(first, chained, chained)).toEqual([status, 'not-run', 'not-run']);
  expect(device.commands).toHaveLength(script.length);
  expect(await run(ready, chained)).toEqual(['good', 'good']);
});

test.each([
  ['an empty CDB', { ...ready, cdb: new Uint8Array() }],
  ['a CDB of 17 bytes', { ...ready, cdb: new Uint8Array(17) }],
  ['data both ways', { ...write(pattern(1)), dataInLength: 1 }],
  ['a buffer that is too small', { ...read(9), dataInBuffer: new Uint8Array(8) }],
  ['a negative length', read(-1)],
  ['a read past the limit', read(120 * 1024 + 1)],
  ['no timeout', { ...ready, timeoutMs: NaN }],
])('%s never reaches the device', async (_, command) => {
  const { device, transport } = await opened(new ScriptedDevice(), {
    maxTransferLength: 120 * 1024,
  });
  await expect(transport.execute(command)).rejects.toMatchObject({ status: 'INVALID_PARAMETER' });
  expect(device.commands).toEqual([]);
});

test('The transport is known to carry at most 120 KiB; the user asks for 256 KiB blocks', async () => {
  const { device, transport } = await opened(new ScriptedDevice(), {
    maxTransferLength: 120 * 1024,
  });
  await expect(transport.execute(write(pattern(256 * 1024)))).rejects.toThrow('122880');
  expect(device.commands).toEqual([]);
});

describe('close', () => {
  test('rejects what is under way and queued, and spares a quick command the reset', async () => {
    const { device, transport } = await opened();
    device.script = [silence];
    const both = statuses([transport.execute(ready), transport.execute(ready)]);
    await vi.advanceTimersByTimeAsync(1);
    const closing = Promise.all([transport.close(), transport.close()]);
    device.push(csw(device.commands[0]));
    await closing;
    expect(await both).toEqual(['DEVICE_NOT_CONNECTED', 'DEVICE_NOT_CONNECTED']);
    expect(device.log).toEqual(['close']);
    expect(device.commands).toHaveLength(1);
    expect(vi.getTimerCount()).toBe(0);
  });

  test('does not wait for a long command, and leaves the device ready for the next owner', async () => {
    const { device, transport } = await opened();
    device.script = [silence];
    const running = outcome(transport.execute({ ...ready, timeoutMs: 900_000 }));
    await vi.advanceTimersByTimeAsync(1);
    const closing = transport.close();
    await vi.advanceTimersByTimeAsync(1_000);
    await closing;
    expect((await running).status).toBe('DEVICE_NOT_CONNECTED');
    expect(device.log).toEqual([...REOPENING, ...RESET_RECOVERY, 'close']);
  });
});
