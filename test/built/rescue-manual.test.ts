import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { codeBlocks } from '../support/docs.js';
import { archiveOf, inBlocks, noise } from '../support/tar.js';
import { ROOT, simh, Workspace } from './workspace.js';

const archive = archiveOf([
  { path: 'caf\udce9', data: noise(30_000) },
  { path: 'letter', data: 'Dear Sir' },
]);
const blocks = inBlocks(archive, 10240).map((block) => Buffer.from(block));
const damaged = simh(blocks[0]!, { bad: blocks[1]! }, ...blocks.slice(2), 'filemark');

/** The page's examples, with a virtual drive in place of the attached one. */
const [image, look, salvage, writeBack] = codeBlocks('docs/rescue.md', 'sh').map((block) =>
  block.replace(/webusb-tape (?!--virtual)/g, 'tape '),
);

test('the examples for a sound tape run', async () => {
  const other = gzipSync('not a tar');
  const space = new Workspace({ 't.tap': simh(...blocks, 'filemark', other, 'filemark') });
  await space.ok(
    `${image}${look}mv t.tap first.tap; rm -f t.tap.*; ${writeBack}cmp t.tap first.tap`,
  );
  expect(space.names('restored')).toEqual(['café', 'letter']);
  expect(space.read('file1.raw')).toEqual(other);
});

test('the examples for a damaged tape run', async () => {
  const space = new Workspace({ 't.tap': damaged });
  expect(await space.ok(salvage!)).toMatch(
    /There are gaps[^]*files were hit[^]*Blocks are missing/,
  );
  expect(space.names('salvaged')).toEqual(['caf\ufffd.damaged', 'letter']);
  expect(space.read('salvaged.raw').length).toBe(archive.length - 10240);
});

test('the program runs', async () => {
  const main = `
    import { TapeDrive } from 'webusb-tape';
    import { MemoryCartridge, VirtualTapeDrive } from 'webusb-tape/virtual';
    import { rescue } from './rescue.mjs';
    const cartridge = new MemoryCartridge({ records: [new Uint8Array(9), { kind: 'bad' }] });
    const drive = await TapeDrive.open(new VirtualTapeDrive({ cartridge }));
    console.log(...(await rescue(drive, 'old.tap')));
    await drive.close();`;
  const space = new Workspace({
    'main.mjs': main,
    'rescue.mjs': codeBlocks('docs/rescue.md', 'js')[0]!,
  });
  const script = `mkdir node_modules; ln -s '${ROOT}' node_modules/webusb-tape; node main.mjs`;
  expect(await space.ok(script)).toMatch(/^file 0, block 1: .*could not be read/);
});
