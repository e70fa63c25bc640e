import { randomBytes } from 'node:crypto';
import type { Page } from 'playwright-core';
import { expect, test } from 'vitest';
import { MemoryCartridge } from '../../dist/virtual.js';
import {
  backUp,
  button,
  downloadOf,
  openTab,
  restoreAsDownload,
  runJob,
  showContents,
} from '../support/console.js';
import {
  answerPickers,
  checkScreen,
  helperConsole,
  seeText,
  sha256,
  staticConsole,
  sumsInArchive,
  sumsInPickedFolder,
  sumsOf,
  useBrowser,
} from './harness.js';
import { blocksOf, tarOf } from './tapes.js';

useBrowser();

const choose = (page: Page, input: string, name: string, buffer: Buffer) =>
  page.locator(`input[name=${input}][type=file]`).setInputFiles({ name, mimeType: '', buffer });

test.each(['tap', 'aws'])(
  'a tape goes to a .%s image, which opens and writes back',
  async (format) => {
    const files = { 'report.txt': randomBytes(30_000), 'data.bin': randomBytes(50_000) };
    const raw = randomBytes(700);
    const records = [...blocksOf(tarOf(files)), 'filemark', raw, 'filemark'] as const;
    const { page, device } = await helperConsole({ cartridge: new MemoryCartridge({ records }) });
    const layout = device.cartridge!.layout();
    await openTab(page, 'Rescue');
    await page.getByLabel('Format').selectOption(format);
    const image = await downloadOf(page, () =>
      runJob(page, () => button(page, 'Download image').click()),
    );
    expect(image.name).toBe(`tape.${format}`);

    await answerPickers(page);
    const toFolder = () => runJob(page, () => button(page, 'Save to a folder').click());
    expect(await toFolder()).toMatchObject({ outcome: 'done' });
    expect((await toFolder()).summary).toContain('is in that folder already');
    expect(await sumsInPickedFolder(page)).toEqual({
      [image.name]: sha256(image.bytes),
      [`${image.name}.json`]: expect.any(String),
    });

    device.insert(new MemoryCartridge());
    await choose(page, 'source', image.name, image.bytes);
    expect(await runJob(page, () => button(page, 'Write to tape').click())).toMatchObject({
      outcome: 'done',
    });
    expect(device.cartridge!.layout()).toBe(layout);

    await button(page, 'Disconnect').click();
    await choose(page, 'image', 'notes.tap', Buffer.from('This is not an image of anything.'));
    await page.getByRole('alert').getByText('notes.tap').waitFor();
    await runJob(page, () => choose(page, 'image', image.name, image.bytes));
    await seeText(page, 'Read-only');
    expect(await page.getByRole('tab', { name: 'Back up' }).count()).toBe(0);
    expect(sumsInArchive((await restoreAsDownload(page)).path)).toEqual(sumsOf(files));
    await button(page, /^File 1/).click();
    expect((await downloadOf(page, () => button(page, 'Save raw file').click())).bytes).toEqual(
      raw,
    );
  },
);

test('salvage gets the files around a bad block, and the picture shows the damage', async () => {
  const files = {
    before: randomBytes(15_000),
    hit: randomBytes(40_000),
    after: randomBytes(15_000),
  };
  const records: any[] = [...blocksOf(tarOf(files)), 'filemark'];
  records[3] = { kind: 'bad', data: records[3] };
  const { page } = await helperConsole({ cartridge: new MemoryCartridge({ records }) });
  await showContents(page);
  await button(page, /^File 0.*damaged/).waitFor();
  await page.locator('tape-restore').getByLabel('Salvage').check();
  const sums = sumsInArchive((await restoreAsDownload(page)).path);
  expect(sums).toMatchObject(sumsOf({ before: files.before, after: files.after }));
  expect(sums).not.toHaveProperty('hit');
  await seeText(page, /^hit: /);
  expect(await page.locator('tape-map .gap').count()).toBe(1);
  await checkScreen(page, 'salvage');

  await openTab(page, 'Rescue');
  const image = () => runJob(page, () => button(page, 'Download image').click());
  expect((await downloadOf(page, image)).name).toBe('tape.tap.incomplete');
  await checkScreen(page, 'rescue');
  await page.locator('tape-rescue').getByLabel('Salvage').check();
  expect(await image()).toMatchObject({ job: 'salvage', outcome: 'incomplete' });
});

test('the catalogue finds a file with no tape loaded, also in another browser', async () => {
  const page = await staticConsole();
  await button(page, 'Use a virtual drive').click();
  await backUp(page, { 'tax-2019.pdf': 'tax', 'Résumé.txt': 'cv' }, 'Papers');
  await button(page, 'Eject').click();
  await checkScreen(page, 'shelf');
  await button(page, 'Insert a new one').click();
  await backUp(page, { 'beach.jpg': 'sand' }, 'Photos');
  await button(page, 'Disconnect').click();
  await page.getByLabel('Name of the cartridge').last().fill('Blue box');
  await page.keyboard.press('Enter');
  await checkScreen(page, 'catalogue');
  const exported = await downloadOf(page, () => button(page, 'Export').click());

  const other = await staticConsole();
  await choose(other, 'catalogue', 'cut.json', exported.bytes.subarray(0, -20));
  await seeText(other, 'This file cannot be imported');
  await seeText(other, 'No cartridges yet');
  await choose(other, 'catalogue', exported.name, exported.bytes);
  await seeText(other, 'Imported 2 cartridges');
  const search = other.getByPlaceholder('Which cartridge has this file?');
  await search.fill('RE\u0301SUM');
  await seeText(other, 'on Blue box');
  await search.fill('beach');
  await seeText(other, 'on Cartridge 2');

  await search.fill('');
  await button(other, 'Forget Blue box').click();
  await seeText(other, 'its list of 2 files on “Blue box”');
  await button(other, 'Forget it').click();
  await search.fill('tax');
  await seeText(other, '0 matches');
});

test('a large raw file streams to disk, unless the cartridge changed while the picker was open', async () => {
  const block = randomBytes(1 << 20);
  const blocks = Array(10).fill(block);
  const cartridge = new MemoryCartridge({ records: [...blocks, 'filemark'] });
  const { page, device } = await helperConsole({ cartridge });
  await answerPickers(page);
  await showContents(page);
  const save = () => runJob(page, () => button(page, 'Save raw file').click());
  expect(await save()).toMatchObject({ outcome: 'done' });
  const saved = { 'tape-file-0.bin': sha256(Buffer.concat(blocks)) };
  expect(await sumsInPickedFolder(page)).toEqual(saved);

  await page.exposeFunction('swap', () =>
    device.insert(new MemoryCartridge({ records: [block, 'filemark'] })),
  );
  await page.evaluate(() => {
    const { showSaveFilePicker, swap } = window as any;
    Object.assign(window, {
      showSaveFilePicker: (options: any) => swap().then(() => showSaveFilePicker(options)),
    });
  });
  expect((await save()).summary).toBe('The cartridge may have been changed.');
  expect(await sumsInPickedFolder(page)).toEqual(saved);
});
