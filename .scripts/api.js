// `npm run api` compares the built declarations with the reports in docs/api.
// `npm run api:update` rewrites the reports.
import { mkdirSync, readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { CompilerState, Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import { fail, inRoot } from './run.js';

const update = process.argv.includes('--update');
const { exports } = JSON.parse(readFileSync(inRoot('package.json'), 'utf8'));
const entryPoints = Object.values(exports).filter((entry) => entry.types);
const declarations = entryPoints.map((entry) => inRoot(entry.types));

const configure = (entry) =>
  ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: inRoot('package.json'),
    configObject: {
      projectFolder: inRoot(),
      mainEntryPointFilePath: inRoot(entry.types),
      newlineKind: 'lf',
      compiler: { tsconfigFilePath: inRoot('tsconfig.json') },
      apiReport: {
        enabled: true,
        reportFileName: basename(entry.default, '.js'),
        reportFolder: inRoot('docs/api'),
        reportTempFolder: inRoot('node_modules/.cache/api'),
        // A type that is reachable but not exported can break a caller too.
        includeForgottenExports: true,
      },
      messages: {
        compilerMessageReporting: { default: { logLevel: 'error' } },
        extractorMessageReporting: { default: { logLevel: 'none' } },
        tsdocMessageReporting: { default: { logLevel: 'none' } },
      },
    },
  });

mkdirSync(inRoot('docs/api'), { recursive: true });
const configs = entryPoints.map(configure);
const compilerState = CompilerState.create(configs[0], { additionalEntryPoints: declarations });
const results = configs.map((config) =>
  Extractor.invoke(config, {
    compilerState,
    localBuild: update,
    printApiReportDiff: !update,
    messageCallback: (message) => (message.handled = message.logLevel === 'info'),
  }),
);
if (!results.every((result) => result.succeeded)) {
  fail('The public API differs from docs/api. If that is meant, run: npm run api:update');
}
console.log(`The public API of ${results.length} entry points matches docs/api.`);
