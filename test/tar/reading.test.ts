import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { encodeGlobalHeader, encodeHeader, TarParser } from '../../src/formats/tar/index.js';
import { archiveOf, bash, noise, parse, scratchFolder } from '../support/tar.js';

const drain = (parser: TarParser) => {
  const events = [];
  for (let event; (event = parser.next());) events.push(event);
  return events;
};

/** Changes a header's bytes and mends its checksum. */
function patched(archive: Uint8Array, changes: Record<number, string>, signed = false) {
  const bytes = Buffer.from(archive);
  for (const [at, text] of Object.entries(changes)) bytes.write(text, Number(at), 'latin1');
  bytes.fill(' ', 148, 156);
  const sum = bytes.subarray(0, 512).reduce((all, b) => all + (signed && b > 127 ? b - 256 : b), 0);
  bytes.write(`${sum.toString(8).padStart(6, '0')}\0`, 148);
  return bytes;
}

const paxHeader = (records: Record<string, string>) =>
  patched(encodeGlobalHeader(records), { 156: 'x' });

describe('sparse files', () => {
  const FILES = `
    for n in {1..60}; do echo part $n | dd of=many bs=16384 seek=$n conv=notrunc status=none; done
    truncate -s 2M many; truncate -s 1M hollow; truncate -s 99999 tail; echo end >> tail; echo z > after`;

  test.each([
    'tar -S --format=gnu',
    'tar -S --format=oldgnu',
    'tar -S --format=pax --sparse-version=0.0',
    'tar -S --format=pax --sparse-version=0.1',
    'tar -S --format=pax --sparse-version=1.0',
    'bsdtar --format=pax',
  ])('%s', (maker) => {
    const folder = scratchFolder();
    const archive = bash(folder, `${FILES}; ${maker} -cf - many hollow tail after`);
    expect(archive.length).toBeLessThan(1e6);
    const { entries, ending } = parse(archive, { size: 777 });
    expect(entries.map(({ path }) => path)).toEqual(['many', 'hollow', 'tail', 'after']);
    for (const { path, data, size } of entries) {
      expect(data.equals(readFileSync(`${folder}/${path}`))).toBe(true);
      expect(size).toBe(data.length);
    }
    expect(ending).toBe('complete');
  });

  test.each([
    ['0,2,1,2', /out of order/],
    ['9,4', /out of order/],
    ['0,3', /does not match/],
    ['0,x', /not a number/],
  ])('the map %s is refused', (map, message) => {
    const header = paxHeader({ 'GNU.sparse.size': '10', 'GNU.sparse.map': map });
    const archive = Buffer.concat([header, archiveOf([{ path: 'a', data: 'abcd' }])]);
    expect(() => parse(archive)).toThrow(message);
  });
});

describe('Entries of 2^33 - 1 and 2^33 bytes, with pax and with base-256 sizes', () => {
  const cases = [2 ** 33 - 1, 2 ** 33].flatMap((size) =>
    ['pax', 'gnu', 'ours'].map((format) => ({ size, format })),
  );
  test.each(cases)('$size, $format', ({ size, format }) => {
    const script = `truncate -s ${size} big; { tar --format=${format} -cf - big || :; } | head -c 2048`;
    const start =
      format === 'ours'
        ? encodeHeader({ path: 'big', type: 'file', size, mtime: 0 })
        : bash(scratchFolder(), script);
    const parser = new TarParser();
    parser.push(start);
    expect(drain(parser)[0]).toMatchObject({ entry: { path: 'big', size } });
    parser.skip(parser.skippable);
    parser.push(archiveOf([{ path: 'next' }]));
    const [end, next] = drain(parser);
    const headers = format === 'pax' || (format === 'ours' && size === 2 ** 33) ? 1536 : 512;
    expect(end).toEqual({ kind: 'entry-end' });
    expect(next).toMatchObject({ entry: { path: 'next', offset: headers + 2 ** 33 } });
  });
});

describe('GNU extensions', () => {
  test('a volume label and the folder lists of an incremental archive', () => {
    const script = 'mkdir d; echo x > d/f; tar -V Monday -g snar --format=gnu -cf - d';
    const { entries, others } = parse(bash(scratchFolder(), script));
    expect(others[0]).toEqual({ kind: 'label', name: 'Monday' });
    expect(entries.map(({ path, type, size }) => [path, type, size])).toEqual([
      ['d', 'directory', 0],
      ['d/f', 'file', 2],
    ]);
  });

  test.each(['gnu', 'pax'])('the rest of a file on a later %s volume is no file', (format) => {
    const script = `head -c 30000 /dev/urandom > big; echo x > next
      tar --format=${format} -M -L 20 -c -f 1 -f 2 big next; cat $VOLUME`;
    expect(parse(bash(scratchFolder(), `VOLUME=1; ${script}`)).ending).toBe('cut-in-entry');
    const { entries, others } = parse(bash(scratchFolder(), `VOLUME=2; ${script}`));
    expect(entries.map(({ path }) => path)).toEqual(['next']);
    expect(others).toContainEqual(expect.objectContaining({ kind: 'continuation', path: 'big' }));
  });

  test.each(['gnu', 'pax'])('times and ids beyond octal, in %s', (format) => {
    const script = `touch -d @-86400 a; tar --format=${format} --owner=x:3000000000 -cf - a`;
    const [entry] = parse(bash(scratchFolder(), script)).entries;
    expect(entry).toMatchObject({ mtime: -86400, uid: 3e9, uname: 'x' });
  });
});

