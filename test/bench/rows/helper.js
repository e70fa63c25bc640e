// A page streams a tape file through the helper, to and from a drive that takes no time. Chromium
// runs with no debugger attached, since one that records traffic slows WebSockets several times.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { WebSocketServer } from 'ws';
import { CHROMIUM } from '../../../.scripts/programs.js';
import { attachHelper, virtualDrive } from '../../../dist/node.js';

const ROOT = new URL('../../../', import.meta.url);
const PAGE = '<script type="module" src="/test/bench/pages/helper-stream.js"></script>';
const BLOCK_SIZE = 256 * 1024;
const BLOCKS = 4096;
const [READ, WRITE] = [0x08, 0x0a];
const BLOCK = new Uint8Array(BLOCK_SIZE).fill(1);
const NO_DATA = new Uint8Array(0);
const FILEMARK = Buffer.from('f00080000400000a00000000000100000000', 'hex');

/** A virtual drive answers all but READ and WRITE, whose data goes nowhere. */
function instantDrive(folder) {
  const source = virtualDrive(join(folder, 'bench.tap'), { profile: 'lto' });
  const drives = [{ id: 'instant', name: 'Instant drive', virtual: true }];
  return {
    list: async () => ({ drives, unreachable: [] }),
    async open() {
      const transport = await source.open();
      let blocksLeft = BLOCKS;
      const execute = async (command) => {
        if (command.cdb[0] === WRITE) return { status: 'good', data: NO_DATA };
        if (command.cdb[0] !== READ) return transport.execute(command);
        if (blocksLeft-- > 0) return { status: 'good', data: BLOCK };
        return { status: 'check-condition', data: NO_DATA, sense: FILEMARK };
      };
      return { ...transport, execute };
    },
  };
}

async function servePage({ url }, response) {
  if (url === '/') return response.writeHead(200, { 'Content-Type': 'text/html' }).end(PAGE);
  const isScript = /^(\/[\w-]+)+\.js$/.test(url);
  const script = isScript && (await readFile(new URL(`.${url}`, ROOT)).catch(() => undefined));
  if (script) response.writeHead(200, { 'Content-Type': 'text/javascript' }).end(script);
  else response.writeHead(404).end();
}

async function startBench() {
  const folder = mkdtempSync(join(tmpdir(), 'bench-helper-'));
  const server = createServer(servePage);
  const drives = instantDrive(folder);
  const helper = attachHelper(server, { path: '/tape', authorize: () => 'write', drives });
  const sockets = new WebSocketServer({ noServer: true });
  server.on('upgrade', (request, socket, head) => {
    if (request.url === '/tape') return;
    sockets.handleUpgrade(request, socket, head, (opened) => sockets.emit(request.url, opened));
  });
  sockets.on('/bare', (socket) =>
    socket.on('message', (data) => socket.send(data.length > 1 ? BLOCK.subarray(0, 1) : BLOCK)),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const browser = spawn(
    CHROMIUM,
    [
      ...['--headless', '--no-sandbox', '--disable-gpu', '--no-first-run'],
      ...['--disable-background-networking', '--disable-component-update', '--disable-sync'],
      `--user-data-dir=${join(folder, 'profile')}`,
      `http://127.0.0.1:${server.address().port}/`,
    ],
    { stdio: ['ignore', 'ignore', 'pipe'] },
  );
  // Its other processes hold this pipe, and write to the profile until they have gone too.
  browser.stderr.resume();
  const exited = once(browser, 'close');
  const died = exited.then(() => Promise.reject(new Error('Chromium has exited.')));
  const [orders] = await Promise.race([once(sockets, '/orders'), died]);

  return {
    async rate(side, direction) {
      orders.send(JSON.stringify({ side, direction, blockSize: BLOCK_SIZE, blocks: BLOCKS }));
      const [reply] = await Promise.race([once(orders, 'message'), died]);
      const { seconds, error } = JSON.parse(reply);
      if (error) throw new Error(error);
      return (BLOCK_SIZE * BLOCKS) / seconds / 1e6;
    },
    async stop() {
      browser.kill();
      await exited;
      await helper.close();
      server.close().closeAllConnections();
      rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}

let bench;

const WAYS = { write: 'writeFile', read: 'readBlocks', stream: 'readFile' };

export default Object.entries(WAYS).map(([direction, method]) => ({
  name: `A page through the helper: ${method}, 1 GiB in 256 KiB blocks`,
  peer: 'a bare WebSocket, 8 messages in flight',
  target: 0.85,
  better: 'higher',
  setUp: async () => (bench = await startBench()),
  tearDown: () => bench?.stop(),
  measure: async () => ({
    ours: await bench.rate('ours', direction),
    peer: await bench.rate('bare', direction),
    unit: 'MB/s',
  }),
}));
