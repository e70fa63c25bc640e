// Drives the elements in a page as a user would.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Page } from 'playwright-core';
import { onTestFinished } from 'vitest';

export const button = (page: Page, name: string | RegExp) =>
  page.getByRole('button', { name, exact: true });

export const openTab = (page: Page, name: string) => page.getByRole('tab', { name }).click();

/** Starts listening for the next job's end. `ended` gives that event's detail. */
export async function watchJob(page: Page) {
  const watcher = await page.evaluateHandle(() => ({
    ended: new Promise((resolve) =>
      document.addEventListener('tape-job-end', ({ detail }: any) => {
        const { job, outcome, title, summary } = detail;
        resolve({ job, outcome, title, summary });
      }),
    ),
  }));
  return () => watcher.evaluate((it) => it.ended) as Promise<Record<string, string>>;
}

/** Does `start`, and gives the outcome of the job that follows. */
export async function runJob(page: Page, start: () => Promise<unknown>) {
  const ended = await watchJob(page);
  await start();
  return ended();
}

/** By way of the disk: Playwright takes seconds to hand a page a few megabytes. */
export function pickFiles(page: Page, files: Record<string, Uint8Array | string>) {
  const folder = mkdtempSync(join(tmpdir(), 'picked-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  const paths = Object.entries(files).map(([name, content]) => {
    writeFileSync(join(folder, name), content);
    return join(folder, name);
  });
  return page.locator('tape-backup input[name=files]').setInputFiles(paths);
}

export const startBackup = (page: Page) => button(page, /^Back up \d/).click();

/** Needs `<tape-backup>` in view. */
export async function backUp(page: Page, files: Record<string, Uint8Array | string>, label = '') {
  await pickFiles(page, files);
  await page.getByLabel('Name of this backup').fill(label);
  return runJob(page, () => startBackup(page));
}

export async function downloadOf(page: Page, start: () => Promise<unknown>) {
  const [download] = await Promise.all([page.waitForEvent('download'), start()]);
  const path = await download.path();
  return { name: download.suggestedFilename(), path, bytes: readFileSync(path) };
}

/** Shows what the cartridge holds, reading it if need be. */
export async function showContents(page: Page) {
  if ((await page.locator('tape-console').count()) > 0) await openTab(page, 'Restore');
  const read = button(page, 'Read the cartridge');
  if (await read.isVisible()) await runJob(page, () => read.click());
}

/** The newest backup, or what is selected of it: one file as itself, more as a zip file. */
export async function restoreAsDownload(page: Page) {
  await showContents(page);
  return downloadOf(page, () => runJob(page, () => button(page, 'Download').click()));
}
