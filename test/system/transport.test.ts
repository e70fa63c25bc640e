// The transport and its thread, over a device that does what each CDB's last bytes say.
import { expect, onTestFinished, test } from 'vitest';
import type { OpenDevice } from '../../src/node/system/device.js';
import { PassThroughTransport } from '../../src/node/system/transport.js';
import { Opcode } from '../../src/scsi/opcodes.js';
import { failure } from '../support/jobs.js';

/** Runs in the thread. Byte 3 is the status, byte 4 the residue, and byte 5 picks a fault. */
const openScripted: OpenDevice<Int32Array> = (koffi, count) => ({
  maxTransferLength: 1024,
  close() {},
  run({ cdb, direction, address, length }, isClosing) {
    const number = Atomics.add(count, 0, 1) + 1;
    const fault = [undefined, 'timeout', 'gone', 'reset', 'failed', 'hangs'][cdb[5]] as any;
    while (fault === 'hangs' && !isClosing()) Atomics.wait(count, 1, 0, 5);
    if (fault) return { fault, detail: 'scripted' };
    if (direction === 'in') koffi.encode(address, 'uint8', Array(length).fill(number), length);
    return { status: cdb[3], transferred: length - cdb[4], sense: Uint8Array.of(0x70) };
  },
});

async function scripted() {
  const count = new Int32Array(new SharedArrayBuffer(8));
  const transport = await PassThroughTransport.open(openScripted, count);
  onTestFinished(() => transport.close());
  const send = ({ status = 0, residue = 0, fault = 0, ...rest }: any = {}) => {
    const cdb = Uint8Array.of(
      rest.dataOut ? Opcode.WRITE : Opcode.READ,
      0,
      0,
      status,
      residue,
      fault,
    );
    return transport.execute({ cdb, timeoutMs: 1000, ...rest });
  };
  return { transport, send, count };
}

test('commands run in order, into the buffers that came with them', async () => {
  const { send } = await scripted();
  const dataInBuffer = new Uint8Array(8).subarray(2);
  const results = await Promise.all([
    send({ dataInLength: 2 }),
    send({ dataInLength: 3, dataInBuffer, chained: true }),
  ]);
  expect(results.map(({ data }) => [...data])).toEqual([
    [1, 1],
    [2, 2, 2],
  ]);
  expect([...new Uint8Array(dataInBuffer.buffer)]).toEqual([0, 0, 2, 2, 2, 0, 0, 0]);
});

test.each([
  ['check-condition', { status: 2 }],
  ['busy', { status: 8 }],
  ['good', { dataInLength: 8, residue: 1 }],
  ['IO_DEVICE_ERROR', { dataOut: new Uint8Array(8), residue: 1 }],
  ['ACCESS_DENIED', { status: 0x18 }],
  ['IO_DEVICE_ERROR', { status: 0x40 }],
  ['IO_TIMEOUT', { fault: 1 }],
  ['DEVICE_NOT_CONNECTED', { fault: 2 }],
  ['BUS_RESET', { fault: 3 }],
  ['IO_DEVICE_ERROR', { fault: 4 }],
  ['INVALID_PARAMETER', { dataInLength: 1025 }],
  ['INVALID_PARAMETER', { dataInLength: 9, dataInBuffer: new Uint8Array(8) }],
])('%s ends a chain, until a command that is not chained: %j', async (status, first) => {
  const { send, count } = await scripted();
  const ends = [send(first), send({ chained: true }), send({ chained: true }), send()];
  const statuses = ends.map(async (end) => (await end.catch((error) => error)).status);
  expect(await Promise.all(statuses)).toEqual([status, 'not-run', 'not-run', 'good']);
  expect(count[0]).toBe(status === 'INVALID_PARAMETER' ? 1 : 2);
});

test('closing rejects what is under way, and runs nothing that waits', async () => {
  const { transport, send, count } = await scripted();
  const ends = [failure(send({ fault: 5 })), failure(send())];
  await expect.poll(() => count[0]).toBe(1);
  await transport.close();
  for (const end of [...ends, failure(send())])
    expect((await end).status).toBe('DEVICE_NOT_CONNECTED');
  expect(count[0]).toBe(1);
});

test('more commands than the thread has room for run once each, and keep their own answers', async () => {
  const { send, count } = await scripted();
  const numbers = Array.from({ length: 100 }, (_, index) => index + 1);
  const results = await Promise.all(
    numbers.map((number) => send({ dataInLength: number, status: number % 7 ? 0 : 2 })),
  );
  expect(results.map(({ status, data }) => [status, data.length, data[0]])).toEqual(
    numbers.map((number) => [number % 7 ? 'good' : 'check-condition', number, number]),
  );
  expect(count[0]).toBe(100);
});

test('an answer arrives though the next command of a full window hangs', async () => {
  const { send } = await scripted();
  const first = send({ dataInLength: 1 });
  for (let i = 0; i < 7; i++) void failure(send({ fault: 5, chained: true }));
  expect([...(await first).data]).toEqual([1]);
});
