// Runs in the guest: holds the drive through a helper, and tries to open it from this process too.
import WebSocket from 'ws';
import { TapeDrive } from '../../dist/index.js';
import { openUsbDrive } from '../../dist/node.js';
import { HelperClient } from '../../dist/transports.js';

const helper = await HelperClient.connect(process.argv[2], { WebSocket });
const offered = (await helper.list()).drives.map(({ id }) => id);
const drive = await TapeDrive.open(await helper.open(offered[0]));
const second = await openUsbDrive().catch((error) => error.message);
const first = (await drive.getStatus()).state;
await drive.close();
helper.close();
console.log(JSON.stringify({ offered, second, first }));
