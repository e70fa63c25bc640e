// Against a helper on loopback with a virtual drive, whose own log shows what reached it.
import { once } from 'node:events';
import { describe, expect, test, vi } from 'vitest';
import { BulkOnlyTransport } from '../../src/usb/bulk-only-transport.js';
import { MemoryCartridge, VirtualTapeDrive } from '../../src/virtual/index.js';
import { attachedHelper, bytes, command, connect, rawClient } from '../support/helper.js';
import { rawCommand, runningHelper, sourceOf } from '../support/helper.js';

const BLOCK = new Uint8Array(512).fill(7);
const RECORDS = [BLOCK, BLOCK, 'filemark'] as const;
const WRITE_MARK = '10 00 000001 00';

function loadedDrive() {
  const cartridge = new MemoryCartridge({ records: RECORDS });
  const device = new VirtualTapeDrive({ profile: 'dat', cartridge, logCommands: true });
  return {
    device,
    cartridge,
    drives: sourceOf(() => BulkOnlyTransport.open(device)),
    expectUntouched(...expected: string[]) {
      expect(device.log.map(({ name }) => name).filter((name) => name !== 'INQUIRY')).toEqual(
        expected,
      );
      expect(cartridge.records()).toEqual(RECORDS);
    },
  };
}

/** An open drive that is ready, and whose mode has been sensed, with an empty log. */
async function openAs(access: string) {
  const drive = loadedDrive();
  const transport = await (
    await connect((await attachedHelper(drive.drives)).url, access)
  ).open('drive');
  while ((await transport.execute(command('00 00 00 00 00 00'))).status !== 'good');
  const { data } = await transport.execute(command('1a 00 00 00 0c 00', { dataInLength: 12 }));
  drive.device.log.length = 0;
  const [mode, density] = [data[2]!, data[4]!];
  const select = (changes: Record<number, number> = {}, page = '') => {
    const dataOut = Object.assign(
      bytes(`000000 08 00 000000 00 000200 ${page}`),
      { 2: mode, 4: density },
      changes,
    );
    return { ...command(''), cdb: Uint8Array.of(0x15, 0x10, 0, 0, dataOut.length, 0), dataOut };
  };
  return { ...drive, transport, select, mode };
}

const out = (cdb: string, length: number) => command(cdb, { dataOut: new Uint8Array(length) });

describe('serve turns away', () => {
  test.each(['wrong', ''])('the token "%s"', async (token) => {
    const { drives, expectUntouched, device } = loadedDrive();
    const { url } = await runningHelper({ drives });
    await expect(connect(url, token)).rejects.toMatchObject({ status: 'ACCESS_DENIED' });

    const client = rawClient(url, token);
    client.socket.on('open', () => {
      client.socket.send(Buffer.from('\0{"id":1,"op":"open","drive":"drive"}'));
      client.socket.send(rawCommand(2, WRITE_MARK));
    });
    await client.closed;
    expect(client.replies).toMatchObject([{ id: 0, error: { status: 'ACCESS_DENIED' } }]);
    expect(device.log).toEqual([]);
    expectUntouched();
  });

  test.each([
    ['a foreign Origin', () => ({ origin: 'https://other.example' })],
    ['an opaque Origin', () => ({ origin: 'null' })],
    ["another port's Origin", (port: number) => ({ origin: `http://127.0.0.1:${port + 1}` })],
    ['a foreign Host', (port: number) => ({ headers: { host: `other.example:${port}` } })],
    [
      'a foreign Host with its own Origin',
      (port: number) => ({
        origin: `http://other.example:${port}`,
        headers: { host: `other.example:${port}` },
      }),
    ],
  ])('%s, even with the token', async (_name, options) => {
    const { drives, expectUntouched } = loadedDrive();
    const { url, token, port } = await runningHelper({ drives });
    const [error] = await once(rawClient(url, token, options(port)).socket, 'error');
    expect(error.message).toContain('403');
    expectUntouched();
  });

  const withByte = (offset: number, value: number) =>
    rawCommand(2, WRITE_MARK).fill(value, offset, offset + 1);
  test.each([
    [
      'an oversized message',
      () => rawCommand(2, '0a 00 ffffff 00', new Uint8Array(2 ** 24 + 1)),
      undefined,
    ],
    ['an oversized request', () => Buffer.from(`\0${' '.repeat(20_000)}`), 'LIMIT_EXCEEDED'],
    ['an empty message', () => Buffer.alloc(0), 'INVALID_FORMAT'],
    ['text', () => 'hello', 'INVALID_FORMAT'],
    ['broken JSON', () => Buffer.from('\0{'), 'INVALID_FORMAT'],
    ['an unknown request', () => Buffer.from('\0{"id":2,"op":"command"}'), 'INVALID_FORMAT'],
    ['a cut-off command', () => rawCommand(2, WRITE_MARK).subarray(0, 30), 'INVALID_FORMAT'],
    ['an unknown kind', () => withByte(0, 9), 'INVALID_FORMAT'],
    ['an overlong CDB', () => withByte(2, 17), 'INVALID_FORMAT'],
    ['an id that is in use', () => rawCommand(1, WRITE_MARK), 'INVALID_FORMAT'],
  ])('%s, and all that follows it', async (_name, message, status) => {
    const { drives, expectUntouched, device } = loadedDrive();
    const { url, token } = await runningHelper({ drives });
    const client = rawClient(url, token);
    await client.open();
    client.socket.send(message());
    client.socket.send(rawCommand(3, WRITE_MARK));
    const code = await client.closed;
    if (status) expect(client.replies.at(-1)).toMatchObject({ id: 0, error: { status } });
    else expect(code).toBe(1009);
    await vi.waitFor(() => expect(device.opened).toBe(false));
    expectUntouched();
    await (await connect(url)).open('drive');
  });
});

