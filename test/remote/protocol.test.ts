import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { TapeError } from '../../src/index.js';
import { HelperClient, type ChannelListener } from '../../src/transports.js';
import { decodeClientMessage, encodeReply } from '../../src/node/helper/messages.js';
import { CommandPolicy } from '../../src/node/helper/policy.js';
import { attachedHelper, rawClient, rawCommand, scriptedDrive } from '../support/helper.js';
import { check } from '../support/property.js';

const messages = fc.oneof(
  fc.uint8Array(),
  fc
    .tuple(fc.nat(2), fc.uint8Array({ maxLength: 80, size: 'max' }))
    .map(([kind, rest]) => Uint8Array.of(kind, ...rest)),
  fc.json().map((json) => Buffer.from(`\0${json}`)),
  fc
    .record(
      {
        id: fc.oneof(fc.nat(2), fc.jsonValue()),
        op: fc.constantFrom('list', 'open', 'close'),
        drive: fc.jsonValue(),
        handle: fc.jsonValue(),
        error: fc.jsonValue(),
      },
      { requiredKeys: [] },
    )
    .map((message) => Buffer.from(`\0${JSON.stringify(message)}`)),
);

async function clientOf(greeting: unknown) {
  let listener!: ChannelListener;
  const client = await HelperClient.connect((given) => {
    listener = given;
    queueMicrotask(() => listener.message(encodeReply({ id: 0, value: greeting })));
    return { send() {}, close() {} };
  });
  return { client, listener };
}

test('the helper decodes any bytes, or refuses them with a typed error', async () => {
  await check(
    fc.property(messages, (message) => {
      try {
        expect(decodeClientMessage(message).id).toBeGreaterThan(0);
      } catch (error) {
        expect(error).toBeInstanceOf(TapeError);
      }
    }),
    2000,
  );
});

test('whatever a helper sends, a request settles and any failure is typed', async () => {
  await check(
    fc.asyncProperty(messages, async (message) => {
      const { client, listener } = await clientOf({ version: 1 });
      const listing = client.list();
      listener.message(message);
      listener.closed();
      await listing.catch((error) => expect(error).toBeInstanceOf(TapeError));
    }),
    1000,
  );
});

test('no command with data for the drive passes for a reader who has sensed nothing', async () => {
  const cdbs = fc.tuple(
    fc.nat(255),
    fc.array(fc.constantFrom(0, 0, 0, 1, 12, 16), { maxLength: 15, size: 'max' }),
  );
  await check(
    fc.property(cdbs, fc.uint8Array({ minLength: 1, maxLength: 16 }), ([opcode, rest], dataOut) => {
      const sent = { cdb: Uint8Array.of(opcode, ...rest), dataOut, timeoutMs: 1 };
      expect(() => new CommandPolicy('read').check(sent)).toThrow(TapeError);
    }),
    2000,
  );
});

test.each([{ version: 2 }, undefined])(
  'a helper that greets with %j is refused',
  async (greeting) => {
    await expect(clientOf(greeting)).rejects.toThrow('another version');
  },
);

test('an address that is none is a typed error', async () => {
  await expect(HelperClient.connect('nowhere')).rejects.toMatchObject({
    status: 'INVALID_PARAMETER',
  });
});

test('a client that overruns the window is cut off', async () => {
  const drive = scriptedDrive();
  let finish!: () => void;
  drive.answer = () => new Promise((_resolve, reject) => (finish = reject));
  const client = rawClient((await attachedHelper(drive.source)).url, 'write');
  await client.open();
  client.socket.send(rawCommand(2, '00 00 00 00 00 00'));
  await vi.waitFor(() => expect(drive.received).toHaveLength(1));
  for (let id = 3; id <= 10; id++) client.socket.send(rawCommand(id, '00 00 00 00 00 00'));
  await client.closed;
  finish();
  expect(client.replies.at(-1).error.status).toBe('LIMIT_EXCEEDED');
  await vi.waitFor(() => expect(drive.isOpen).toBe(false));
  expect(drive.received).toHaveLength(1);
});

test('a client that reads no answers is cut off before they fill the memory', async () => {
  const drive = scriptedDrive();
  const data = new Uint8Array(0xffffff);
  const client = rawClient((await attachedHelper(drive.source)).url, 'read');
  const ask = () => {
    const read = rawCommand(2 + drive.received.length, '08 00 ffffff 00');
    read.writeUint32BE(data.length, 20);
    client.socket.send(read);
  };
  drive.answer = () => (ask(), { status: 'good', data });
  await client.open();
  client.socket.pause();
  ask();
  await vi.waitFor(() => expect(drive.isOpen).toBe(false), 10_000);
  expect(drive.received.length).toBeLessThan(20);
});
