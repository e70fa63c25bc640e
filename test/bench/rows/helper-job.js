// A backup that a page orders from the helper, beside the same one from the command line.
import { execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { on, once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { startChromium } from '../../support/devtools.js';

const CLI = fileURLToPath(new URL('../../../dist/cli.js', import.meta.url));
const [FILES, FILE_BYTES] = [8, 2 ** 27];
const DRIVE = ['--virtual', 't.tap', '--catalogue', 'catalogue'];

let folder;
const where = () => ({ cwd: folder, env: { ...process.env, XDG_DATA_HOME: folder } });
const shell = (script) => execFileSync('sh', ['-c', script], where());
/** So that neither side pays for the other's dirty pages. */
const clear = () => shell('rm -rf t.tap* catalogue; sync');
/** A virtual machine is slow to touch memory that has lain free, which would drown the difference. */
const touchMemory = () => shell('cat in/* >filler; rm filler');

function commandSeconds(...words) {
  const start = performance.now();
  execFileSync(process.execPath, [CLI, ...words], { ...where(), stdio: 'ignore' });
  return (performance.now() - start) / 1000;
}

async function addressOf(helper) {
  for await (const [text] of on(helper.stdout, 'data', { close: ['end'] })) {
    const address = /http:\S+/.exec(text);
    if (address) return address[0];
  }
  throw new Error('The helper did not start.');
}

async function pageSeconds() {
  const serve = [CLI, 'serve', '--no-open', '--port', '0', '--folder', 'in', ...DRIVE];
  const helper = spawn(process.execPath, serve, {
    ...where(),
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  const exited = once(helper, 'exit');
  const browser = await startChromium();
  try {
    await browser.open(await addressOf(helper));
    await browser.run(`(await find('button', 'Choose on the helper')).click();
      (await find('li.row input[type=checkbox]')).click();
      (await find('[name=verify]')).checked = false;`);
    // A browser is busy for a while after it has started.
    await setTimeout(3000);
    touchMemory();
    const { outcome, summary, seconds } = await browser.job('Back up');
    if (outcome !== 'done') throw new Error(summary);
    return seconds;
  } finally {
    await browser.stop();
    helper.kill();
    await exited;
  }
}

export default [
  {
    name: "Backup of a helper's folder of 1 GiB, ordered from a page",
    peer: 'the command line, less its start-up',
    target: 0.95,
    better: 'higher',
    setUp() {
      folder = mkdtempSync(join(tmpdir(), 'bench-helper-job-'));
      mkdirSync(join(folder, 'in'));
      const bytes = randomBytes(FILE_BYTES);
      for (let n = 0; n < FILES; n++) writeFileSync(join(folder, 'in', `file-${n}`), bytes);
    },
    tearDown: () => rmSync(folder, { recursive: true, force: true }),
    async measure() {
      const megabytes = (FILES * FILE_BYTES) / 1e6;
      clear();
      const ours = megabytes / (await pageSeconds());
      clear();
      touchMemory();
      const seconds = commandSeconds('backup', 'in', ...DRIVE) - commandSeconds('--version');
      return { ours, peer: megabytes / seconds, unit: 'MB/s' };
    },
  },
];