type Select = Awaited<ReturnType<typeof openAs>>['select'];

describe.each([
  ['WRITE', () => out('0a 00 000200 00', 512)],
  ['WRITE FILEMARKS', () => command(WRITE_MARK)],
  ['ERASE', () => command('19 00 00 00 00 00')],
  ['FORMAT MEDIUM', () => command('04 00 00 00 00 00')],
  ['the partition page', (select: Select) => select({}, '11 08 01 01 30 03 00 00 0010')],
  ['WRITE ATTRIBUTE', () => out('8d 00 000000 00 00 00 0000 00000004 00 00', 4)],
  ['SEND DIAGNOSTIC', () => command('1d 04 00 0000 00')],
  ['the compression page', (select: Select) => select({}, `0f 0e ${'00'.repeat(14)}`)],
  ['another density', (select: Select) => select({ 4: 0x13 })],
  ['unbuffered mode', (select: Select) => select({ 2: 0 })],
  ['another speed', (select: Select) => select({ 2: 0x11 })],
])('%s', (_name, make) => {
  test('is refused to a reader, with the tape untouched', async () => {
    const { transport, select, expectUntouched } = await openAs('read');
    await expect(transport.execute(make(select))).rejects.toMatchObject({
      status: 'ACCESS_DENIED',
      message: expect.stringContaining('read-only'),
    });
    expectUntouched();
  });

  test('reaches the drive from a writer', async () => {
    const { transport, select, device } = await openAs('write');
    await transport.execute(make(select));
    expect(device.log[0]!.cdb).toEqual(make(select).cdb);
  });
});

test.each([
  ['WRITE BUFFER', () => out('3b 05 00 000000 000200 00', 512)],
  ['SEND DIAGNOSTIC with parameters', () => out('1d 10 00 0008 00', 8)],
  ["a vendor's command", () => command('c1 00 00 00 00 00')],
  ['MAINTENANCE OUT', () => command('a4 1f 00 00 0000 00000000 00 00')],
  ['MODE SELECT(10)', () => out('55 10 0000000000 0008 00', 8)],
  ["a vendor's mode page", (select: Select) => select({}, '3e 02 01 00')],
  ['a page behind an allowed one', (select: Select) => select({}, '0f 00 3e 02 01 00')],
  ['a page that is cut off', (select: Select) => select({}, '11 08 01')],
  [
    'a page posing as a descriptor',
    (select: Select) => select({ 3: 16 }, '11 06 01 01 30 03 00 00'),
  ],
  ['saving mode pages', (select: Select) => ({ ...select(), cdb: bytes('15 11 00 00 0c 00') })],
  ['saving log pages', () => command('4d 01 40 00 00 0000 0040 00', { dataInLength: 64 })],
  ['another logical unit', () => command('01 20 00 00 00 00')],
  ['a linked command', () => command('01 00 00 00 00 01')],
  ['a CDB with extra bytes', () => command('01 00 00 00 00 00 19')],
  ['data behind a command that takes none', () => out('00 00 00 00 00 00', 31)],
  ['READ with outgoing data', () => out('08 00 000200 00', 512)],
  ['READ of more than the CDB says', () => command('08 00 000200 00', { dataInLength: 1024 })],
  ['WRITE of more than the CDB says', () => out('0a 00 000200 00', 1024)],
])('%s is refused to everybody', async (_name, make) => {
  for (const access of ['read', 'write']) {
    const { transport, select, expectUntouched } = await openAs(access);
    await expect(transport.execute(make(select))).rejects.toMatchObject({
      status: 'ACCESS_DENIED',
    });
    expectUntouched();
  }
});

test('a reader may set the block length, and its reads must then agree with it', async () => {
  const { transport, select, expectUntouched } = await openAs('read');
  expect((await transport.execute(select())).status).toBe('good');
  const readBlocks = (length: number) =>
    transport.execute(command('08 01 000002 00', { dataInLength: length }));
  await expect(readBlocks(2048)).rejects.toThrow('does not match');
  expect((await readBlocks(1024)).data).toEqual(new Uint8Array(1024).fill(7));
  expectUntouched('MODE_SELECT', 'READ');
});

test.each([
  ['a failed command', command('00 00 00 00 00 00')],
  ['REQUEST SENSE', command('03 00 00 00 12 00', { dataInLength: 18 })],
])('a reader cannot carry a density past a cartridge change that %s showed', async (_how, ask) => {
  const { transport, select, device } = await openAs('read');
  device.insert(new MemoryCartridge());
  await transport.execute(ask);
  await expect(transport.execute(select())).rejects.toThrow('read-only');
});
