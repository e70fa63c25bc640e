import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { codeBlocks } from '../support/docs.js';
import { ROOT } from './workspace.js';

const examples = ['docs/library.md', 'docs/miniclass.md'].flatMap((page) =>
  codeBlocks(page, 'js').map((code, index) => [index + 1, page, code] as const),
);

test.each(examples)('example %i of %s prints what its comments say', (_, __, code) => {
  const run = spawnSync(process.execPath, ['--input-type=module'], { cwd: ROOT, input: code });
  const promised = [...code.matchAll(/console\.log\(.*; \/\/ (.*)/g)].map((match) => match[1]);
  expect(run.stderr.toString()).toBe('');
  expect(run.stdout.toString().trimEnd().split('\n')).toEqual(promised);
});
