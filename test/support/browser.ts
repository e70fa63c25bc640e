import { chromium } from 'playwright-core';
import { CHROMIUM, locate } from '../../.scripts/programs.js';

/** Keep the browser off the network: the tests need nothing beyond loopback. */
export const CHROMIUM_FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

/** The browser named by CHROMIUM, else the first on PATH. With none, the test fails. */
export function findChromium(): string {
  const found = locate(CHROMIUM);
  if (found) return found;
  throw new Error(
    `The browser tests need Chromium, and found no ${CHROMIUM}. ` +
      'Install it (on Debian: apt-get install chromium), ' +
      'or set CHROMIUM to the path of a Chromium or Chrome program.',
  );
}

export function launchBrowser(flags: string[] = []) {
  return chromium.launch({ executablePath: findChromium(), args: [...CHROMIUM_FLAGS, ...flags] });
}

/** A browser with a profile on disk, which extensions and lasting storage need. */
export function launchProfile(profile: string, flags: string[] = []) {
  return chromium.launchPersistentContext(profile, {
    executablePath: findChromium(),
    args: [...CHROMIUM_FLAGS, ...flags],
    ignoreDefaultArgs: ['--disable-extensions'],
  });
}
