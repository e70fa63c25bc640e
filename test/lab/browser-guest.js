// Runs in the guest. By each route in turn, it backs up ROUTE.bin through the console, and downloads
// it again into the folder ROUTE. One browser serves both, since it is slow to start here.
import { execSync } from 'node:child_process';
import { resolve } from 'node:path';
import { combineDrives, startHelper } from '../../dist/node.js';
import { IN_THE_LAB, startChromium } from '../support/devtools.js';

const browser = await startChromium(IN_THE_LAB);

async function roundTrip(route, url) {
  await browser.open(url);
  const downloads = { behavior: 'allow', downloadPath: resolve(route), eventsEnabled: true };
  await browser.send('Browser.setDownloadBehavior', downloads);
  await browser.pick(resolve(`${route}.bin`));
  const backup = await browser.job('Back up');
  const saved = (async () => {
    while ((await browser.next('Browser.downloadProgress')).params?.state === 'inProgress');
  })();
  const restore = backup.outcome === 'done' ? await browser.job('Download') : undefined;
  if (restore?.outcome === 'done') await saved;
  const status = await browser.run('return (await find("tape-status")).shadowRoot.textContent');
  console.log(JSON.stringify({ backup, restore, status: status.replace(/\s+/g, ' ') }));
  await browser.run('(await find("button", "Disconnect")).click(); await find("button", "Use a")');
}

// With no token and no drives, this is only a server of static files.
const files = await startHelper({ port: Number(process.argv[2]), drives: combineDrives() });
await roundTrip('direct', `http://localhost:${files.port}/`);
await files.close();

// From here on it is an ordinary drive: of the mass-storage class, and held by Linux's drivers.
execSync(`umount "$LAB_DRIVE/descriptors" && modprobe -a usb_storage st sg &&
  until [ -e /dev/nst0 ]; do sleep 0.2; done`);
const helper = await startHelper({ port: 0 });
await roundTrip('helper', helper.url);
await helper.close();
await browser.stop();
