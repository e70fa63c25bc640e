import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { labFolder, runInLab, type LabRun } from './lab.js';

const SCRIPT = `
export CHROMIUM=$ROOT/test/lab/extension-browser
step extension timeout 420 node "$ROOT/test/lab/extension-guest.js"
step tar sh -c 'dd if=/dev/nst0 bs=1M status=none | tar -xO data.bin | cmp - data.bin'
/lib/systemd/systemd-udevd --daemon &>/dev/null
step helper timeout 90 node "$ROOT/test/lab/helper-guest.js"
step disk readlink "$LAB_DISK"/*:1.0/driver
`;

const data = randomBytes(1_200_000);
let run: LabRun;

function outputOf(name: string) {
  const { status, stdout, stderr } = run.step(name);
  expect(status, stderr).toBe(0);
  return stdout;
}

beforeAll(async () => {
  const folder = labFolder();
  writeFileSync(join(folder, 'data.bin'), data);
  run = await runInLab(SCRIPT, { folder, flags: ['--disk'] });
});
afterAll(() => run?.remove());

test('the extension backs up and restores on the lab drive, through the native host', () => {
  expect(JSON.parse(outputOf('extension'))).toMatchObject({
    status: expect.stringContaining('IET VIRTUAL-TAPE'),
    restore: { outcome: 'done' },
    backup: { outcome: 'done' },
  });
  expect(data.equals(readFileSync(join(run.folder, 'restored/data.bin')))).toBe(true);
});

test('Linux has the drive again once the console is left, and tar reads that backup', () => {
  expect(outputOf('tar')).toBe('');
});

test('a helper offers the drive and not the disk, and follows unplugging', () => {
  const drive = { id: '46f4:0001:LAB0001', name: 'IET VIRTUAL-TAPE', virtual: false };
  expect(JSON.parse(outputOf('helper'))).toMatchObject({
    first: { drives: [{ ...drive, inUse: false }], unreachable: [] },
    open: { drives: [{ ...drive, inUse: true }], unreachable: [] },
    back: [drive],
    block: 'data',
  });
  expect(outputOf('disk')).toContain('usb-storage');
});
