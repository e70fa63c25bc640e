// `npm start`: the console, on an attached drive or else on a virtual one.
import { spawnSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { inRoot } from './run.js';
import { buildIfChanged, installDependencies } from './set-up.js';

const CLI = inRoot('dist/cli.js');

function dataFolder() {
  const { XDG_DATA_HOME, LOCALAPPDATA } = process.env;
  const bySystem = { win32: LOCALAPPDATA, darwin: join(homedir(), 'Library/Application Support') };
  const base = XDG_DATA_HOME || bySystem[process.platform] || join(homedir(), '.local/share');
  return join(base, 'webusb-tape');
}

function isDriveAttached() {
  const { status, stdout } = spawnSync(process.execPath, [CLI, 'drives', '--json']);
  return status === 0 && JSON.parse(stdout).drives.length > 0;
}

function virtualDrive() {
  mkdirSync(dataFolder(), { recursive: true });
  console.error('No tape drive is attached, so the console opens on a virtual drive.');
  return ['--virtual', join(dataFolder(), 'virtual.tap')];
}

/** npm passes a signal only to the shell that started this, which dies without passing it on. */
function stopWithParent(parent) {
  setInterval(() => process.ppid === parent || process.emit('SIGHUP'), 500).unref();
}

stopWithParent(process.ppid);
installDependencies();
buildIfChanged();

const args = process.argv.slice(2);
const needsNoChoice = args.some((arg) => /^(--drive|--virtual|--help|-h)(=|$)/.test(arg));
const drive = needsNoChoice || isDriveAttached() ? [] : virtualDrive();

// npm moved to the checkout; paths in the arguments are the caller's.
process.chdir(process.env.INIT_CWD ?? '.');
process.argv = [process.execPath, CLI, 'serve', ...drive, ...args];
await import(pathToFileURL(CLI).href);
