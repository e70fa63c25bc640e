// A checksummed backup by <tape-backup>, through the helper, to a drive that takes no time.
import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import {
  appendFileSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { WebSocketServer } from 'ws';
import { attachHelper, virtualDrive } from '../../../dist/node.js';
import { startChromium } from '../../support/devtools.js';

const MiB = 2 ** 20;
const GiB = 2 ** 30;
const WRITE = 0x0a;
const SCRIPTS = {
  '/elements.js': '../../../dist/webusb-tape.js',
  '/sha256.js': '../../../node_modules/hash-wasm/dist/sha256.umd.min.js',
};
const PAGE = `<script src="/elements.js"></script><script src="/sha256.js"></script>
  <tape-console helper="/tape"></tape-console>`;

const SOCKET_ALONE = `const socket = new WebSocket('/bare');
  await new Promise((resolve) => (socket.onopen = resolve));
  const block = new Uint8Array(256 * 1024);
  let [unsent, unanswered] = [4096, 4096];
  const send = () => unsent-- > 0 && socket.send(block);
  const started = performance.now();
  await new Promise((resolve) => {
    socket.onmessage = () => (--unanswered > 0 ? send() : resolve());
    for (let count = 0; count < 8; count++) send();
  });
  return (performance.now() - started) / 1000;`;

const HASH_ALONE = `const hash = await hashwasm.createSHA256();
  const block = new Uint8Array(${MiB});
  const started = performance.now();
  for (let count = 0; count < 1024; count++) hash.update(block);
  hash.digest();
  return (performance.now() - started) / 1000;`;

const WATCH_TASKS = `window.longest = 50;
  new PerformanceObserver((tasks) => {
    for (const { duration } of tasks.getEntries()) longest = Math.max(longest, duration);
  }).observe({ type: 'longtask' });`;

/** A virtual drive answers all but WRITE, whose data goes nowhere. */
function instantDrive(folder) {
  const source = virtualDrive(join(folder, 'bench.tap'), { profile: 'lto' });
  const good = { status: 'good', data: new Uint8Array(0) };
  return {
    list: () => source.list(),
    async open(id) {
      const transport = await source.open(id);
      const execute = async (sent) => (sent.cdb[0] === WRITE ? good : transport.execute(sent));
      return { ...transport, execute };
    },
  };
}

/** Gives `use` a fresh browser on the console, and a way to back up a file of some GiB. */
async function withConsole(use) {
  // As `webusb-tape serve` does. The bare WebSocket gains by it too.
  setFlagsFromString('--no-incremental-marking');
  const folder = mkdtempSync(join(tmpdir(), 'bench-page-'));
  const server = createServer(({ url }, response) => {
    const script = SCRIPTS[url] && readFileSync(new URL(SCRIPTS[url], import.meta.url));
    response.writeHead(200, { 'Content-Type': script ? 'text/javascript' : 'text/html' });
    response.end(script ?? PAGE);
  });
  const drives = instantDrive(folder);
  const helper = attachHelper(server, { path: '/tape', authorize: () => 'write', drives });
  const bare = new WebSocketServer({ noServer: true });
  server.on('upgrade', (request, ...rest) => {
    if (request.url !== '/bare') return;
    bare.handleUpgrade(request, ...rest, (socket) => socket.on('message', () => socket.send('')));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const browser = await startChromium();

  async function backUp(gibibytes) {
    // Random, so that no layer can save on it, up to the first GiB; then a hole, to spare the disk.
    const file = join(folder, 'source.bin');
    const chunk = randomBytes(64 * MiB);
    writeFileSync(file, '');
    for (let size = 0; size < GiB; size += chunk.length) appendFileSync(file, chunk);
    truncateSync(file, gibibytes * GiB);
    // Writing it to disk is no part of the job.
    execFileSync('sync');
    await browser.pick(file);
    await browser.run(`(await find('[name=verify]')).checked = false; ${WATCH_TASKS}`);
    const { outcome, summary, seconds } = await browser.job('Back up');
    if (outcome !== 'done') throw new Error(summary);
    return seconds;
  }

  try {
    await browser.open(`http://127.0.0.1:${server.address().port}/`);
    return await use(browser, backUp);
  } finally {
    await browser.stop();
    await helper.close();
    setFlagsFromString('--incremental-marking');
    server.close().closeAllConnections();
    rmSync(folder, { recursive: true, force: true });
  }
}

const peakFor = (gibibytes) =>
  withConsole(async (browser, backUp) => {
    await backUp(gibibytes);
    return (await browser.peakMemory()) / 1e6;
  });

let largeJobPeak;
const longestTasks = [];

const measureBackup = () =>
  withConsole(async (browser, backUp) => {
    const ours = await backUp(1);
    longestTasks.push(await browser.run('return longest'));
    const slower = Math.max(await browser.run(SOCKET_ALONE), await browser.run(HASH_ALONE));
    return { ours: GiB / ours / 1e6, peer: GiB / slower / 1e6, unit: 'MB/s' };
  });

export default [
  {
    name: 'A checksummed backup of 1 GiB from a page',
    peer: "the slower of a bare WebSocket and the page's SHA-256",
    target: 0.6,
    better: 'higher',
    measure: measureBackup,
  },
  {
    name: 'Its longest main-thread task (the browser reports none under 50 ms)',
    peer: 'the limit',
    target: 1,
    better: 'lower',
    async measure() {
      if (longestTasks.length === 0) await measureBackup();
      return { ours: longestTasks.shift(), peer: 100, unit: 'ms' };
    },
  },
  {
    name: 'Peak memory of a page, 10 GiB backup',
    peer: 'the 1 GiB backup',
    target: 1.2,
    better: 'lower',
    repeats: 2,
    measure: async () => ({
      ours: (largeJobPeak = await peakFor(10)),
      peer: await peakFor(1),
      unit: 'MB',
    }),
  },
  {
    name: 'Peak memory of a page, 10 GiB backup, against its limit',
    peer: 'the limit',
    target: 1,
    better: 'lower',
    repeats: 1,
    measure: async () => ({ ours: largeJobPeak ?? (await peakFor(10)), peer: 400, unit: 'MB' }),
  },
];
