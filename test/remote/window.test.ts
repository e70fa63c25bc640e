import { randomBytes } from 'node:crypto';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { WebSocket } from 'ws';
import { TapeError, TapeStatus, type ScsiResult } from '../../src/index.js';
import { HelperClient } from '../../src/remote/helper-client.js';
import { webSocketConnector } from '../../src/remote/websocket-channel.js';
import { attachedHelper, bytes, command, connect, GOOD, scriptedDrive } from '../support/helper.js';
import { check } from '../support/property.js';

const EARLY_WARNING: ScsiResult = {
  status: 'check-condition',
  data: new Uint8Array(0),
  sense: bytes('70 00 40 00000000 0a 00000000 00 02 00000000'),
};
const write = (mark: number, chained = true) =>
  command('0a 00 000001 00', { dataOut: Uint8Array.of(mark), chained });

async function opened() {
  const drive = scriptedDrive();
  const { url } = await attachedHelper(drive.source);
  const transport = await (await connect(url, 'write')).open('drive');
  return { drive, transport, written: () => drive.received.map((sent) => sent.dataOut?.[0]) };
}

test('carries the largest block both ways, unchanged', async () => {
  const { drive, transport } = await opened();
  const block = randomBytes(0xffffff);
  await transport.execute(command('0a 00 ffffff 00', { dataOut: block, timeoutMs: 166_370_000 }));
  expect(block.equals(drive.received[0]!.dataOut!)).toBe(true);
  expect(drive.received[0]!.timeoutMs).toBe(166_370_000);

  drive.answer = () => ({ ...EARLY_WARNING, data: block });
  const result = await transport.execute(command('08 00 ffffff 00', { dataInLength: 0xffffff }));
  expect(block.equals(result.data)).toBe(true);
  expect(result).toMatchObject({ status: 'check-condition', sense: EARLY_WARNING.sense });
});

test('runs more commands than the window holds, in order', async () => {
  const { transport, written } = await opened();
  const marks = [...Array(100).keys()];
  await Promise.all(marks.map((mark) => transport.execute(write(mark))));
  expect(written()).toEqual(marks);
});

describe('after a result that is not plain success', () => {
  const timeout = new TapeError(TapeStatus.IO_TIMEOUT, 'No answer.', { remedy: 'Wait.' });

  test.each([
    ['check condition', () => EARLY_WARNING],
    ['busy', () => ({ ...GOOD, status: 'busy' as const })],
    ['a transport error', () => Promise.reject(timeout)],
  ])('%s: the rest of the window is not run', async (_name, failure) => {
    const { drive, transport, written } = await opened();
    drive.answer = (sent) => (sent.dataOut![0] === 2 ? failure() : GOOD);
    const results = await Promise.allSettled(
      [0, 1, 2, 3, 4].map((n) => transport.execute(write(n))),
    );
    expect(results.slice(3)).toMatchObject(Array(2).fill({ value: { status: 'not-run' } }));
    expect((await transport.execute(write(5))).status).toBe('not-run');
    await transport.execute(write(6, false));
    await transport.execute(write(7));
    expect(written()).toEqual([0, 1, 2, 6, 7]);
  });

  test('a short read stops read-ahead', async () => {
    const { drive, transport } = await opened();
    drive.answer = () => ({ status: 'good', data: new Uint8Array(3) });
    const read = command('08 00 000004 00', { dataInLength: 4, chained: true });
    const results = await Promise.all([transport.execute(read), transport.execute(read)]);
    expect(results.map((result) => result.status)).toEqual(['good', 'not-run']);
    expect(drive.received).toHaveLength(1);
  });

  test.each([
    ['a refusal by policy', command('3b 05 00 000000 000000 00'), 'ACCESS_DENIED'],
    ['too much data', { ...write(9), dataOut: new Uint8Array(2 ** 24 + 1) }, 'INVALID_PARAMETER'],
    ['too long a CDB', command('00'.repeat(17)), 'INVALID_PARAMETER'],
  ])('%s breaks the chain too', async (_name, refused, status) => {
    const { transport, written } = await opened();
    const results = await Promise.allSettled(
      [write(0), refused, write(1)].map((sent) => transport.execute(sent)),
    );
    expect(results.slice(1)).toMatchObject([
      { reason: { status } },
      { value: { status: 'not-run' } },
    ]);
    expect(written()).toEqual([0]);
  });

  test('a transport error keeps its status, message and remedy', async () => {
    const { drive, transport } = await opened();
    drive.answer = () => Promise.reject(timeout);
    const { status, message, remedy } = timeout;
    await expect(transport.execute(write(0))).rejects.toMatchObject({ status, message, remedy });
  });

  test.each([true, false])('a delayed message (chained: %s) is refused', async (chained) => {
    const drive = scriptedDrive();
    drive.answer = (sent) => (sent.dataOut![0] === 0 ? EARLY_WARNING : GOOD);
    const { url } = await attachedHelper(drive.source);
    let delayed: (() => void) | undefined;
    const client = await HelperClient.connect((listener) => {
      const channel = webSocketConnector(url, 'write', WebSocket)(listener);
      return {
        close: channel.close,
        send(head, body) {
          if (body[0] === 1) delayed = () => channel.send(head, body);
          else channel.send(head, body);
        },
      };
    });
    const transport = await client.open('drive');
    const [first, second] = [
      transport.execute(write(0, false)),
      transport.execute(write(1, chained)),
    ];

    // The helper's queue is empty and the failure has been delivered before the message arrives.
    expect((await first).status).toBe('check-condition');
    delayed!();
    expect((await second).status).toBe('not-run');
    expect((await transport.execute(write(2, false))).status).toBe('good');
    expect(drive.received.map((sent) => sent.dataOut![0])).toEqual([0, 2]);
  });

  test('whichever commands fail, a batch runs up to its first failure and no further', async () => {
    const { drive, transport, written } = await opened();
    drive.answer = (sent) => (sent.dataOut![0]! < 20 ? EARLY_WARNING : GOOD);
    const batches = fc.array(fc.nat(255), { minLength: 1, maxLength: 20 });
    await check(
      fc.asyncProperty(batches, async (marks) => {
        drive.received.length = 0;
        await Promise.all(marks.map((mark, index) => transport.execute(write(mark, index > 0))));
        const failure = marks.findIndex((mark) => mark < 20);
        expect(written()).toEqual(failure < 0 ? marks : marks.slice(0, failure + 1));
      }),
      100,
    );
  });
});

test('closing rejects what is under way, and drops what is queued', async () => {
  const { drive, transport, written } = await opened();
  let finish!: (result: ScsiResult) => void;
  drive.answer = () => new Promise((resolve) => (finish = resolve));
  const results = Promise.allSettled([...Array(12).keys()].map((n) => transport.execute(write(n))));
  await vi.waitFor(() => expect(written()).toEqual([0]));
  const closed = transport.close();
  expect(await results).toMatchObject(
    Array(12).fill({ reason: { status: 'DEVICE_NOT_CONNECTED' } }),
  );
  setTimeout(() => finish(GOOD), 100);
  await closed;
  expect(drive.isOpen).toBe(false);
  expect(written()).toEqual([0]);
});
