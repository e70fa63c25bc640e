import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { codeBlocks } from '../support/docs.js';
import { noise, ROOT, Workspace } from './workspace.js';

const FILES = {
  't.tap': '',
  'photos/cat.jpg': noise(100_000),
  'notes.txt': 'notes',
  'videos/film.mkv': noise(2_500_000),
};

/** The page's examples, with a virtual drive in place of the attached one. */
const examples = (page: string) =>
  codeBlocks(page, 'sh')
    .join('')
    .replace(/webusb-tape (?!--virtual)/g, 'tape ');

test('the examples in "Your first backup" run', async () => {
  const space = new Workspace(FILES);
  await space.ok(examples('docs/first-backup.md'));
  for (const folder of ['restored', 'rescued']) {
    expect(space.sum(`${folder}/photos/cat.jpg`)).toBe(space.sum('photos/cat.jpg'));
  }
});

test("the README's commands run", async () => {
  const space = new Workspace(FILES);
  const [, commands] = codeBlocks('README.md', 'sh');
  await space.ok(commands!.replaceAll('webusb-tape ', 'tape '));
  expect(space.sum('restored/photos/cat.jpg')).toBe(space.sum('photos/cat.jpg'));
});

test('the examples in "The command line" run', async () => {
  const space = new Workspace(FILES);
  await space.ok(examples('docs/command-line.md'));
  await space.ok(
    'diff -r photos restored/photos; diff -r videos restored/videos; cmp t.tap copy.tap',
  );
  expect(await space.ok('tar -tzf photos.tar.gz')).toBe('photos/\nphotos/cat.jpg\n');
  expect(JSON.parse(space.text('tape.json')).files[0].backup.label).toBe('Weekly');
});

test('"The command line" names every option that the help does', async () => {
  const commands = 'serve backup list restore verify write read image write-image';
  const help = await new Workspace().ok(
    `for name in ${commands}; do webusb-tape $name --help; done`,
  );
  const options = new Set(help.match(/--[a-z-]+/g));
  const page = readFileSync(`${ROOT}/docs/command-line.md`, 'utf8');
  expect([...options].filter((option) => !page.includes(option))).toEqual([]);
  expect(options).toContain('--allow-gaps');
});
