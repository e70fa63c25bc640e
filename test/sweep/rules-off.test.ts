// The sweep must be able to fail: each rule is cut out of a build of the product in turn.
import { mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'vite';
import { expect, onTestFinished, test } from 'vitest';
import { scenarios } from './scenarios.js';
import { sweep } from './sweep.js';

type Edit = [file: string, from: string, to: string];

async function productWith(edits: Edit[]) {
  const outDir = mkdtempSync(fileURLToPath(new URL('../../node_modules/.sweep-', import.meta.url)));
  onTestFinished(() => rmSync(outDir, { recursive: true }));
  const made: Edit[] = [];
  const transform = (code: string, id: string) =>
    edits.reduce((text, edit) => {
      if (!id.endsWith(edit[0]) || !text.includes(edit[1])) return text;
      made.push(edit);
      return text.replace(edit[1], edit[2]);
    }, code);
  await build({
    configFile: false,
    logLevel: 'silent',
    plugins: [{ name: 'rule-off', enforce: 'pre', transform }],
    build: {
      outDir,
      minify: false,
      lib: {
        entry: fileURLToPath(new URL('product.ts', import.meta.url)),
        formats: ['es'],
        fileName: () => 'product.mjs',
      },
    },
  });
  expect(new Set(made), 'every edit found its line').toEqual(new Set(edits));
  return import(/* @vite-ignore */ join(outDir, 'product.mjs'));
}

test.each<[string, Edit[], string, RegExp]>([
  [
    'rule 1, so that a failed write is sent again',
    [
      [
        'sender.ts',
        ' && !dependsOnPosition(command.effect));\n  return repeatable',
        ');\n  return repeatable',
      ],
      ['position-tracker.ts', "verdict === 'uncertain'", 'false'],
    ],
    'medium-error',
    /on tape once|reported success/,
  ],
  [
    'rule 2, so that a job goes on after a reset',
    [['recorder.ts', 'if (this.opening) return', 'return']],
    'reset',
    /deeply equal|reported success/,
  ],
  [
    'rule 4, so that success does not wait for the buffer',
    [
      [
        'file-writer.ts',
        "type: 'filemarks', count: 1 }",
        "type: 'filemarks', count: 1, immediate: true }",
      ],
    ],
    'deferred-error',
    /reported success/,
  ],
])('the sweep fails without %s', { timeout: 300_000 }, async (_, edits, kind, complaint) => {
  const product = await productWith(edits);
  const drive = { profile: { base: 'lto', maxBlockLength: 4096 } } as const;
  const { backup } = await scenarios(product, drive);
  const options = { product, route: 'direct', drive, stride: 1, kinds: [kind as never] } as const;
  await expect(sweep(backup, options)).rejects.toThrow(complaint);
});
