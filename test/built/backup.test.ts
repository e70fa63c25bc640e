import { expect, test } from 'vitest';
import { noise, Workspace } from './workspace.js';

const FILES = {
  'home/photos/cat.jpg': noise(300_000),
  'home/photos/trip/Привет мир.txt': 'hello',
  'notes.txt': 'notes',
};

test('backs up, appends, lists, verifies and restores', async () => {
  const space = new Workspace(FILES);
  await space.ok('mkdir home/photos/empty; ln -s cat.jpg home/photos/link');
  expect(await space.run('tape backup home/photos --label Photos --verify')).toEqual({
    status: 0,
    stdout: expect.stringMatching(/^Wrote backup "Photos" .* file 0: 6 entries .*\nVerified/),
    stderr: '',
  });
  expect(await space.json('tape backup notes.txt --json')).toMatchObject({ file: 2, entries: 1 });

  const { complete, files } = await space.json('tape list --json');
  expect(complete).toBe(true);
  expect(files).toMatchObject([0, 1, 2, 3].map((number) => ({ number, format: 'tar' })));
  expect(files[0].entries).toContainEqual(
    expect.objectContaining({ path: 'photos/cat.jpg', type: 'file', size: 300_000 }),
  );
  expect(await space.ok('tape list')).toMatch(/^ {2}l +0 .* photos\/link -> cat\.jpg$/m);
  expect(await space.ok('tape list --brief')).not.toContain('cat.jpg');
  expect(await space.ok('tape verify --file 0')).toContain('every SHA-256 matches');

  await space.ok('tape restore --to all --file 0; diff -r --no-dereference home all');
  await space.ok('tape restore --to newest');
  expect(space.names('newest')).toEqual(['notes.txt']);
  await space.ok('tape restore --to some --file 0 photos/trip/');
  expect(space.names('some/photos')).toEqual(['trip']);
});

test('tar and sha256sum alone restore and check what `read` gives', async () => {
  const space = new Workspace(FILES);
  const checked = await space.ok(`
    tape backup home; mkdir out
    tape read --file 0 | tar -xiC out
    tape read --file 1 | tar -xiC out
    cd out; sha256sum -c SHA256SUMS`);
  expect(checked).toContain('home/photos/cat.jpg: OK');
});

test('restore replaces a file only on request', async () => {
  const space = new Workspace({ a: 'on tape', 'out/a': 'mine' });
  expect(await space.run('tape backup a; tape restore --to out')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('--replace'),
  });
  expect(space.text('out/a')).toBe('mine');
  await space.ok('tape restore --to out --replace');
  expect(space.text('out/a')).toBe('on tape');
});

test('a file that differs from its checksum is named, and fails verify and restore', async () => {
  const space = new Workspace({ 'd/bad': 'the true text', 'd/good': 'good' });
  await space.ok('tape backup d; LC_ALL=C sed -i "s/the true text/the fake text/" t.tap');
  for (const args of ['verify', 'restore --to out']) {
    const { status, stderr } = await space.run(`tape ${args}`);
    expect([status, stderr]).toEqual([1, expect.stringMatching(/^d\/bad: .*INCOMPLETE/s)]);
  }
  expect([space.has('out/d/bad'), space.has('out/d/good')]).toEqual([false, true]);
});

test('a write-protected cartridge gives one plain sentence', async () => {
  const space = new Workspace({ 't.tap': '', a: 'a' });
  for (const args of ['backup a', 'backup a --overwrite --yes', 'write < a']) {
    expect(await space.run(`tape --write-protect ${args}`)).toEqual({
      status: 1,
      stdout: '',
      stderr: 'The cartridge is write-protected.\n',
    });
  }
});

test('--overwrite names what would be lost, and with no terminal needs --yes', async () => {
  const space = new Workspace({ a: 'a', b: 'b' });
  await space.ok('tape backup a --label Precious');
  const before = space.sum('t.tap');
  expect(await space.run('echo yes | tape backup b --overwrite')).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/Precious.*no terminal.*--yes/s),
  });
  expect(space.sum('t.tap')).toBe(before);
  expect(await space.json('tape backup b --overwrite --yes --json')).toMatchObject({ file: 0 });
  expect((await space.json('tape list --json')).files).toHaveLength(2);
});

test('a block size past the transport’s limit is refused before any write', async () => {
  const space = new Workspace({ a: 'a' });
  expect(await space.run('tape --max-transfer 120k backup a --block-size 256k')).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/122,?880/),
  });
  expect(space.read('t.tap')).toHaveLength(0);
});

test('a folder that holds the image does not swallow it', async () => {
  const space = new Workspace({ a: 'a' });
  await space.ok('tape backup .; tape backup .; tape restore --to ../out');
  expect(space.names('../out/work')).toEqual(['a']);
});

test('a name that is not UTF-8 can be given as an argument', async () => {
  const space = new Workspace();
  await space.ok(String.raw`
    echo acute > $'caf\xe9'; echo grave > $'caf\xe8'
    tape backup caf*; tape restore --to out $'caf\xe9'; cmp $'caf\xe9' out/*`);
  expect(await space.ok('tape list')).toContain('caf\\xe9');
});

test('a backup spans the images that --next-volume names, and asks for them again', async () => {
  const space = new Workspace({ 'd/big': noise(2_500_000) });
  const rest = '--next-volume 2.tap --next-volume 3.tap';
  const report = await space.json(`tape --capacity 1M backup d ${rest} --verify --json`);
  expect(report).toMatchObject({ volumes: 3, verification: { complete: true } });

  expect(await space.run('tape restore --to part')).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/Volume 2 is needed.*--next-volume/),
  });
  expect(space.has('part/d/big')).toBe(false);
  const { status, stderr } = await space.run(`tape restore --to out --next-volume 3.tap ${rest}`);
  expect([status, stderr]).toEqual([0, expect.stringMatching(/volume 3.*Loaded 2\.tap/s)]);
  expect(space.sum('out/d/big')).toBe(space.sum('d/big'));
});

test('a full cartridge with no next volume fails the backup', async () => {
  const space = new Workspace({ big: noise(2_000_000) });
  expect(await space.run('tape --capacity 1M backup big')).toMatchObject({
    status: 1,
    stdout: '',
    stderr: expect.stringContaining('incomplete'),
  });
  expect(await space.ok('tape list')).toMatch(/incomplete/i);
});
