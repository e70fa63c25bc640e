import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { labFolder, runInLab } from './lab.js';

const PORT = 8273;
/** Stands in for the chooser. The helper's page is on 127.0.0.1, and is granted nothing. */
const POLICY = JSON.stringify({
  WebUsbAllowDevicesForUrls: [
    { devices: [{ vendor_id: 0x46f4, product_id: 1 }], urls: [`http://localhost:${PORT}`] },
  ],
});

test.each([
  { route: 'helper', flags: [], shown: 'Through the helper' },
  { route: 'direct', flags: ['--vendor-class'], shown: 'Directly, over WebUSB' },
])('Chromium backs up and restores a file: $shown', async ({ route, flags, shown }) => {
  const folder = labFolder();
  const content = randomBytes(1_200_000);
  writeFileSync(join(folder, `${route}.bin`), content);
  const run = await runInLab(
    `mkdir -p /etc/chromium/policies/managed
    echo '${POLICY}' >/etc/chromium/policies/managed/tape.json
    step page node "$ROOT/test/lab/browser-guest.js" ${PORT} ${route}`,
    { folder, flags, timeoutSeconds: 540 },
  );
  onTestFinished(run.remove);
  const { status, stdout, stderr } = run.step('page');
  expect(status, stderr).toBe(0);
  expect(JSON.parse(stdout)[route]).toMatchObject({
    backup: { outcome: 'done', summary: expect.stringContaining('read back and checked') },
    restore: { outcome: 'done' },
    status: expect.stringMatching(new RegExp(`IET VIRTUAL-TAPE.*${shown}`, 's')),
  });
  expect(readFileSync(join(folder, route, `${route}.bin`)).equals(content)).toBe(true);
});
