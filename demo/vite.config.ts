// Builds the extension into dist/extension and dist/extension.zip.
import { readdir, readFile, writeFile } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { downloadZip } from 'client-zip';
import { defineConfig, type Plugin } from 'vite';
import manifest from '../package.json' with { type: 'json' };

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));
const FOLDER = here('../dist/extension');

async function stampVersion(): Promise<void> {
  const file = join(FOLDER, 'manifest.json');
  // An extension's version is numbers only.
  const version = manifest.version.split('-')[0];
  const stamped = { ...JSON.parse(await readFile(file, 'utf8')), version };
  await writeFile(file, `${JSON.stringify(stamped, null, 2)}\n`);
}

async function* filesToZip(): AsyncGenerator<{ name: string; input: Uint8Array<ArrayBuffer> }> {
  for (const entry of await readdir(FOLDER, { recursive: true, withFileTypes: true })) {
    const path = join(entry.parentPath, entry.name);
    const name = relative(FOLDER, path).replaceAll('\\', '/');
    if (entry.isFile()) yield { name, input: await readFile(path) };
  }
}

const packExtension: Plugin = {
  name: 'pack-extension',
  async writeBundle() {
    await stampVersion();
    const zip = await downloadZip(filesToZip()).arrayBuffer();
    await writeFile(`${FOLDER}.zip`, new Uint8Array(zip));
  },
};

export default defineConfig({
  root: here('extension'),
  resolve: {
    alias: [
      { find: 'webusb-tape/elements', replacement: here('../src/elements/index.ts') },
      // An extension may start a worker only from a file of its own.
      { find: /\?worker&inline$/, replacement: '?worker' },
    ],
  },
  plugins: [packExtension],
  build: {
    target: 'es2022',
    outDir: FOLDER,
    emptyOutDir: true,
    modulePreload: false,
    chunkSizeWarningLimit: 1000,
    rolldownOptions: {
      checks: { pluginTimings: false },
      input: {
        console: here('extension/console.html'),
        background: here('extension/background.ts'),
      },
      output: { entryFileNames: '[name].js' },
    },
  },
});
