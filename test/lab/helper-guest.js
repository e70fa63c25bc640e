// Runs in the guest: what a helper's client sees of the drive as it is used, unplugged and plugged.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { WebSocket } from 'ws';
import { TapeDrive } from '../../dist/index.js';
import { startHelper } from '../../dist/node.js';
import { HelperClient } from '../../dist/transports.js';

const run = promisify(execFile);
const helper = await startHelper({ port: 0 });
const client = await HelperClient.connect(helper.url, { WebSocket });

/** Relies on the helper's events alone. */
function onceListed(count) {
  return new Promise((resolve) =>
    client.on('change', async () => {
      const { drives } = await client.list().catch(() => ({}));
      if (drives?.length === count) resolve(drives);
    }),
  );
}

const seen = { first: await client.list() };
const { id } = seen.first.drives[0];
const drive = await TapeDrive.open(await client.open(id));
seen.open = await client.list();

const gone = onceListed(0);
await run('unplug');
await gone;
const back = onceListed(1);
await run('plug');
seen.back = await back;
await drive.reconnect(await client.open(id));
await drive.rewind();
seen.block = (await drive.readBlock()).kind;
await helper.close();
console.log(JSON.stringify(seen));
