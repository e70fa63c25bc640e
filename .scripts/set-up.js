// Runs before anything is installed, so it imports only Node's own modules.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { locate } from './programs.js';
import { fail, inRoot, npm } from './run.js';

/** Standard output stays free for the command that follows the set-up. */
const TO_STDERR = { stdio: ['ignore', 2, 2] };
const BUILD_INPUTS = ['src', 'demo', '.config', 'package.json', 'tsconfig.json', 'vite.config.ts'];
const BUILD_STAMP = inRoot('node_modules/.cache/last-build');

const readJson = (path) => JSON.parse(readFileSync(inRoot(path), 'utf8'));

function isInstalled([folder, { version, optional }]) {
  if (folder === '' || optional) return true;
  const manifest = join(folder, 'package.json');
  return existsSync(inRoot(manifest)) && readJson(manifest).version === version;
}

export function installDependencies() {
  if (Object.entries(readJson('package-lock.json').packages).every(isInstalled)) return;
  console.error('Installing dependencies.');
  npm(['ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund'], TO_STDERR);
}

function lastChange(path) {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isDirectory()) return stats?.mtimeMs ?? 0;
  const names = readdirSync(path).filter((name) => name !== 'dist');
  return Math.max(stats.mtimeMs, ...names.map((name) => lastChange(join(path, name))));
}

export function build() {
  console.error('Building.');
  npm(['run', '--silent', 'build'], TO_STDERR);
  mkdirSync(dirname(BUILD_STAMP), { recursive: true });
  writeFileSync(BUILD_STAMP, '');
}

export function buildIfChanged() {
  const built = existsSync(inRoot('dist/cli.js')) ? lastChange(BUILD_STAMP) : 0;
  if (BUILD_INPUTS.some((path) => lastChange(inRoot(path)) > built)) build();
}

function aptGet(args) {
  const command = ['env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get', '-qq', ...args];
  const [program, ...rest] = process.getuid() === 0 ? command : ['sudo', '-n', ...command];
  spawnSync(program, rest, TO_STDERR);
}

/** `programs` maps each program that is needed to its Debian package. */
export function installPrograms(programs) {
  const missing = () => Object.keys(programs).filter((program) => !locate(program));
  const packages = () => [...new Set(missing().map((program) => programs[program]))];
  if (missing().length > 0 && locate('apt-get')) {
    console.error(`Installing ${packages().join(', ')}.`);
    aptGet(['update']);
    aptGet(['install', '-y', '--no-install-recommends', ...packages()]);
  }
  if (missing().length > 0) {
    fail(
      `These programs are needed, and could not be installed: ${missing().join(', ')}.\n` +
        `On Debian, run: sudo apt-get install ${packages().join(' ')}`,
    );
  }
}
