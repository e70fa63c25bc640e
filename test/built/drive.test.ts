import { expect, test } from 'vitest';
import { Workspace } from './workspace.js';

test('status describes the drive, remembers its kind, and leaves the tape where it is', async () => {
  const space = new Workspace({ a: 'a' });
  await space.ok('tape backup a --profile lto --capacity 1G');
  const before = await space.json('webusb-tape status --json --virtual t.tap');
  expect(before).toMatchObject({
    drive: { family: 'lto', virtual: true },
    state: 'ready',
    cartridge: { capacity: 2 ** 30, writeProtected: false },
    position: { file: 2 },
  });
  const text = await space.ok('tape status --write-protect');
  expect(text).toMatch(/^Drive: .*\(virtual\)$/m);
  expect(text).toMatch(/^Write-protected: +yes$/m);
  expect((await space.json('tape --json status')).position).toEqual(before.position);
});

test('health gives a verdict, and shows what a drive cannot tell as unknown', async () => {
  const space = new Workspace({ 't.tap': '' });
  expect(await space.ok('tape health --profile lto')).toMatch(/^Verdict: +good\..*Loads: +\d/s);
  expect(await space.ok('tape health --profile travan')).toMatch(/^Cartridge memory: +unknown$/m);
  expect(await space.json('tape health --json')).toHaveProperty('cartridge', null);
});

test('drives and doctor show the virtual drive', async () => {
  const space = new Workspace({ 't.tap': '' });
  expect(await space.ok('tape drives')).toMatch(/^t\.tap .*\(virtual\)\n$/);
  expect(await space.ok('tape doctor')).toContain('Ready to use.');
});

test('a drive that is not attached is an empty list, a diagnosis, or an error', async () => {
  const space = new Workspace();
  const absent = 'webusb-tape --drive ffff:ffff:none';
  expect(await space.json(`${absent} drives --json`)).toEqual({ drives: [] });
  expect(await space.run(`${absent} doctor`)).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('USB'),
  });
  expect(await space.run(`${absent} status`)).toEqual({
    status: 1,
    stdout: '',
    stderr: expect.stringMatching(/^No USB tape drive was found/),
  });
});

test('--trace shows each command on standard error, and none of the data', async () => {
  const space = new Workspace({ private: 'a secret' });
  const { status, stdout, stderr } = await space.run('tape write --trace < private');
  expect([status, stdout]).toEqual([0, expect.stringMatching(/^Wrote tape file 0.*\n$/)]);
  expect(stderr).toMatch(
    /WRITE {2}\[0a 00 00 00 08 00\] {2}out 8 {2}[\d.]+ ms {2}SUCCESS {2}-> done/,
  );
  expect(stderr).not.toMatch(/secret|73 ?65 ?63/);
});

test('serve is the default: it prints the address, makes the image, and stops on SIGTERM', async () => {
  const space = new Workspace();
  const serve = space.start('webusb-tape', ['--virtual', 't.tap', '--port', '0', '--no-open']);
  await serve.sees('Ctrl-C');
  expect(serve.seen.stdout).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/#token=\w+\n$/);
  expect(await (await fetch(serve.seen.stdout)).text()).toContain('<tape-console');
  expect(space.has('t.tap')).toBe(true);
  serve.child.kill('SIGTERM');
  expect((await serve.done).status).toBe(0);
});

test('serve opens the browser at the address that it printed', async () => {
  const space = new Workspace({ browser: '#!/bin/sh\necho "$1" > opened\n' });
  await space.ok('chmod +x browser');
  space.env.BROWSER = space.path('browser');
  const serve = space.start('webusb-tape', ['serve', '--virtual', 't.tap', '--port', '0']);
  await serve.sees('Ctrl-C');
  await expect.poll(() => space.text('opened'), { timeout: 30_000 }).toBe(serve.seen.stdout);
});
