// Runs in the guest: unplugs the drive in mid-write, plugs it in again, and prints what it saw.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { TapeDrive } from '../../dist/index.js';
import { openUsbDrive, watchDrives } from '../../dist/node.js';

const run = promisify(execFile);
const seen = { lists: [] };
let changed;
const nextChange = () => new Promise((resolve) => (changed = resolve));
const stop = watchDrives((drives) => {
  seen.lists.push(drives.map(({ id }) => id));
  changed();
});
await nextChange();

const drive = await TapeDrive.open(await openUsbDrive());
await drive.rewind();
const gone = nextChange();
const writing = (async () => {
  for (;;) await drive.writeBlock(new Uint8Array(4096));
})().catch((error) => (seen.failure = error.status));
await run('unplug');
await Promise.all([writing, gone]);

await Promise.all([nextChange(), run('plug')]);
await drive.reconnect(await openUsbDrive());
seen.writeAfterwards = await drive.writeBlock(new Uint8Array(4096)).catch((error) => error.status);
await drive.rewind();
seen.state = (await drive.getStatus()).state;
stop();
console.log(JSON.stringify(seen));
// Leaves without closing, so that the exit hook must give the drive back.
process.exit();
