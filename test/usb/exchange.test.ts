import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { TapeError } from '../../src/core/error.js';
import { decodeCsw } from '../../src/usb/wrappers.js';
import { check } from '../support/property.js';
import { opened, pattern, read, ready, REOPENING, RESET_RECOVERY, write } from './commands.js';
import { withQueue } from './queueing.js';
import { csw, domError, fixedSense, inquiryData, ScriptedDevice } from './scripted-device.js';

const MiB = 2 ** 20;
const FILEMARK = fixedSense(0x80, 0, 1);
const sends =
  (...packets) =>
  (command) => ({ in: [...packets, csw(command)] });
const fails =
  (...packets) =>
  (command) => ({ in: [...packets, csw(command, 1)] });

describe.each([
  ['a standard device', () => new ScriptedDevice(), false],
  ["a standard device, into the caller's buffer", () => new ScriptedDevice(), true],
  ['a device with direct transfers', () => new ScriptedDevice().makeDirect(), true],
  ['a device with a queue', () => withQueue(new ScriptedDevice().makeDirect()), true],
])('%s', (_, makeDevice, ownBuffer) => {
  const reading = (length: number) => ({
    ...read(length),
    dataInBuffer: ownBuffer ? new Uint8Array(length + 9).subarray(5) : undefined,
  });
  async function scripted(...script) {
    const both = await opened(makeDevice());
    both.device.script = script;
    return both;
  }

  test('a CBW carries the direction, the length and the CDB', async () => {
    const { device, transport } = await scripted(sends(), sends(pattern(70)), sends());
    await transport.execute(ready);
    expect(await transport.execute(reading(70))).toEqual({ status: 'good', data: pattern(70) });
    await transport.execute(write(pattern(600).subarray(3)));
    expect(device.commands).toMatchObject([
      { flags: 0, length: 0, lun: 0, cdb: [0, 0, 0, 0, 0, 0] },
      { flags: 0x80, length: 70, cdb: [8, 0, 0, 0, 0, 0] },
      { flags: 0, length: 597, data: [pattern(600).slice(3)] },
    ]);
    expect(new Set(device.commands.map(({ tag }) => tag)).size).toBe(3);
    expect(device.log).toEqual([]);
  });

  test('Host rejects transfers over 2 MiB; an 8 MiB block', async () => {
    const block = pattern(8 * MiB);
    const { device, transport } = await scripted(sends(), sends(block));
    await transport.execute(write(block));
    const { data } = await transport.execute(reading(8 * MiB));
    expect(device.commands).toHaveLength(2);
    expect(Buffer.concat(device.commands[0].data).equals(block)).toBe(true);
    expect(Buffer.compare(data, block)).toBe(0);
    expect(Math.max(...device.transferLengths)).toBeLessThanOrEqual(2_000_000);
    expect(device.transferLengths).not.toContain(0);
  });

  test.each([6, 13, 4096])('READ at a filemark gets only a CSW (%i asked)', async (length) => {
    const { device, transport } = await scripted(fails(), sends(FILEMARK), sends(pattern(6)));
    const result = await transport.execute(reading(length));
    expect(result).toEqual({ status: 'check-condition', data: new Uint8Array(), sense: FILEMARK });
    expect((await transport.execute(reading(6))).data).toEqual(pattern(6));
    expect(device.log).toEqual([]);
  });

  test.each([1024, MiB])(
    'a CSW straight after %i bytes of whole packets is not data',
    async (sent) => {
      const { transport } = await scripted((command) => ({
        in: [Buffer.concat([pattern(sent), csw(command)])],
      }));
      const { data } = await transport.execute(reading(2 * MiB));
      expect(Buffer.compare(data, pattern(sent))).toBe(0);
    },
  );

  test('a block that holds a CSW of its own is data', async () => {
    const { device, transport } = await scripted(sends());
    await transport.execute(ready);
    const block = csw({ tag: (device.commands[0].tag + 1) >>> 0 });
    device.script = [sends(block)];
    expect((await transport.execute(reading(512))).data).toEqual(block);
  });

  test('80-byte block, READ of 4,096; the bridge sends 4,096 bytes with residue 0', async () => {
    const sense = fixedSense(0x20);
    const { transport } = await scripted(fails(pattern(4096)), sends(sense));
    expect(await transport.execute(reading(4096))).toEqual({
      status: 'check-condition',
      data: pattern(4096),
      sense,
    });
  });

  test.each([0, 40, 0xffffffff])(
    'short data is kept whole, with a residue of %i',
    async (residue) => {
      const { transport } = await scripted((command) => ({
        in: [pattern(80), csw(command, 0, residue)],
      }));
      expect(await transport.execute(reading(100))).toEqual({ status: 'good', data: pattern(80) });
    },
  );

  test.each([
    ['stalls the data phase', ['stall'], 0, ['clear in 1']],
    ['stalls after part of the data', [pattern(MiB), 'stall'], MiB, ['clear in 1']],
    ['sends an empty data phase', [new Uint8Array()], 0, []],
    ['stalls the CSW', [pattern(9), 'stall'], 9, ['clear in 1']],
    ['sends an empty packet before the CSW', [pattern(9), new Uint8Array()], 9, []],
    [
      'stalls after short data, and the CSW',
      [pattern(9), 'stall', 'stall'],
      9,
      ['clear in 1', 'clear in 1'],
    ],
    ['stalls the data phase and the CSW', ['stall', 'stall'], 0, ['clear in 1', 'clear in 1']],
  ])(
    'Clearing a halt aborts other pending transfers: a device that %s',
    async (_, packets, length, log) => {
      const { device, transport } = await scripted(sends(...packets), sends(pattern(5)));
      expect((await transport.execute(reading(2 * MiB))).data.length).toBe(length);
      expect((await transport.execute(reading(5))).data).toEqual(pattern(5));
      expect(device.log).toEqual(log);
    },
  );

  test.each([
    ['babble', 'DATA_OVERRUN', () => ['babble']],
    ['more data than asked', 'DATA_OVERRUN', () => [pattern(9)]],
    ['a phase error', 'BUS_RESET', (c) => [pattern(4), csw(c, 2)]],
    ['a reserved status', 'BUS_RESET', (c) => [pattern(4), csw(c, 3)]],
    ['a wrong tag', 'BUS_RESET', (c) => [pattern(4), csw({ tag: (c.tag ^ 1) >>> 0 })]],
    ['a wrong signature', 'BUS_RESET', (c) => [pattern(4), csw(c).fill(0, 3, 4)]],
    ['a short CSW', 'BUS_RESET', (c) => [pattern(4), csw(c).subarray(0, 12)]],
    ['a long CSW', 'DATA_OVERRUN', (c) => [pattern(4), Uint8Array.of(...csw(c), 0)]],
    ['a CSW stalled twice', 'BUS_RESET', (c) => [pattern(4), 'stall', 'stall', csw(c)]],
    ['two empty CSWs', 'BUS_RESET', (c) => [pattern(4), pattern(0), pattern(0), csw(c)]],
  ])('%s fails the command, and reset recovery follows', async (_, status, packets) => {
    const { device, transport } = await scripted((command) => ({ in: packets(command) }));
    await expect(transport.execute(reading(4))).rejects.toMatchObject({ status });
    expect(device.log.slice(-3)).toEqual(RESET_RECOVERY);
    expect(device.commands).toHaveLength(1);
    expect((await transport.execute(ready)).status).toBe('good');
  });

  test('a stalled CBW is followed by reset recovery, and no data', async () => {
    const { device, transport } = await scripted();
    device.stallCbw = true;
    await expect(transport.execute(write(pattern(512)))).rejects.toMatchObject({
      status: 'BUS_RESET',
    });
    expect(device.log.slice(-3)).toEqual(RESET_RECOVERY);
    expect(device.commands).toEqual([]);
  });

  test('a transfer error reopens and resets the device', async () => {
    const { device, transport } = await scripted(sends(domError('NetworkError')));
    await expect(transport.execute(ready)).rejects.toMatchObject({ status: 'BUS_RESET' });
    expect(device.log).toEqual([...REOPENING, ...RESET_RECOVERY]);
  });

  test('a refused write stalls its data, and gives its sense', async () => {
    const sense = fixedSense(7, 0x27);
    const { device, transport } = await scripted(
      (c) => ({ ...fails()(c), takes: 0 }),
      sends(sense),
    );
    expect(await transport.execute(write(pattern(3 * MiB)))).toMatchObject({
      status: 'check-condition',
      sense,
    });
    expect(device.log).toEqual(['clear out 2']);
  });

  test.each([
    ['a stall, then "passed"', [() => ({ takes: 512 })]],
    ['a stall in a later transfer', [() => ({ takes: MiB + 512 })]],
    ['a residue', [(c) => ({ in: [csw(c, 0, 512)] })]],
    ['a residue past the length', [(c) => ({ in: [csw(c, 0, 9 * MiB)] })]],
    [
      'a stall, then early warning',
      [(c) => ({ ...fails()(c), takes: 0 }), sends(fixedSense(0x40, 0, 2))],
    ],
    [
      'a stall, then a recovered error',
      [(c) => ({ ...fails()(c), takes: 0 }), sends(fixedSense(1, 0x0c))],
    ],
  ])('a write that was cut short never passes: %s', async (_, script) => {
    const { transport } = await scripted(...script);
    await expect(transport.execute(write(pattern(2 * MiB)))).rejects.toThrow(
      'only part of the data',
    );
  });

  test('a device whose INQUIRY shows its residues to be wrong can write', async () => {
    const wrong =
      (...data) =>
      (command) => ({ in: [...data, csw(command, 0, 5)] });
    const { transport } = await scripted(wrong(inquiryData(1)), wrong());
    await transport.execute({ ...reading(36), cdb: Uint8Array.of(0x12, 0, 0, 0, 36, 0) });
    expect((await transport.execute(write(pattern(512)))).status).toBe('good');
  });

  test('sense is asked for whole, at once', async () => {
    const sense = fixedSense(3, 0x11, 0, 64);
    const { device, transport } = await scripted(fails(), sends(sense));
    expect((await transport.execute(ready)).sense).toEqual(sense);
    expect(device.commands[1]).toMatchObject({ cdb: [3, 0, 0, 0, 96, 0], length: 96 });
  });

  test('a device that refuses 96 bytes of sense is asked for 18 from then on', async () => {
    const { device, transport } = await scripted(
      fails(),
      fails('stall'),
      sends(FILEMARK),
      fails(),
      sends(FILEMARK),
    );
    expect((await transport.execute(ready)).sense).toEqual(FILEMARK);
    expect((await transport.execute(ready)).sense).toEqual(FILEMARK);
    expect(device.commands.map(({ length }) => length)).toEqual([0, 96, 18, 0, 18]);
  });

  test('the sense of a refused REQUEST SENSE does not pass for the command’s', async () => {
    const invalidField = fixedSense(5, 0x24);
    const script = [fails(), fails('stall'), sends(invalidField), fails(), sends(invalidField)];
    const { transport } = await scripted(...script);
    const { status, sense } = await transport.execute(ready);
    expect([status, sense]).toEqual(['check-condition', undefined]);
    expect((await transport.execute(ready)).sense).toEqual(invalidField);
  });

  test.each([0x80, 0x40, 0x20])('sense with only the bit %i set is not empty', async (bit) => {
    const { transport } = await scripted(fails(), sends(fixedSense(bit)));
    expect((await transport.execute(ready)).sense).toEqual(fixedSense(bit));
  });

  test.each([
    ['fails', [fails('stall'), fails('stall')]],
    ['gives nothing', [sends('stall'), sends('stall')]],
    ['gives zeros', [sends(new Uint8Array(18))]],
    ['says NO SENSE', [sends(fixedSense(0))]],
  ])('a failure whose REQUEST SENSE %s is still a failure', async (_, script) => {
    const { transport } = await scripted(fails(), ...script);
    await expect(transport.execute(write(pattern(9)))).rejects.toMatchObject({
      status: 'IO_DEVICE_ERROR',
    });
  });

  test('any replies give a result or a TapeError, and the next command works', () => {
    const packet = fc.oneof(
      fc.constantFrom('stall', 'babble'),
      fc.uint8Array({ maxLength: 40 }),
      fc.record({ status: fc.nat(3), residue: fc.nat(40) }),
    );
    return check(
      fc.asyncProperty(
        fc.array(packet, { minLength: 4, maxLength: 4 }),
        fc.nat(30),
        async (packets, length) => {
          const bytesFor = (c) =>
            packets.map((p: any) => (p.status === undefined ? p : csw(c, p.status, p.residue)));
          const { device, transport } = await scripted((command) => ({ in: bytesFor(command) }));
          device.answer = sends(FILEMARK);
          const outcome = await transport.execute(reading(length)).catch((error) => error);
          if (outcome instanceof Error) {
            expect(outcome).toBeInstanceOf(TapeError);
            device.answer = sends();
            expect((await transport.execute(ready)).status).toBe('good');
          } else {
            expect(outcome.data.length).toBeLessThanOrEqual(length);
            if (outcome.status === 'good')
              expect(packets).toContainEqual(expect.objectContaining({ status: 0 }));
          }
          expect(device.commands.filter(({ cdb }) => cdb[0] === 8)).toHaveLength(1);
        },
      ),
    );
  });
});

test('a CSW decodes to its fields, and not after a change to its signature, tag or length', () => {
  const word = fc.integer({ min: 0, max: 2 ** 32 - 1 });
  return check(
    fc.property(word, word, fc.nat(255), fc.nat(63), (tag, residue, status, bit) => {
      const bytes = csw({ tag }, status, residue);
      expect(decodeCsw(bytes, tag)).toEqual({ residue, status });
      expect(decodeCsw(bytes.subarray(0, bit % 13), tag)).toBeUndefined();
      expect(decodeCsw(Uint8Array.of(...bytes, 0), tag)).toBeUndefined();
      bytes[bit >> 3] ^= 1 << (bit & 7);
      expect(decodeCsw(bytes, tag)).toBeUndefined();
    }),
  );
});
