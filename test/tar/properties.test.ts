import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { TapeError } from '../../src/core/error.js';
import { Gunzip } from '../../src/formats/gzip/index.js';
import { identify } from '../../src/formats/identify/index.js';
import { decodeName, encodeName, TarParser } from '../../src/formats/tar/index.js';
import { check } from '../support/property.js';
import { archiveOf, bash, inBlocks, noise, parse, scratchFolder } from '../support/tar.js';

const name = fc
  .oneof(
    fc.uint8Array({ min: 1, minLength: 1, maxLength: 300, size: 'max' }).map(decodeName),
    fc.string({
      unit: fc.constantFrom(...'aaaaaaaaaaaab/'),
      minLength: 1,
      maxLength: 300,
      size: 'max',
    }),
    fc.string({ unit: 'grapheme', minLength: 1 }),
  )
  .filter((text) => !text.endsWith('/'));

const member = fc.record({
  path: name,
  uname: name,
  uid: fc.maxSafeNat(),
  mode: fc.nat(0o7777),
  mtime: fc.integer({ min: -1e13, max: 1e13 }).map((ms) => ms / 1000),
  data: fc.nat(1500).map((length) => noise(length)),
});

const edits = fc.array(fc.tuple(fc.nat(), fc.oneof(fc.nat(255), fc.integer({ min: 48, max: 57 }))));

test('any name survives', async () => {
  const bytes = fc.array(
    fc.oneof(fc.nat(255), fc.constantFrom(0xed, 0xef, 0xbb, 0xbf, 0xbd, 0xf0, 0x90)),
  );
  await check(
    fc.property(bytes, (list) => {
      expect([...encodeName(decodeName(Uint8Array.from(list)))]).toEqual(list);
    }),
  );
});

test('what is written is read back, however it is cut into blocks', async () => {
  await check(
    fc.property(
      fc.array(member, { maxLength: 4 }),
      fc.integer({ min: 7, max: 3000 }),
      (members, size) => {
        const { entries, ending } = parse(archiveOf(members), { size });
        expect(entries).toMatchObject(members.map((each) => ({ ...each })));
        expect(ending).toBe('complete');
      },
    ),
    100,
  );
});

test('a damaged archive gives a typed error, or events that add up', async () => {
  const script = `truncate -s 50000 s; echo x >> s; ln -s $(printf 'l%.0s' {1..120}) l
    for f in gnu 'pax --sparse-version='{0.0,0.1,1.0}; do tar -S -b1 --format=$f -cf - s l | head -c -1024; done`;
  const sample = bash(scratchFolder(), script);
  const headers = inBlocks(sample, 512).flatMap((block, n) =>
    block[257] === 0x75 ? [n * 512] : [],
  );
  await check(
    fc.property(edits, (changes) => {
      const bytes = Buffer.from(sample);
      for (const [at, byte] of changes) bytes[at % bytes.length] = byte;
      // With the checksums mended, the damage reaches the fields behind them.
      for (const at of headers) {
        const block = bytes.subarray(at, at + 512).fill(' ', 148, 156);
        block.write(`${block.reduce((sum, byte) => sum + byte, 0).toString(8)}\0`, 148);
      }
      const parser = new TarParser();
      parser.push(bytes);
      for (let steps = 0, left = 0; ; steps++) {
        if (steps > bytes.length) throw new Error('The parser does not end.');
        let event;
        try {
          event = parser.next();
        } catch (error) {
          expect(error).toBeInstanceOf(TapeError);
          parser.resync();
          continue;
        }
        if (!event) break;
        if (event.kind === 'entry') left = event.entry.size;
        if (event.kind === 'data') left -= event.data.length;
        if (event.kind === 'hole') left -= event.length;
        if (event.kind === 'entry-end') expect(left).toBe(0);
      }
    }),
  );
});

test('damaged gzip data never passes as whole', async () => {
  const plain = Buffer.from(noise(600).toString('hex'));
  await check(
    fc.property(edits, (changes) => {
      const bytes = gzipSync(plain);
      for (const [at, byte] of changes) bytes[at % bytes.length] = byte;
      const gunzip = new Gunzip();
      let parts;
      try {
        parts = Array.from(gunzip.push(bytes), (part) => Buffer.from(part));
        gunzip.finish();
      } catch (error) {
        return error instanceof TapeError;
      }
      return Buffer.concat(parts).equals(plain);
    }),
  );
});

test('any bytes get a format', async () => {
  const start = fc.constantFrom('', 'TAPE', 'SSET', 'VOL1', 'HDR1', '\xc7\x71', '\xe5\xd6\xd3\xf1');
  await check(
    fc.property(start, fc.uint8Array({ maxLength: 700, size: 'max' }), (text, rest) => {
      const { description } = identify(Buffer.concat([Buffer.from(text, 'latin1'), rest]));
      expect(description).toMatch(/^.[^]{5,350}$/);
    }),
  );
});
