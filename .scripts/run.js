import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('..', import.meta.url));
export const inRoot = (...parts) => join(ROOT, ...parts);

export function fail(message) {
  console.error(message);
  process.exit(1);
}

/** Runs a program in the checkout, and ends this script if it fails. */
export function run(program, args, options = {}) {
  const { status, error } = spawnSync(program, args, { cwd: ROOT, stdio: 'inherit', ...options });
  if (error) fail(`Could not run ${program}: ${error.message}`);
  if (status !== 0) process.exit(status ?? 1);
}

export function npm(args, options) {
  // On Windows `npm` is a batch file, which only a shell can start.
  run('npm', args, { shell: process.platform === 'win32', ...options });
}

export function vitest(args, options) {
  run(process.execPath, [inRoot('node_modules/vitest/vitest.mjs'), 'run', ...args], options);
}
