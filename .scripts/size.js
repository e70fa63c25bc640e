// `npm run size`: the core entry point with all that it imports, minified and gzipped.
import { gzipSync } from 'node:zlib';
import { build } from 'vite';
import { fail, inRoot } from './run.js';

const LIMIT = 30_000;

const { output } = await build({
  configFile: false,
  logLevel: 'error',
  build: {
    write: false,
    target: 'es2022',
    modulePreload: false,
    rolldownOptions: { input: inRoot('dist/index.js'), preserveEntrySignatures: 'strict' },
  },
});
const size = gzipSync(output.map((chunk) => chunk.code ?? '').join('\n')).length;
const report = `The core entry point is ${size} bytes minified and gzipped; the limit is ${LIMIT}.`;
if (size > LIMIT) fail(report);
console.log(report);
