// Our decoders beside sg3-utils, on the same bytes.
import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeAttributes } from '../../src/scsi/attributes.js';
import * as logs from '../../src/scsi/log-pages.js';
import { decodeSense } from '../../src/scsi/sense.js';
import { describeAlert } from '../../src/drive/tape-alerts.js';

const MiB = 1 << 20;
const hex = (bytes) => [...bytes].map((byte) => byte.toString(16).padStart(2, '0')).join(' ');
const judge = (tool: string, args: string[], bytes) =>
  execFileSync(tool, args, { input: `${hex(bytes)}\n`, encoding: 'utf8' });
const sgSense = (bytes) => judge('sg_decode_sense', ['--file=-'], bytes);
const sgLogs = (bytes) => judge('sg_logs', ['--in=-', '--pdt=1', '--vendor=lto5'], bytes);
const number = (text: string, label: RegExp) =>
  Number(text.match(new RegExp(`${label.source}\\D*?([\\d.]+)`, 'i'))![1]);
const bigEndian = (value: number, length: number) => [
  ...Buffer.from(
    BigInt.asUintN(length * 8, BigInt(value))
      .toString(16)
      .padStart(length * 2, '0'),
    'hex',
  ),
];
const samples = <T>(arbitrary: fc.Arbitrary<T>, numRuns: number) =>
  fc.sample(arbitrary, { seed: 1, numRuns });

function logPage(code: number, parameters: [number, number[]][]) {
  const body = parameters.flatMap(([id, value]) => [
    ...bigEndian(id, 2),
    0x60,
    value.length,
    ...value,
  ]);
  const bytes = Uint8Array.of(code, 0, ...bigEndian(body.length, 2), ...body);
  return {
    text: sgLogs(bytes),
    parameters: logs.decodeLogParameters(logs.logPageBody(code, bytes)!),
  };
}

const KEYS = [
  'No Sense',
  'Recovered Error',
  'Not Ready',
  'Medium Error',
  'Hardware Error',
  'Illegal Request',
  'Unit Attention',
  'Data Protect',
  'Blank Check',
];

test('sense in both formats, current and deferred', () => {
  const fields = fc.record({
    descriptor: fc.boolean(),
    deferred: fc.boolean(),
    key: fc.nat(8),
    bits: fc.nat(7),
    information: fc.option(fc.integer({ min: -0x7fffff, max: 0xffffff }).filter(Boolean)),
    progress: fc.option(fc.nat(0xffff)),
    code: fc.tuple(fc.integer({ min: 0x80, max: 0xff }), fc.nat(255)),
  });
  for (const { descriptor, deferred, key, bits, information, progress, code } of samples(
    fields,
    60,
  )) {
    const specific = progress === null ? [0, 0, 0] : [0x80, ...bigEndian(progress, 2)];
    const descriptors = [
      ...(information === null ? [] : [0, 10, 0x80, 0, ...bigEndian(information, 8)]),
      ...[4, 2, 0, bits << 5],
      ...(progress === null ? [] : [2, 6, 0, 0, ...specific, 0]),
    ];
    const bytes = descriptor
      ? [0x72 | +deferred, key, ...code, 0, 0, 0, descriptors.length, ...descriptors]
      : [
          0x70 | +deferred | (information === null ? 0 : 0x80),
          0,
          key | (bits << 5),
          ...bigEndian(information ?? 0, 4),
          10,
          0,
          0,
          0,
          0,
          ...code,
          0,
          ...specific,
        ];
    const text = sgSense(bytes);
    const ours = decodeSense(Uint8Array.from(bytes))!;
    const theirInformation = text.match(/(?:Info fld=|Information: )(0x\w+)/)?.[1];
    const theirProgress = text.match(/Progress indication: ([\d.]+)%/)?.[1];
    const [, asc, ascq] = text.match(/ASC=(\w+), .*?ASCQ=(\w+)/)!;
    expect(ours, text).toMatchObject({
      format: text.startsWith('Fixed') ? 'fixed' : 'descriptor',
      deferred: text.includes('deferred'),
      key: KEYS.findIndex((name) => text.includes(`Sense key: ${name}`)),
      asc: parseInt(asc!, 16),
      ascq: parseInt(ascq!, 16),
      filemark: /FMK|FILEMARK/.test(text),
      endOfMedium: text.includes('EOM'),
      incorrectLength: text.includes('ILI'),
      information:
        theirInformation && Number(BigInt.asIntN(descriptor ? 64 : 32, BigInt(theirInformation))),
      progress: theirProgress && expect.closeTo(Number(theirProgress) / 100, 3),
    });
  }
});

