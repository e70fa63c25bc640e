// The command line's side of incremental backups, and the manual's pages on them.
import * as fs from 'node:fs';
import { expect, test } from 'vitest';
import { codeBlocks } from '../support/docs.js';
import { noise, Workspace } from './workspace.js';

const FILES = { 'photos/cat.jpg': noise(50_000), 'photos/notes.txt': 'notes' };

test('the examples in "Incremental backups" run', async () => {
  const space = new Workspace(FILES);
  const script = codeBlocks('docs/incremental.md', 'sh').join('');
  const said = await space.ok(script.replaceAll('webusb-tape ', 'tape '));
  expect(said).toMatch(/so this is a full one.*Wrote incremental backup "Tuesday".*2 entries/s);
  expect(space.names('monday/photos')).toEqual(['cat.jpg']);
  const changed = await space.run('diff -r photos tuesday/photos; rm photos/cat.jpg; tape compare');
  expect(changed).toMatchObject({ status: 1, stdout: /^photos\/cat.jpg: It is not on disk/ });
  expect(await space.ok('tape list --at 2999-01-01 "*.txt"')).toMatch(/Tuesday.*caption.txt\n$/s);
  expect(await space.run('tape list "*.png"')).toMatchObject({ status: 1, stdout: '' });
  expect((await space.run('tape list --label Tuesday "*.jpg"')).stderr).toMatch(
    /only what changed/,
  );
  expect((await space.run('tape restore --to x --at yesterday')).status).toBe(2);
});

test('with no terminal a chain takes its images in any order, or fails at once', async () => {
  const space = new Workspace(FILES);
  await space.ok(`for day in 1 2 3; do
    seq $day > photos/$day; webusb-tape --virtual $day.tap backup photos --incremental; done`);
  const restore = 'webusb-tape --virtual 3.tap restore --to';
  const { status, stderr } = await space.run(`${restore} part`);
  expect(status).toBe(1);
  expect(stderr).toMatch(/needs 2 more: .*"1.tap".*"2.tap".*no terminal|--next-volume.*missing/s);
  await space.ok(
    `${restore} all --next-volume 2.tap --next-volume 1.tap; diff -r photos all/photos`,
  );
});

test('the nightly script rotates its cartridges, and never overwrites the last week', async () => {
  const space = new Workspace({ ...FILES, 't.tap': '' });
  const [script] = codeBlocks('docs/unattended.md', 'sh');
  const tried = script!.replace('/home /etc', 'photos');
  const standIns = `set -e; webusb-tape() { command webusb-tape --virtual $CARTRIDGE "$@"; }
    date() { if [ $1 = -d ]; then command date -d "$DAY $2" $3; else command date -d $DAY $1; fi; }`;
  space.write('nightly', `${standIns}\n${tried}`);
  const night = async (day: string, cartridge: string) => {
    const { status, stdout, stderr } = await space.run(
      `touch ${cartridge}; DAY=${day} CARTRIDGE=${cartridge} bash nightly </dev/null`,
    );
    return `${status} ${/Wrote (.*?) of .* tape file (\d+)/.exec(stdout)?.slice(1).join(' ') ?? stderr}`;
  };
  expect(await night('2026-03-02', 'a.tap')).toBe('0 backup "Week 2026-10" 0');
  expect(await night('2026-03-03', 'a.tap')).toBe('0 incremental backup "Week 2026-10" 2');
  expect(await night('2026-03-09', 'a.tap')).toBe('1 incremental backup "Week 2026-11, overdue" 4');
  expect(await night('2026-03-16', 'a.tap')).toBe('1 incremental backup "Week 2026-12, overdue" 6');
  expect(await night('2026-03-30', 'a.tap')).toBe('0 backup "Week 2026-14" 0');
  // Built on the week before, this week's backups would be lost when that cartridge comes round.
  await space.run(
    'webusb-tape --virtual b.tap backup photos --label "Week 2026-15"; webusb-tape --virtual b.tap mt asf 1; webusb-tape --virtual b.tap mt erase --yes',
  );
  expect(await night('2026-04-07', 'b.tap')).toBe('0 backup "Week 2026-15" 0');
  // Nor do they build on it after this week's full backup has failed a verification.
  space.write('photos/notes.txt', 'precious');
  expect(await night('2026-04-13', 'c.tap')).toBe('0 backup "Week 2026-16" 0');
  const spoil = 'sed -i s/precious/previous/ c.tap; webusb-tape --virtual c.tap verify';
  expect((await space.run(spoil)).status).toBe(1);
  expect(await night('2026-04-14', 'c.tap')).toBe('0 backup "Week 2026-16" 2');
  expect(await night('2026-04-15', 'c.tap')).toBe('0 incremental backup "Week 2026-16" 4');
  await space.ok('tar -c photos | tape write');
  expect(await night('2026-03-30', 't.tap')).toMatch(
    /^1 This cartridge is not one of the rotation/,
  );
});

test("systemd finds nothing wrong with the manual's units", async () => {
  const space = new Workspace();
  const [service, timer] = codeBlocks('docs/unattended.md', 'ini');
  space.write(
    'nightly-backup.service',
    service!.replace('/usr/local/sbin/nightly-backup', '/bin/true'),
  );
  space.write('nightly-backup.timer', timer!);
  const verify = 'systemd-analyze verify --man=no ./nightly-backup.* 2>&1';
  expect(await space.ok(verify)).not.toContain('nightly-backup');
  fs.appendFileSync(space.path('nightly-backup.service'), 'TimeoutStopSec=soon\n');
  expect((await space.run(verify)).stdout).toContain('nightly-backup.service');
});

test('a flag that does not apply to the cartridge is said to be unused', async () => {
  const space = new Workspace(FILES);
  const flags = 'backup photos --index-every 1M --next-volume 2.tap 2>&1';
  expect((await space.ok(`tape ${flags}`)).match(/Only LTFS|--next-volume/g)).toEqual([
    'Only LTFS',
  ]);
  const ltfs = 'webusb-tape --virtual l.tap --profile lto';
  const said = await space.ok(`${ltfs} ltfs format --label L --yes; ${ltfs} ${flags}`);
  expect(said.match(/Only LTFS|--next-volume/g)).toEqual(['--next-volume']);
});

test('overwriting an encrypted cartridge with no key and no chip takes it off the catalogue', async () => {
  const space = new Workspace({ ...FILES, 'other/file': '' });
  const on = (name: string) => `webusb-tape --profile lto --virtual ${name}.tap`;
  await space.ok(`webusb-tape key new k 2>&1
    for name in a b; do ${on('$name')} --key-file k backup photos --incremental 2>&1; done`);
  const overwrite = 'backup other --overwrite';
  expect((await space.run(`${on('a')} ${overwrite}`)).stderr).toMatch(/break 1 incr.*"b.tap"/);
  await space.ok(`${on('a')} ${overwrite} --yes 2>&1`);
  expect((await space.run('webusb-tape find cat.jpg')).stdout).not.toContain('a.tap');

  // Under another name it cannot be told.
  const { stderr } = await space.run(
    `for f in b.tap*; do mv $f c\${f#b}; done; ${on('c')} ${overwrite}`,
  );
  expect(stderr).toContain('the catalogue cannot tell');
});
