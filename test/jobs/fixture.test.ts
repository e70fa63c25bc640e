// These tapes were written by the first release. Never write them again: add new ones beside them.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { TapeDrive } from '../../src/index.js';
import { list, restore } from '../../src/jobs/index.js';
import { folderTarget } from '../../src/node/files/index.js';
import { openVirtualDrive } from '../../src/node/virtual/index.js';
import { bash, scratchFolder, snapshot } from '../support/tar.js';

const TREE = String.raw`
  umask 022; mkdir -p t/empty; seq 1500 > t/numbers; : > t/zero; ln t/numbers t/same
  ln -s numbers t/link; echo 1 > t/$'caf\xe9'; echo 2 > t/Привет; echo 3 > t/$'a\\b\nc'
  echo 4 > t/$(printf 'long%.0s' {1..40}); chmod 750 t/numbers
  find t -depth -exec touch -h -d @1234567890.5 {} +`;

async function withFixture(name: string) {
  const root = scratchFolder();
  // A virtual drive keeps its state beside the image.
  fs.cpSync(new URL('../fixtures', import.meta.url), root, { recursive: true });
  bash(root, `mkdir expected; cd expected; ${TREE}`);
  const device = await openVirtualDrive(join(root, name));
  const drive = await TapeDrive.open(device);
  onTestFinished(() => drive.close().then(() => device.dispose()));
  const nextCartridge = ({ volume }: { volume: number }) =>
    device.loadImage(join(root, `format-1-volume-${volume}.tap`)).then(() => true);
  const report = await restore(drive, folderTarget(join(root, 'out')), { nextCartridge });
  expect(report).toMatchObject({ problems: [], checksummed: true, backup: { label: 'Format 1' } });
  expect(snapshot(join(root, 'out'), '%T@')).toEqual(snapshot(join(root, 'expected'), '%T@'));
  return drive;
}

test('a tape of format version 1 is restored and listed', async () => {
  const [archive] = (await list(await withFixture('format-1.tap'))).files;
  expect(archive).toMatchObject({ backup: { status: 'complete' }, entries: { length: 10 } });
});

test('a spanned set of format version 1 is restored', () => withFixture('format-1-volume-1.tap'));
