// Runs in the guest: backs up data.bin through the extension, and downloads it into `restored`.
import { execSync } from 'node:child_process';
import { resolve } from 'node:path';
import { IN_THE_LAB, startChromium } from '../support/devtools.js';

const browser = await startChromium(IN_THE_LAB);
console.error('Chromium has started.');
// The extension may load a little after the browser has started.
do {
  await browser.open('chrome-extension://hhnnmjapekmggenondcknfacmpjkbobc/console.html');
} while (!(await browser.run('return location.protocol === "chrome-extension:"')));
const downloads = { behavior: 'allow', downloadPath: resolve('restored'), eventsEnabled: true };
await browser.send('Browser.setDownloadBehavior', downloads);
await browser.pick(resolve('data.bin'));
console.error('The console has a drive.');

const backup = await browser.job('Back up');
console.error(backup.summary);
const saved = (async () => {
  while ((await browser.next('Browser.downloadProgress')).params.state === 'inProgress');
})();
const restore = await browser.job('Download');
if (restore.outcome === 'done') await saved;
const status = await browser.run('return (await find("tape-status")).shadowRoot.textContent');
console.log(JSON.stringify({ backup, restore, status }));

// Leaving the console must give the drive back, with the browser still running.
await browser.open('about:blank');
execSync('timeout 60 sh -c "until mt -f /dev/nst0 rewind; do sleep 1; done"');
await browser.stop();
