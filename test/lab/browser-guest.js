// Runs in the guest. By each route in turn, it backs up ROUTE.bin through the console, and downloads
// it again into the folder ROUTE.
import { resolve } from 'node:path';
import { startHelper } from '../../dist/node.js';
import { startChromium } from '../support/devtools.js';

const [port, ...routes] = process.argv.slice(2);
const browser = await startChromium();
const helper = await startHelper({ port: Number(port) });
const results = {};
for (const route of routes) {
  // With no token the page is only static files, and finds the drive that the policy grants it.
  await browser.open(route === 'helper' ? helper.url : `http://localhost:${port}/`);
  const downloads = { behavior: 'allow', downloadPath: resolve(route), eventsEnabled: true };
  await browser.send('Browser.setDownloadBehavior', downloads);
  await browser.pick(resolve(`${route}.bin`));
  const backup = await browser.job('Back up');
  const saved = (async () => {
    while ((await browser.next('Browser.downloadProgress')).params.state === 'inProgress');
  })();
  const restore = await browser.job('Download');
  if (restore.outcome === 'done') await saved;
  const status = await browser.run('return (await find("tape-status")).shadowRoot.textContent');
  results[route] = { backup, restore, status };
  await browser.run('(await find("button", "Disconnect")).click(); await find("button", "Use a")');
}
console.log(JSON.stringify(results));
await browser.stop();
await helper.close();
