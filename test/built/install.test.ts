import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { noise, ROOT, Workspace } from './workspace.js';

const TIMEOUT_MS = 600_000;
const INSTALL = 'npm install --prefer-offline --no-audit --no-fund';

const CONSUMER = `
import { TapeDrive, TapeError, TapeStatus } from 'webusb-tape';
import * as elements from 'webusb-tape/elements';
import { list } from 'webusb-tape/jobs';
import { findDrives } from 'webusb-tape/node';
import { HelperClient } from 'webusb-tape/transports';
import { VirtualTapeDrive } from 'webusb-tape/virtual';

const device: USBDevice = new VirtualTapeDrive();
const drive = await TapeDrive.open(device);
await drive.writeBlock(new Uint8Array(80));
await drive.writeMarks({ type: 'filemarks', count: 1 });
const { files } = await list(drive);
await drive.close();
const status: TapeStatus = new TapeError(TapeStatus.NO_MEDIA, '').status;
console.log(files[0]?.size, status, typeof findDrives, typeof HelperClient, typeof elements);

// @ts-expect-error: were the declarations missing or loose, this would pass.
export const wrong = () => drive.writeBlock('text');
`;

/** The checkout as a fresh clone would have it, with the changes that are not yet committed. */
function copySources(to: string) {
  const listing = execFileSync('git', ['ls-files', '-zco', '--exclude-standard'], { cwd: ROOT });
  for (const name of String(listing).split('\0')) {
    if (name && existsSync(join(ROOT, name))) cpSync(join(ROOT, name), join(to, name));
  }
}

function consumerSpace() {
  const space = new Workspace({
    'app/package.json': '{ "private": true, "type": "module" }',
    'app/main.ts': CONSUMER,
    'app/data/file': noise(200_000),
  });
  // What `npm test` put in the environment would lead npm and Vite back to this checkout.
  for (const name of Object.keys(space.env)) {
    if (/^(npm_(package|lifecycle|config_local_prefix)|INIT_CWD|NODE_ENV|VITEST)/.test(name))
      delete space.env[name];
  }
  copySources(space.path('clone'));
  return space;
}

async function expectWorkingInstall(space: Workspace) {
  const command = 'node_modules/.bin/webusb-tape --virtual t.tap';
  await space.ok(`cd app; ${command} backup data; ${command} restore --to out`);
  expect(space.sum('app/out/data/file')).toBe(space.sum('app/data/file'));

  const args = ['--virtual', 'app/t.tap', 'serve', '--no-open', '--port', '0'];
  const serve = space.start(space.path('app/node_modules/.bin/webusb-tape'), args);
  await serve.sees('Ctrl-C');
  expect(await (await fetch(serve.seen.stdout)).text()).toContain('<tape-console');
}

test(
  'in a fresh clone `npm start` sets itself up, and what `npm pack` makes there works',
  async () => {
    const space = consumerSpace();
    const start = space.start('npm', [
      'start',
      '--prefix',
      'clone',
      '--silent',
      '--',
      '--no-open',
      '--port',
      '0',
    ]);
    await start.sees('Ctrl-C', TIMEOUT_MS);
    expect(start.seen.stderr).toMatch(/Installing dependencies.*Building/s);
    expect(await (await fetch(start.seen.stdout)).text()).toContain('<tape-console');
    const { drives } = await space.json('webusb-tape drives --json');
    expect(start.seen.stderr.includes('This is a virtual drive')).toBe(drives.length === 0);
    start.child.kill('SIGTERM');
    await start.done;

    const { devDependencies } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
    await space.ok(`
      (cd clone; npm pack --ignore-scripts --pack-destination ..)
      cd app; ${INSTALL} ../webusb-tape-*.tgz '@types/node@${devDependencies['@types/node']}'`);
    await expectWorkingInstall(space);
    const tsc = `${ROOT}/node_modules/.bin/tsc --strict --module nodenext --types node main.ts`;
    expect(await space.ok(`cd app; ${tsc}; node main.js`)).toBe(
      '80 NO_MEDIA function function object\n',
    );
  },
  TIMEOUT_MS,
);

test(
  'installed from a git URL, it builds itself, backs up and restores',
  async () => {
    const space = consumerSpace();
    await space.ok(`
      git init -q clone; git -C clone add -A
      git -C clone -c user.name=test -c user.email=test@example.com -c commit.gpgsign=false commit -qm test
      cd app; ${INSTALL} git+file://${space.path('clone')}`);
    await expectWorkingInstall(space);
  },
  TIMEOUT_MS,
);
