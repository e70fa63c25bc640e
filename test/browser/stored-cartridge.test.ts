import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { launchBrowser } from '../support/browser.js';

const PAGE = `<!doctype html>
<script type="importmap">{ "imports": { "idb": "/node_modules/idb/build/index.js" } }</script>
<script type="module">
  import { TapeDrive } from '/dist/index.js';
  import * as virtual from '/dist/virtual.js';
  const mount = async (name, options) => {
    const cartridge = await virtual.openStoredCartridge(name, options);
    const device = new virtual.VirtualTapeDrive({ cartridge });
    const drive = await TapeDrive.open(device);
    await drive.rewind();
    return { cartridge, device, drive };
  };
  const mark = (drive) => drive.writeMarks({ type: 'filemarks', count: 1 });
  const write = async (drive, fills) => {
    for (const fill of fills) await drive.writeBlock(new Uint8Array(300_001).fill(fill));
  };
  const readAll = async (drive) => {
    await drive.rewind();
    const seen = [];
    for (let next; (next = await drive.readBlock()).kind !== 'end-of-data'; ) {
      seen.push(next.data ? [...new Set(next.data)].join('+') : 'FM');
    }
    return seen.join(' ');
  };
  Object.assign(window, { virtual, mount, mark, write, readAll });
</script>`;

const server = createServer(async ({ url }, response) => {
  if (url === '/') return response.setHeader('content-type', 'text/html').end(PAGE);
  const script = await readFile(new URL(`../..${url}`, import.meta.url)).catch(() => '');
  response.setHeader('content-type', 'text/javascript').end(script);
});

let browser, context;
beforeAll(async () => {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  browser = await launchBrowser([
    '--no-proxy-server',
    '--host-resolver-rules=MAP plain.test 127.0.0.1',
  ]);
  context = await browser.newContext();
});
afterAll(async () => {
  await browser?.close();
  server.close();
});

async function openTab() {
  const page = await context.newPage();
  await page.goto(`http://plain.test:${server.address().port}/`);
  expect(await page.evaluate('isSecureContext')).toBe(false);
  return Object.assign((code) => page.evaluate(`(async () => { ${code} })()`), { page });
}

test('a stored cartridge keeps its contents over a reload, also after an overwrite', async () => {
  const tab = await openTab();
  const fills = Array.from({ length: 40 }, (_, n) => n + 1);
  await tab(`
    const { drive } = await mount('kept', { barcode: 'KEPT01' });
    await write(drive, [${fills}]);
    await mark(drive);`);
  await tab.page.reload();
  expect(
    await tab(`
      const { drive, cartridge } = await mount('kept');
      const before = await readAll(drive);
      await drive.seek({ file: 0, block: 5 });
      await write(drive, [101, 102]);
      await mark(drive);
      return [before, cartridge.options.barcode];`),
  ).toEqual([`${fills.join(' ')} FM`, 'KEPT01']);
  await tab.page.reload();
  expect(await tab(`return readAll((await mount('kept')).drive)`)).toBe('1 2 3 4 5 101 102 FM');
});

test('it keeps its partitions, and loses only its buffer at a reset', async () => {
  const tab = await openTab();
  await tab(`
    const { drive, device, cartridge } = await mount('parts');
    await drive.createPartition({ method: 'initiator', count: 2, size: 1000 });
    await write(drive, [1]);
    await mark(drive);
    await write(drive, [2, 3]);
    device.powerCycle();
    await cartridge.close();`);
  expect(
    await tab(`
      const { drive, cartridge } = await mount('parts');
      return [await readAll(drive), cartridge.partitionSizes[1]];`),
  ).toEqual(['1 FM', 1e9]);
});

test('it is for one tab at a time, and is free once that tab has gone', async () => {
  const [first, second] = [await openTab(), await openTab()];
  await first(`
    window.mounted = await mount('shared');
    await write(mounted.drive, [7]);
    await mark(mounted.drive);`);
  const refusal = await second(`return mount('shared').catch((error) => error.status)`);
  expect(refusal).toBe('DEVICE_BUSY');
  await first.page.close();
  expect(
    await second(`
      const { drive, cartridge } = await mount('shared');
      const contents = await readAll(drive);
      await cartridge.close();
      await virtual.deleteStoredCartridge('shared');
      const listed = (await virtual.listStoredCartridges()).includes('shared');
      return [contents, listed, await readAll((await mount('shared')).drive)];`),
  ).toEqual(['7 FM', false, '']);
});
