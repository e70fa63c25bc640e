import { describe, expect, test } from 'vitest';
import { encodeGlobalHeader, encodeHeader } from '../../src/formats/tar/index.js';
import { archiveOf, bash, scratchFolder } from '../support/tar.js';

const file = { type: 'file', size: 0, mtime: 1e9 } as const;

describe.each(['tar', 'bsdtar'])('%s reads', (judge) => {
  test('A Cyrillic name; a 300-byte path', () => {
    const paths = [
      'Привет',
      `${'d'.repeat(149)}/${'f'.repeat(150)}`,
      `${'p'.repeat(155)}/${'n'.repeat(100)}`,
    ];
    const archive = archiveOf(paths.map((path) => ({ path })));
    const withId = Buffer.concat([encodeGlobalHeader({ comment: 'id' }), archive]);
    expect(bash('.', `${judge} -tf - 2>&1`, withId).toString()).toBe(`${paths.join('\n')}\n`);
  });

  test('names that are not UTF-8, short and long', () => {
    const folder = scratchFolder();
    const archive = archiveOf([{ path: 'a\udce9' }, { path: '\udce8'.repeat(200) }]);
    const names = bash(folder, `${judge} -xf -; LC_ALL=C; printf '%s ' *`, archive);
    expect(names.toString('latin1')).toBe(`a\xe9 ${'\xe8'.repeat(200)} `);
  });

  test('big sizes and ids, and far times', () => {
    const list = (changes: object) => {
      const header = encodeHeader({ ...file, path: 'a', ...changes });
      return bash('.', `${judge} --numeric-owner -tvf - 2>/dev/null || :`, header).toString();
    };
    expect(list({ size: 2 ** 40 })).toContain('1099511627776');
    expect(list({ uid: 3e9, gid: 2 ** 21 })).toMatch(/3000000000\D+2097152/);
    expect(list({ mtime: -1e9 })).toContain('1938');
    expect(list({ mtime: 1e10 })).toContain('2286');
  });
});

test('ustar alone is used where it suffices', () => {
  const path = `${'p'.repeat(155)}/${'n'.repeat(100)}`;
  expect(encodeHeader({ ...file, path, size: 2 ** 33 - 1 })).toHaveLength(512);
});

test.each([
  { path: '' },
  { path: 'a\0b' },
  { path: 'a'.repeat(70000) },
  { size: -1 },
  { mtime: NaN },
])('what cannot be read back is refused: %#', (changes) => {
  expect(() => encodeHeader({ ...file, path: 'a', ...changes })).toThrow(/cannot hold/);
});
