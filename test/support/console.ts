// Drives the elements in a page as a user would.
import { readFileSync } from 'node:fs';
import type { Page } from 'playwright-core';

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

export function pickFiles(page: Page, files: Record<string, Uint8Array | string>) {
  return page.locator('tape-backup input[name=files]').setInputFiles(
    Object.entries(files).map(([name, content]) => ({
      name,
      mimeType: 'application/octet-stream',
      buffer: Buffer.from(content),
    })),
  );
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
