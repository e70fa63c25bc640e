import { once } from 'node:events';
import { afterEach, expect, test, vi } from 'vitest';
import { TapeError, TapeStatus, type ScsiResult } from '../../src/index.js';
import { HelperClient } from '../../src/transports.js';
import { combineDrives } from '../../src/node/index.js';
import { encodeReply } from '../../src/node/helper/messages.js';
import { attachedHelper, bytes, command, connect, GOOD } from '../support/helper.js';
import { rawClient, rawCommand, scriptedDrive } from '../support/helper.js';

const LOCK = '1e 00 00 00 01 00';
const UNLOCK = '1e 00 00 00 00 00';
const READY = command('00 00 00 00 00 00');

afterEach(() => void vi.useRealTimers());

test('a second client is told that the drive is in use, and when it is free', async () => {
  const drive = scriptedDrive();
  const { url } = await attachedHelper(drive.source);
  const [first, second] = [await connect(url, 'write'), await connect(url, 'read')];
  const transport = await first.open('drive');
  await expect(second.open('drive')).rejects.toMatchObject({
    status: 'DEVICE_BUSY',
    message: 'The drive is in use.',
  });
  expect(await second.list()).toEqual({
    access: 'read',
    drives: [{ id: 'drive', name: 'Test drive', virtual: true, inUse: true }],
    unreachable: [],
  });

  const changed = new Promise<void>((resolve) => second.on('change', resolve));
  await transport.close();
  await changed;
  expect((await second.list()).drives[0]!.inUse).toBe(false);
  await second.open('drive');
  expect(drive.received).toEqual([]);
});

test('of clients that ask at once, one gets the drive', async () => {
  const { url } = await attachedHelper(scriptedDrive().source);
  const clients = await Promise.all([1, 2, 3, 4].map(() => connect(url, 'write')));
  const results = await Promise.allSettled(clients.map((client) => client.open('drive')));
  expect(results.filter(({ status }) => status === 'fulfilled')).toHaveLength(1);
});

test("another client's handle reaches nothing", async () => {
  const drive = scriptedDrive();
  const { url } = await attachedHelper(drive.source);
  await rawClient(url, 'write').open();
  const other = rawClient(url, 'write');
  await once(other.socket, 'open');
  other.socket.send(rawCommand(2, '19 00 00 00 00 00'));
  await vi.waitFor(() => expect(other.replies.at(-1).error.status).toBe('DEVICE_NOT_CONNECTED'));
  expect(drive.received).toEqual([]);
});

test('only a tape drive that the source lists can be opened', async () => {
  const disk = scriptedDrive(0);
  const client = await connect((await attachedHelper(disk.source)).url, 'write');
  await expect(client.open('drive')).rejects.toThrow('not a tape drive');
  await expect(client.open('other')).rejects.toThrow('not attached');
  expect(disk.isOpen).toBe(false);
});

test('when a client vanishes its queue is dropped, and the drive is unlocked and freed', async () => {
  const drive = scriptedDrive();
  const { url } = await attachedHelper(drive.source);
  const client = rawClient(url, 'write');
  await client.open();
  let finish!: (result: ScsiResult) => void;
  const attentions = [{ ...GOOD, status: 'check-condition' as const, sense: bytes('70 00 06') }];
  drive.answer = ({ cdb }) =>
    cdb[0] === 0x0a
      ? new Promise((resolve) => (finish = resolve))
      : (!cdb[4] && attentions.pop()) || GOOD;
  client.socket.send(rawCommand(2, LOCK));
  for (const id of [3, 4]) client.socket.send(rawCommand(id, '0a 00 000001 00', Uint8Array.of(id)));
  client.socket.send(rawCommand(5, '10 00 000001 00'));
  await vi.waitFor(() => expect(drive.received).toHaveLength(2));
  client.socket.terminate();

  const next = await connect(url, 'write');
  expect((await next.list()).drives[0]!.inUse).toBe(true);
  setTimeout(() => finish(GOOD), 100);
  await next.open('drive');
  const expected = [LOCK, '0a 00 000001 00', UNLOCK, UNLOCK];
  expect(drive.received.map(({ cdb }) => cdb)).toEqual(expected.map(bytes));
});

test('a client that stops answering pings loses the drive; an idle one keeps it', async () => {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  const [held, lost] = [scriptedDrive(), scriptedDrive()];
  const idle = await connect((await attachedHelper(held.source)).url, 'write');
  const transport = await idle.open('drive');
  await rawClient((await attachedHelper(lost.source)).url, 'write', { autoPong: false }).open();
  for (let beat = 0; beat < 12; beat++) {
    vi.advanceTimersByTime(5000);
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
  await vi.waitFor(() => expect(lost.isOpen).toBe(false));
  expect((await transport.execute(READY)).status).toBe('good');
});

test('a helper that falls silent fails the client, which does not hang', async () => {
  vi.useFakeTimers();
  const client = await HelperClient.connect((listener) => {
    queueMicrotask(() => listener.message(encodeReply({ id: 0, value: { version: 1 } })));
    return { send() {}, close() {} };
  });
  const onClose = vi.fn();
  client.on('close', onClose);
  const listing = expect(client.list()).rejects.toThrow('stopped answering');
  await vi.advanceTimersByTimeAsync(35_000);
  await listing;
  expect(onClose).toHaveBeenCalledOnce();
  expect(client.connected).toBe(false);
});

test('a helper that stops fails the commands under way, and all later ones', async () => {
  const drive = scriptedDrive();
  const { url, helper } = await attachedHelper(drive.source);
  const transport = await (await connect(url, 'write')).open('drive');
  drive.answer = () => (void helper.close(), GOOD);
  const lost = { status: 'DEVICE_NOT_CONNECTED', message: 'The helper has stopped.' };
  await expect(transport.execute(READY)).rejects.toMatchObject(lost);
  await expect(transport.execute(READY)).rejects.toMatchObject(lost);
  await transport.close();
  expect(drive.isOpen).toBe(false);
});

test('follows unplugging and plugging; the old handle stays dead', async () => {
  const drive = scriptedDrive();
  const unreachable = [{ name: 'Other', message: 'No permission.', remedy: 'Add the rule.' }];
  let plugged = true;
  let notify!: () => void;
  const source = combineDrives({
    list: async () => (plugged ? drive.source.list() : { drives: [], unreachable }),
    open: drive.source.open,
    watch: (listener) => ((notify = listener), () => {}),
  });
  const client = await connect((await attachedHelper(source)).url, 'write');
  const old = await client.open('drive');
  plugged = false;
  const changed = new Promise<void>((resolve) => client.on('change', resolve));
  notify();
  await changed;
  expect(await client.list()).toMatchObject({ drives: [], unreachable });

  plugged = true;
  await client.open('drive');
  await expect(old.execute(READY)).rejects.toMatchObject({ status: 'DEVICE_NOT_CONNECTED' });
  await old.close();
  expect(drive).toMatchObject({ isOpen: true, received: [] });
});

test('a drive that a command finds unplugged can be opened again', async () => {
  const drive = scriptedDrive();
  const client = await connect((await attachedHelper(drive.source)).url, 'write');
  drive.answer = () => Promise.reject(new TapeError(TapeStatus.DEVICE_NOT_CONNECTED, 'Unplugged.'));
  await expect((await client.open('drive')).execute(READY)).rejects.toThrow('Unplugged.');
  await expect(client.open('drive')).resolves.toMatchObject({ window: 8 });
});
