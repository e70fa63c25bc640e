import { expect, test } from 'vitest';
import { cells, markdownTable, summarize } from './summary.js';

const row = { name: 'copy', peer: 'tar | tee', target: 0.8, better: 'higher' };
const samples = [
  [90, 100],
  [25, 50],
  [300, 200],
].map(([ours, peer]) => ({ ours, peer, unit: 'MB/s' }));

test('gives the median of the ratios, and their spread', () => {
  expect(cells(row, summarize(row, samples))).toEqual([
    'copy',
    '90 MB/s',
    '100 MB/s (tar | tee)',
    '0.90',
    '0.50 to 1.50',
    '3',
    '≥ 0.8: reached',
  ]);
});

test('judges a row where lower is better the other way round', () => {
  expect(summarize({ ...row, better: 'lower' }, samples).reached).toBe(false);
});

test('refuses a sample that measured nothing', () => {
  expect(() => summarize(row, [{ ours: 1, peer: 0 }])).toThrow('Not a measurement');
});

test('keeps a pipe inside its cell', () => {
  expect(markdownTable([['A'], ['a|b']])).toBe('| A    |\n| ---- |\n| a\\|b |');
});
