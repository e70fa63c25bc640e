import fc from 'fast-check';
import { expect, test } from 'vitest';
import { byteCount } from '../../src/cli/arguments.js';
import { jsonPieces } from '../../src/cli/json.js';
import { Messages } from '../../src/cli/messages.js';
import { printable } from '../../src/cli/printable.js';
import { ProgressBar } from '../../src/cli/progress.js';
import { check } from '../support/property.js';

const UNSAFE =
  /[^ -~\u00a0-\u{10ffff}]|[\ud800-\udfff\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/u;
const anyText = fc.string({
  unit: fc
    .oneof(fc.nat(0xff), fc.integer({ min: 0x2000, max: 0x206f }), fc.nat(0xffff))
    .map((code) => String.fromCharCode(code)),
});
const json = (value: unknown) => [...jsonPieces(value)].join('');

test('any text becomes safe for a terminal', async () => {
  await check(fc.property(anyText, (text) => !UNSAFE.test(printable(text))));
});

test('ordinary text is left alone, and a raw byte is shown as one', () => {
  const ordinary = 'Привет 日本語 עברית 👩‍👧 C:\\tape';
  expect(printable(ordinary)).toBe(ordinary);
  expect(printable('caf\udce9\t')).toBe('caf\\xe9\\t');
});

test('JSON in pieces is safe, and parses to the same value', async () => {
  await check(
    fc.property(fc.jsonValue(), anyText, (value, text) => {
      const data = { value, [text]: [text, { text }] };
      expect(json(data).replaceAll('\n', '')).not.toMatch(UNSAFE);
      expect(JSON.parse(json(data))).toEqual(JSON.parse(JSON.stringify(data)));
    }),
  );
});

test('JSON of a list is given before the list has ended', () => {
  function* endless() {
    for (;;) yield { path: 'a', size: undefined };
  }
  const [, , first] = jsonPieces({ entries: endless() });
  expect(first).toBe('{"path":"a","size":null}');
});

test('sizes are read as dd reads them', () => {
  const sizes = ['512', '64k', '64KiB', '64kB', '1.5M', '2 GB', '2.5TB'];
  expect(sizes.map(byteCount)).toEqual([512, 65536, 65536, 64000, 1572864, 2e9, 2.5e12]);
  for (const text of ['', '0', '-1', '1.5', '1e3', '0x10', '1,024', '512b', '9'.repeat(20)]) {
    expect(() => byteCount(text), text).toThrow('number of bytes');
  }
});

test('the bar follows the recent rate, and starts again with each phase', () => {
  const drawn: string[] = [];
  const messages = Object.assign(new Messages(process.stderr), {
    isTerminal: true,
    showStatus: (line: string) => drawn.push(line),
  });
  const bar = new ProgressBar(messages);
  const writing = { label: 'Writing', totalBytes: 4400e6, detail: 'a.jpg' };
  for (let second = 0; second <= 20; second++) {
    const bytes = Math.min(second, 10) * 100e6 + Math.max(second - 10, 0) * 10e6;
    bar.update({ ...writing, bytes }, second * 1000);
  }
  expect(drawn.at(-1)).toMatch(
    /^Writing {2}\[#+-+\] 25% {2}1.1 GB {2}10.0 MB\/s {2}5:30 left {2}a.jpg$/,
  );
  bar.update({ label: 'Verifying', bytes: 2e9 }, 20_001);
  expect(drawn.at(-1)).toBe('Verifying  2.0 GB');
});