// Each pattern is a word that both descriptions must hold.
test.each(
  Object.entries({
    '0001': /filemark/,
    '0003': /setmark/,
    '0004': /beginning/,
    '0005': /end.of.(the )?data/,
    '0016': /in progress/,
    '0017': /cleaning/,
    '0018': /eras/,
    '0019': /locat/,
    '001a': /rewind/,
    '0401': /becoming ready/,
    '0404': /format/,
    '0407': /in progress/,
    '0410': /memory/,
    '0c00': /writ/,
    '1100': /read/,
    '1108': /block/,
    '110e': /decompress/,
    '1402': /filemark or setmark/,
    '1403': /end.of.(the )?data/,
    '1404': /sequence/,
    '2400': /field/,
    '2500': /logical unit/,
    '2700': /write.protected/,
    '2705': /permanent/,
    '2800': /changed/,
    '2900': /reset/,
    '2a01': /mode parameters/,
    '3003': /cleaning cartridge/,
    '3007': /cleaning fail/,
    '300c': /worm/,
    '300d': /integrity/,
    '3013': /cleaning/,
    '3101': /format/,
    '3300': /length/,
    '3700': /round/,
    '3b0c': /beginning/,
    '4400': /internal/,
    '4b00': /data phase/,
    '5000': /append/,
    '5100': /eras/,
    '5200': /cartridge/,
    '5301': /unload/,
    '5304': /thread/,
    '5d00': /predict/,
    '7403': /key/,
  }),
)('the message for code %s means what the standard’s does', (code, word) => {
  const bytes = Uint8Array.of(0x72, 3, ...Buffer.from(code, 'hex'), 0, 0, 0, 0);
  expect(sgSense(bytes).toLowerCase()).toMatch(word);
  expect(decodeSense(bytes)!.message.toLowerCase()).toMatch(word);
});

const counts = (length: number) =>
  samples(fc.array(fc.nat(2 ** 31 - 1), { minLength: length, maxLength: length }), 3);

test.each([2, 3])('error counters of page %i', (code) => {
  for (const values of counts(7)) {
    const { text, parameters } = logPage(
      code,
      values.map((value, id) => [id, bigEndian(value, id % 2 ? 8 : 4)]),
    );
    expect(logs.decodeErrorCounters(parameters)).toEqual({
      retries: number(text, /Total rewrites or rereads/),
      corrected: number(text, /Total errors corrected/),
      bytesProcessed: number(text, /Total bytes processed/),
      uncorrected: number(text, /Total uncorrected errors/),
    });
  }
});

test('tape capacity', () => {
  for (const values of counts(4)) {
    const { text, parameters } = logPage(
      0x31,
      values.map((value, id) => [id + 1, bigEndian(value + 1, 4)]),
    );
    expect([0, 1].map((partition) => logs.decodeTapeCapacity(parameters, partition))).toEqual(
      ['Main', 'Alternate'].map((name) => ({
        capacity: number(text, new RegExp(`${name} partition maximum`)) * MiB,
        remaining: number(text, new RegExp(`${name} partition remaining`)) * MiB,
      })),
    );
  }
});

test.each([0x1b, 0x32])('compression ratios of page %i', (code) => {
  const { text, parameters } = logPage(code, [
    [0, bigEndian(137, 2)],
    [1, bigEndian(250, 2)],
  ]);
  expect(logs.decodeCompressionRatios(parameters)).toEqual({
    read: number(text, /Read compression ratio x100/) / 100,
    write: number(text, /Write compression ratio x100/) / 100,
  });
});

test('TapeAlert flags, on both pages', () => {
  const meanings = {
    1: /read/,
    2: /writ/,
    7: /life/,
    9: /protect/,
    15: /memory/,
    18: /directory/,
    20: /clean/,
    22: /clean/,
    24: /retension/,
    26: /fan/,
    37: /voltage/,
    55: /load/,
    59: /worm/,
  };
  for (const [name, word] of Object.entries(meanings)) {
    const flag = Number(name);
    const cleared = logPage(
      0x2e,
      Array.from({ length: 64 }, (_, i) => [i + 1, [+(i + 1 === flag)]]),
    );
    expect(logs.decodeTapeAlert(cleared.parameters)).toEqual([flag]);
    expect(cleared.text.match(/^.*: 1$/m)![0].toLowerCase()).toMatch(word);
    expect(describeAlert(flag).message.toLowerCase()).toMatch(word);
  }
  for (const bytes of samples(fc.uint8Array({ minLength: 8, maxLength: 8 }), 5)) {
    const { text, parameters } = logPage(0x12, [[0, [...bytes]]]);
    const theirs = [...text.matchAll(/(\w\w)h: 1/g)].map((match) => parseInt(match[1]!, 16));
    expect(logs.decodeTapeAlertResponse(parameters), text).toEqual(theirs);
  }
});

test('cartridge memory', () => {
  const ascii = (text: string, length: number) => [...Buffer.from(text.padEnd(length))];
  for (const values of counts(5)) {
    const body = [
      ...[0x0000, 0x0001, 0x0003, 0x0220, 0x0221].map((id, i) => [id, 0, bigEndian(values[i]!, 8)]),
      [0x0400, 1, ascii('FUJIFILM', 8)],
      [0x0401, 1, ascii('AB12345678', 32)],
      [0x0806, 1, ascii('XYZ001L6', 32)],
    ].flatMap(([id, format, value]: any) => [
      ...bigEndian(id, 2),
      format,
      0,
      value.length,
      ...value,
    ]);
    const bytes = Uint8Array.of(...bigEndian(body.length, 4), ...body);
    const text = judge('sg_read_attr', ['--in=-'], bytes);
    const word = (label: string) => text.match(new RegExp(`${label}: (\\S+)`))![1];
    expect(decodeAttributes(bytes), text).toEqual({
      remaining: number(text, /Remaining capacity in partition/) * MiB,
      capacity: number(text, /Maximum capacity in partition/) * MiB,
      loads: number(text, /Load count/),
      bytesWritten: number(text, /written in medium life/) * MiB,
      bytesRead: number(text, /read in medium life/) * MiB,
      manufacturer: word('Medium manufacturer'),
      serial: word('Medium serial number'),
      barcode: word('Barcode'),
    });
  }
});
