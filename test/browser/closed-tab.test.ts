import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { MemoryCartridge } from '../../dist/virtual.js';
import { backUp, button, restoreAsDownload } from '../support/console.js';
import { showContents, startBackup } from '../support/console.js';
import { helperConsole, newPage, sha256, temporaryFolder, useBrowser } from './harness.js';

const SLOW = {
  profile: { base: 'lto', bufferSize: 1 << 20 },
  streaming: { bytesPerSecond: 1e6, stopCostMs: 0 },
} as const;

useBrowser();

test('closing the tab in mid-backup leaves earlier backups whole and the drive free', async () => {
  const cartridge = new MemoryCartridge();
  const { page, device, url } = await helperConsole({ cartridge, ...SLOW });
  const first = randomBytes(500_000);
  await backUp(page, { 'first.bin': first }, 'First');
  const earlier = cartridge.files().map(sha256);
  const start = device.log.length;
  const since = () => device.log.slice(start).map(({ name }) => name);

  const film = join(temporaryFolder({ 'film.mov': new Uint8Array(100e6) }), 'film.mov');
  await page.locator('tape-backup input[name=files]').setInputFiles(film);
  await startBackup(page);
  await vi.waitFor(
    () => expect(since().filter((name) => name === 'WRITE').length).toBeGreaterThan(4),
    30_000,
  );
  await page.close();
  await vi.waitFor(() => expect(device.opened).toBe(false), 30_000);

  expect(since().slice(since().indexOf('WRITE'))).not.toContain('WRITE_FILEMARKS');
  expect(cartridge.files().slice(0, 2).map(sha256)).toEqual(earlier);

  const next = await newPage();
  await next.goto(url);
  await button(next, 'Disconnect').waitFor();
  expect(await backUp(next, { 'third.txt': 'third' }, 'Third')).toMatchObject({ outcome: 'done' });
  await showContents(next);
  await button(next, /^File 2: film.mov.*incomplete/).waitFor();
  await button(next, /^File 0: First/).click();
  expect(sha256((await restoreAsDownload(next)).bytes)).toBe(sha256(first));
});