describe('old writers', () => {
  const plain = archiveOf([{ path: 'a' }, { path: 'b', data: 'x' }]);
  const summary = (bytes: Uint8Array) => parse(bytes).entries.map((e) => `${e.path} ${e.type}`);

  test('a checksum over signed bytes', () => {
    expect(summary(patched(plain, { 0: '\xe9' }, true))).toEqual(['\udce9 file', 'b file']);
  });

  test.each([
    ['1', 'hardlink'],
    ['2', 'symlink'],
    ['5', 'directory'],
  ])('type %s with a size and no data', (flag, type) => {
    expect(summary(patched(plain, { 124: '       1750 ', 156: flag }))).toEqual([
      `a ${type}`,
      'b file',
    ]);
  });

  test('a folder marked only by its slash, and an unknown type', () => {
    expect(summary(patched(plain, { 0: 'a/', 156: '\0' }))[0]).toBe('a directory');
    expect(summary(patched(plain, { 156: 'Q' }))[0]).toBe('a file');
  });

  test('global records carry over until an entry overrides them', () => {
    const global = encodeGlobalHeader({ comment: 'hi', uname: 'all', path: 'no' });
    const { entries, others } = parse(Buffer.concat([global, paxHeader({ uname: 'me' }), plain]));
    expect(entries.map((e) => `${e.path} ${e.uname}`)).toEqual(['a me', 'b all']);
    expect(others[0]?.kind === 'global' && others[0].records.get('comment')).toBe('hi');
  });
});

describe('encodings', () => {
  test.each([
    ['latin1', 'caf\\xe9', 'café'],
    ['windows-1252', '\\x80', '€'],
    ['koi8-r', '\\xcd\\xc9\\xd2', 'мир'],
    ['shift_jis', '\\x95\\x5c', '表'],
    ['shift_jis', 'a\\x95', 'a\udc95'],
  ])('%s: %s', (encoding, bytes, name) => {
    for (const maker of ['tar --format=gnu', 'tar --format=pax', 'bsdtar --format=pax']) {
      const archive = bash(scratchFolder(), `touch $'${bytes}'; ${maker} -cf - -- *`);
      expect(parse(archive, { encoding }).entries[0]?.path).toBe(name);
    }
  });

  test('a pax name that is UTF-8 stays so', () => {
    expect(parse(archiveOf([{ path: 'é' }]), { encoding: 'koi8-r' }).entries[0]?.path).toBe('é');
  });

  test('an unknown one is refused', () => {
    expect(() => new TarParser({ encoding: 'klingon' })).toThrow(/"klingon" is no encoding/);
  });
});

describe('endings and damage', () => {
  const archive = archiveOf([
    { path: 'a', data: noise(1000) },
    { path: 'é', data: 'x' },
  ]);

  test.each([
    [0, 'no-marker'],
    [100, 'cut-in-header'],
    [600, 'cut-in-entry'],
    [1512, 'no-marker'],
    [1536, 'no-marker'],
    [2560, 'cut-in-header'],
    [3584, 'no-marker'],
    [4096, 'complete'],
  ])('cut at %i: %s', (length, ending) => {
    expect(parse(archive.subarray(0, length)).ending).toBe(ending);
  });

  test('whatever follows the end marker is ignored', () => {
    const { entries, ending } = parse(Buffer.concat([archive, noise(5000), archive]));
    expect([entries.length, ending]).toEqual([2, 'complete']);
  });

  test('a header that became zeros is not taken for the end', () => {
    expect(() => parse(Buffer.from(archive).fill(0, 0, 512))).toThrow(/at byte 512.*checksum/);
  });

  test('a parser can start at an entry', () => {
    const second = parse(archive).entries[1]!;
    const { offset } = second;
    expect(parse(archive.subarray(offset), { offset }).entries).toEqual([second]);
  });

  test('resync finds a header at any byte, also across two pushes', () => {
    const parser = new TarParser();
    parser.push(Buffer.concat([noise(1001), archive.subarray(0, 300)]));
    expect(() => parser.next()).toThrow(/checksum/);
    parser.resync();
    expect(drain(parser)).toEqual([]);
    parser.push(archive.subarray(300));
    expect(drain(parser)[0]).toMatchObject({ entry: { path: 'a', offset: 1001 } });
  });

  test.each(['x', 'L'])('a huge %s header is refused before it is read', (flag) => {
    const huge = patched(archive, { 124: '77777777777', 156: flag });
    expect(() => parse(huge)).toThrow(expect.objectContaining({ status: 'LIMIT_EXCEEDED' }));
  });
});
