// Runs in the lab's guest: spans three cartridges through the library, and prints what happened.
import { execFileSync } from 'node:child_process';
import { TapeDrive } from '../../dist/index.js';
import { backup, list, restore } from '../../dist/jobs.js';
import { folderTarget, openUsbDrive, pathSource } from '../../dist/node.js';

const load = (name) => execFileSync('load-tape', [`${name}.img`]);
const drive = await TapeDrive.open(await openUsbDrive());
const refusals = [];

/** Leaves the old cartridge in at first, which the drive does not even notice. */
const carelessly = ({ volume, refused }) => {
  if (refused) refusals.push(refused);
  if (refused) load(volume);
  return true;
};
const carefully = ({ volume }) => (load(volume), true);

const made = await backup(drive, pathSource(['in/t']), { label: 'Set', nextCartridge: carelessly });
const listing = await list(drive);
const one = await restore(drive, folderTarget('one'), { paths: ['t/m'], nextCartridge: carefully });
const middle = await list(drive);
await drive.exclusive((tape) => tape.changeCartridge(() => void load(1)));
const all = await restore(drive, folderTarget('all'), { nextCartridge: carelessly });

await drive.exclusive((tape) => tape.changeCartridge(() => void load('single')));
await backup(drive, pathSource(['in/t/m']));
await drive.close();
console.log(JSON.stringify({ made, listing, one, middle, all, refusals }));
