import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { virtualDrive } from '../../src/node/helper/index.js';
import { launchBrowser } from '../support/browser.js';
import { backUp, button, downloadOf, openTab, pickFiles, runJob } from '../support/console.js';
import { showContents, startBackup, watchJob } from '../support/console.js';
import { runningHelper } from '../support/helper.js';
import { checkScreen, newPage, ROOT, seeText, sha256 } from './harness.js';
import { temporaryFolder, useBrowser } from './harness.js';

useBrowser();

const FILES = { 'film.mov': randomBytes(2_000_000), 'notes/Café.txt': Buffer.from('espresso') };

async function serve() {
  const inside = Object.entries(FILES).map(([path, bytes]) => [`data/work/${path}`, bytes]);
  const top = realpathSync(temporaryFolder(Object.fromEntries(inside)));
  const data = join(top, 'data');
  const { url } = await runningHelper({
    drives: virtualDrive(join(top, 't.tap'), { capacity: 1_500_000 }),
    ...{ folders: [data], catalogue: join(top, 'catalogue'), history: join(top, 'history') },
    pages: join(ROOT, 'dist/console'),
  });
  return { url, data };
}

test("a spanning backup of the helper's folder outlives its browser", async () => {
  const { url, data } = await serve();
  const first = await launchBrowser([]);
  onTestFinished(() => first.close());
  const starter = await first.newPage();
  await starter.goto(url);
  await button(starter, 'Choose on the helper’s computer').click();
  await button(starter, `Open ${data}`).click();
  await starter.getByLabel('work', { exact: true }).check();
  await starter.getByLabel('Name of this backup').fill('Nightly');
  await starter.getByLabel('Read it back').uncheck();
  await startBackup(starter);
  await seeText(starter, 'This job goes on if you close this tab.');
  await first.close();

  const page = await newPage();
  await page.goto(url);
  await seeText(page, 't-2.tap');
  await checkScreen(page, 'helper-job');
  const goOn = () => runJob(page, () => button(page, 'Continue').click());
  expect(await goOn()).toMatchObject({ job: 'backup', outcome: 'done' });

  await button(page, 'Disconnect').waitFor();
  await showContents(page);
  await button(page, 'Restore on the helper’s computer').click();
  await button(page, `Open ${data}`).click();
  await page.getByLabel('New folder').fill('back');
  await checkScreen(page, 'helper-restore');
  await button(page, 'Restore here').click();
  expect(await goOn()).toMatchObject({ job: 'restore', outcome: 'done' });
  for (const [path, bytes] of Object.entries(FILES)) {
    expect(sha256(readFileSync(join(data, 'back/work', path)))).toBe(sha256(bytes));
  }

  await button(page, 'Disconnect').waitFor();
  await openTab(page, 'Rescue');
  await button(page, 'Save on the helper’s computer').click();
  await button(page, `Open ${data}`).click();
  await runJob(page, () => button(page, 'Save here').click());
  expect(existsSync(join(data, 'tape.tap'))).toBe(true);

  await button(page, 'Disconnect').waitFor();
  await openTab(page, 'History');
  await seeText(page, 'Backup finished · Nightly');
  await openTab(page, 'Catalogue');
  await button(page, 'Browse t-2.tap').click();
  await page.locator('tape-catalogue').getByText('film.mov').waitFor();
  await checkScreen(page, 'catalogue-browse');
});

test("a page's own backup feeds the helper's catalogue, and a match leads to its restore", async () => {
  const { url } = await serve();
  const page = await newPage();
  // A catalogue as the first release stored it.
  await page.goto(new URL('/none', url).href);
  await page.evaluate(async () => {
    const opening = indexedDB.open('webusb-tape-catalogue', 1);
    opening.onupgradeneeded = () => {
      const tape = { id: 'chip:A:1:0', name: 'Old box', medium: '', complete: true, entryCount: 1 };
      opening.result
        .createObjectStore('tapes', { keyPath: 'id' })
        .put({ ...tape, seenAt: '2025-01-01T00:00:00.000Z' });
      opening.result
        .createObjectStore('pages')
        .put({ number: 0, title: 'Old', entries: [{ path: 'will.pdf', size: 5 }] }, [tape.id, 0]);
    };
    await new Promise((resolve) => (opening.onsuccess = resolve));
  });
  await page.goto(url);
  await button(page, 'Disconnect').waitFor();
  await backUp(page, { 'a.txt': 'first', 'wanted.txt': 'this one' }, 'Papers');

  // The helper's virtual drive takes a new image when it is full.
  await pickFiles(page, { 'film.mov': FILES['film.mov'] });
  await page.getByLabel('Read it back').uncheck();
  const ended = await watchJob(page);
  await startBackup(page);
  await button(page, 'Continue').click();
  expect((await ended()).summary).toContain('2 virtual cartridges');

  await openTab(page, 'Catalogue');
  await button(page, 'Import it into this computer’s').click();
  await seeText(page, 'Imported 1 cartridge');
  await page.close();

  const other = await newPage();
  await other.goto(url);
  await button(other, 'Disconnect').waitFor();
  await openTab(other, 'Catalogue');
  const search = other.getByPlaceholder('Which cartridge');
  await search.fill('will');
  await seeText(other, 'on Old box');
  await search.fill('film');
  await seeText(other, 'on t.tap and t-2.tap');
  await checkScreen(other, 'catalogue-matches');
  await search.fill('wanted');
  await button(other, 'Restore wanted.txt').click();
  await seeText(other, '1 item selected');
  const { name, bytes } = await downloadOf(other, () => button(other, 'Download').click());
  expect([name, String(bytes)]).toEqual(['wanted.txt', 'this one']);
});

test("a dry run names what remains of the helper's folder", async () => {
  const { url, data } = await serve();
  const page = await newPage();
  await page.goto(url);
  await button(page, 'Choose on the helper’s computer').click();
  await button(page, `Open ${data}`).click();
  await page.getByLabel('work', { exact: true }).check();
  await page.locator('tape-backup').getByText('More options').click();
  await page.getByLabel('Leave out (one').fill('notes/');
  const { summary } = await runJob(page, () => button(page, 'Dry run').click());
  expect(summary).toMatch(/2 entries .* does not fit/);
  const names = page.getByRole('list', { name: 'What would be written' }).getByRole('listitem');
  await names.first().waitFor();
  expect(await names.allInnerTexts()).toEqual(['work/', 'work/film.mov']);
  await button(page, 'Disconnect').waitFor();
  expect(await page.getByLabel('Leave out (one').inputValue()).toBe('notes/');
});

test("a list chooses among the helper's files", async () => {
  const { url, data } = await serve();
  const page = await newPage();
  await page.goto(url);
  await button(page, 'Choose on the helper’s computer').click();
  const buffer = Buffer.from(`\ufeff${join(data, 'work/notes/Café.txt')}\r\n`, 'utf16le');
  await page
    .locator('input[name=list]')
    .setInputFiles({ name: 'wanted.txt', mimeType: 'text/plain', buffer });
  await seeText(page, 'Chosen: 1 path from wanted.txt');
  await checkScreen(page, 'helper-list');
  const { summary } = await runJob(page, () => button(page, 'Back up 1 item').click());
  expect(summary).toMatch(/^“wanted.txt” \(8 bytes/);
});
