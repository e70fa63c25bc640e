import { expect, test } from 'vitest';
import { noise, sha256, simh, Workspace } from './workspace.js';

const [A, B, C] = ['a', 'b', 'c'].map((letter) => Buffer.alloc(512, letter));

test('write appends a file or a pipe, and read gives back every byte', async () => {
  const space = new Workspace({ data: noise(3_000_001) });
  await space.ok('tape write < data; cat data | tape write --block-size 10240');
  await space.ok('tape read --file 0 | cmp data; tape read --file 1 > back; cmp data back');
  expect(await space.ok('tape list')).toContain('293 blocks of 10240, 9921 bytes');
  expect(await space.run('tape read --file 2')).toMatchObject({ status: 1, stdout: '' });
});

test('write says when a drive needs the last block padded', async () => {
  const space = new Workspace({ data: noise(1000) });
  expect(await space.run('tape --profile travan write < data')).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/^.*24 zero bytes.*\n$/),
  });
});

test('another program’s archive is restored, with names in its own encoding', async () => {
  const space = new Workspace();
  await space.ok(String.raw`echo x > $'caf\xe9'; tar -cz --format=gnu caf* | tape write`);
  expect(await space.ok('tape list --encoding latin1')).toContain('café');
  expect(await space.ok('tape verify')).toContain('no checksums');
  await space.ok('tape restore --to out --encoding latin1');
  expect(space.text('out/café')).toBe('x\n');
});

test('image and write-image carry a tape through AWS, block for block', async () => {
  const tape = simh(A, noise(999), 'filemark', 'filemark', B, 'filemark');
  const space = new Workspace({ 't.tap': tape });
  expect(await space.ok('tape image copy.aws')).toMatch(/^Saved copy\.aws: .*3 blocks/);
  expect((await space.run('tape image copy.aws')).status).toBe(1);
  await space.ok(
    'tape image copy.aws --replace; webusb-tape --virtual new.tap write-image copy.aws',
  );
  expect(space.sum('new.tap')).toBe(sha256(tape));

  const ontoAws = await space.run('webusb-tape --virtual copy.aws write-image new.tap');
  expect(ontoAws.stderr).toBe('An AWS image is never written to.\n');
  expect((await space.run('tape write-image new.tap --overwrite')).stderr).toContain('--yes');
  await space.ok('tape write-image new.tap --overwrite --yes; cmp t.tap new.tap');
});

test('an unreadable block stops read and image, and --salvage goes past it', async () => {
  const space = new Workspace({ 't.tap': simh(A, { bad: B }, C, 'filemark') });
  const read = (flags: string) => space.run(`tape read --file 0 ${flags}`);
  expect(await read('')).toMatchObject({ status: 1, stdout: `${A}` });
  expect(await read('--salvage')).toMatchObject({ status: 1, stdout: `${A}${C}` });
  expect((await read('--salvage --fill-gaps')).stdout).toBe(`${A}${'\0'.repeat(512)}${C}`);

  expect((await space.run('tape image plain.tap')).status).toBe(1);
  expect((await space.run('tape image saved.tap --salvage')).status).toBe(1);
  expect([space.has('plain.tap'), space.has('saved.tap')]).toEqual([false, true]);
  const writeBack = 'webusb-tape --virtual new.tap write-image saved.tap';
  expect((await space.run(writeBack)).stderr).toContain('--allow-gaps');
  await space.run(`${writeBack} --allow-gaps`);
  expect(space.read('new.tap')).toEqual(simh(A, C, 'filemark'));
});

test('restore --salvage names the file that a gap hit, and restores the rest', async () => {
  const space = new Workspace({ a: A, b: Buffer.concat([B, B]), c: C });
  await space.ok('tar -cb1 --format=ustar a b c > plain.tar');
  const archive = space.read('plain.tar');
  const blocks = Array.from({ length: archive.length / 512 }, (_, n) => {
    const block = archive.subarray(n * 512, (n + 1) * 512);
    return n === 3 ? { bad: block } : block;
  });
  space.write('t.tap', simh(...blocks, 'filemark'));
  const { status, stderr } = await space.run('tape restore --to out --salvage');
  expect([status, stderr]).toEqual([1, expect.stringMatching(/^b: /m)]);
  expect([space.text('out/a'), space.has('out/b'), space.text('out/c')]).toEqual([
    `${A}`,
    false,
    `${C}`,
  ]);
});

test('a damaged image is named as such, and never changed', async () => {
  const damaged = simh(A, 'filemark', B).subarray(0, -100);
  const space = new Workspace({ 't.tap': damaged, a: 'a' });
  const { status, stderr } = await space.run('tape backup a');
  expect([status, stderr]).toEqual([1, expect.stringContaining('damaged image is never written')]);
  expect(await space.ok('tape read --file 0')).toBe(`${A}`);
  expect(space.read('t.tap')).toEqual(damaged);
});

test.each([
  'write < t.tap',
  'read --file 0 >> t.tap',
  'image ./t.tap --replace',
  'write-image t.tap --overwrite --yes',
])('the loaded image is never its own source or destination: %s', async (args) => {
  const space = new Workspace({ 't.tap': simh(A, 'filemark') });
  expect((await space.run(`tape ${args}`)).status).toBe(2);
  expect(space.read('t.tap')).toEqual(simh(A, 'filemark'));
});
