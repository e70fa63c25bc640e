// All of a file, between us, GNU tar and bsdtar.
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { modeWithoutAcl } from '../../src/formats/acl.js';
import * as jobs from '../../src/jobs/index.js';
import { folderTarget, pathSource } from '../../src/node/files/index.js';
import { asFile, brief, loaded, restored, SMALL, spanned, tamper } from '../support/jobs.js';
import { check } from '../support/property.js';
import { archiveOf, bash, FULL_TREE, fullSnapshot, type Member } from '../support/tar.js';
import { scratchFolder } from '../support/tar.js';

const system = vi.hoisted(() => ({ hasCalls: true }));
vi.mock('../../src/node/files/system-calls.js', async (original) => {
  const { loadSystemCalls, ...rest }: any = await original();
  return {
    ...rest,
    loadSystemCalls: async () => (system.hasCalls ? loadSystemCalls() : 'not here'),
  };
});
vi.mock('node:os', async (original) => ({
  ...(await original<object>()),
  availableParallelism: () => 2,
}));

const isRoot = process.getuid!() === 0;
const GNU = "tar --xattrs --xattrs-include='user.*' --acls";
const BSD = 'bsdtar --xattrs --acls';
const text = (folder: string, script: string) => String(bash(folder, script)).trim();
const messages = ({ problems }: jobs.JobReport) =>
  problems.map((it) => `${it.path}: ${it.message}`);

function source(script = FULL_TREE) {
  const top = scratchFolder();
  bash(top, `mkdir in out; cd in; ${script}`);
  return top;
}

async function backedUp(script?: string) {
  const top = source(script);
  const rig = await loaded();
  const report = await jobs.backup(rig.drive, pathSource([`${top}/in/t`]), {
    verify: true,
    blockSize: 10240,
  });
  const [archive, index] = rig.cartridge.files().map((file) => Buffer.from(file));
  return { ...rig, top, report, archive: archive!, index: index! };
}

async function restoreArchive(archive: Uint8Array, out: string, options = {}) {
  const { drive } = await loaded({ records: asFile(archive, 10240) });
  return jobs.restore(drive, folderTarget(out, options));
}

/** Changes the type of the file whose header is at `at`, and its checksum to match. */
function retype(archive: Buffer, at: number, flag: string) {
  const sum = parseInt(archive.toString('latin1', at + 148, at + 154), 8);
  archive.write((sum + flag.charCodeAt(0) - 48).toString(8).padStart(6, '0'), at + 148);
  archive.write(flag, at + 156);
}

describe('attributes, ACLs, nanoseconds, holes, pipes and devices', () => {
  test('come back from our backup, by us, GNU tar and bsdtar', async () => {
    // Unless it is root, GNU tar cannot unpack a read-only file with attributes, even its own.
    const tree = isRoot ? FULL_TREE : `${FULL_TREE}; chmod u+w t/marked`;
    const { top, drive, report, archive, index } = await backedUp(tree);
    const expected = fullSnapshot(`${top}/in`);
    expect([report.problems, report.tapeBytes < 600_000]).toEqual([[], true]);
    expect((await jobs.restore(drive, folderTarget(`${top}/out`))).problems).toEqual([]);
    expect(fullSnapshot(`${top}/out`)).toEqual(expected);
    for (const tar of [GNU, BSD]) {
      const out = scratchFolder();
      expect(String(bash(out, `${tar} -xpf - 2>&1`, archive))).toBe('');
      expect(fullSnapshot(out)).toEqual(expected);
      const sums = bash(out, 'tar -xOf - SHA256SUMS | sha256sum --strict -c', index);
      expect(String(sums)).toMatch(/^t\/holes: OK$/m);
    }
  });

  test.each([
    `${GNU} --format=pax --sparse`,
    `${GNU} --format=pax --sparse --sparse-version=0.1`,
    'tar --xattrs --format=pax --sparse',
    `${BSD} --format=pax`,
    `${BSD} --format=pax --options=xattrheader=LIBARCHIVE`,
  ])('come back from %s', async (tar) => {
    const top = source();
    const report = await restoreArchive(bash(`${top}/in`, `${tar} -cf - t`), `${top}/out`);
    expect(report.problems).toEqual([]);
    expect(fullSnapshot(`${top}/out`)).toEqual(fullSnapshot(`${top}/in`));
  });

  test('come back when second threads read and write the small files', async () => {
    const crowd = 'mkdir t/crowd; touch t/crowd/{1000..2500}; setfattr -n user.k -v v t/crowd/*77';
    const { top, drive } = await backedUp(`${FULL_TREE}; ${crowd}`);
    expect((await jobs.restore(drive, folderTarget(`${top}/out`))).problems).toEqual([]);
    expect(fullSnapshot(`${top}/out`)).toEqual(fullSnapshot(`${top}/in`));
  });

  test("are not mixed with the target folder's ACL and group", async () => {
    const { top, drive } = await backedUp();
    bash(top, `setfacl -dm u:4321:rwx out; ${isRoot ? 'chgrp 99 out;' : ''} chmod g+s out`);
    await jobs.restore(drive, folderTarget(`${top}/out`));
    expect(fullSnapshot(`${top}/out`)).toEqual(fullSnapshot(`${top}/in`));
  });

  test('are counted where the system has no calls for them', async ({ onTestFinished }) => {
    const { top, drive } = await backedUp();
    system.hasCalls = false;
    onTestFinished(() => void (system.hasCalls = true));
    const report = await jobs.restore(drive, folderTarget(`${top}/out`));
    const told = messages(report).join('\n');
    expect(told).toMatch(
      /^t\/private: It is restored without its ACL: not here\. .* 2 entries in all/m,
    );
    for (const lost of ['an extended attribute', 'its default ACL', 'named pipe', 'exact time']) {
      expect(told).toContain(lost);
    }
    expect([report.complete, text(top, 'stat -c %a out/t/private')]).toEqual([true, '600']);
    const again = await jobs.backup(drive, pathSource([`${top}/in/t`]));
    expect(messages(again)).toEqual([expect.stringMatching(/without any ACL, .* entries in all/)]);
  });
});

describe('nobody gains access when an ACL is lost', () => {
  test('to plain tar', async () => {
    const { top, archive } = await backedUp();
    bash(`${top}/out`, 'tar -xpf -', archive);
    expect(text(top, 'stat -c %a in/t/private out/t/private')).toBe('660\n600');
  });

  test.each([
    ['user::rw-,user:nobody-here:rw-,group::---,mask::rw-,other::---', /has no user "nobody-here"/],
    ['owner@:rwp::allow,user:x:r::deny', /not a POSIX ACL/],
  ])('because %s cannot be set', async (acl, reason) => {
    const out = scratchFolder();
    const archive = bash(
      out,
      `touch f; chmod 660 f; tar -H pax --pax-option='SCHILY.acl.access:=${acl.replaceAll(',', '\n')}' -c f; rm f`,
    );
    const report = await restoreArchive(archive, out);
    expect([brief(report), text(out, 'stat -c %a f')]).toEqual([['metadata f'], '600']);
    expect(report.problems[0]!.message).toMatch(reason);
  });

  test('that Solaris keeps in a member of its own', async () => {
    const data = '1000005\0user::rw-,user:x:rw-:1234,group::---,mask:rw-,other:---\0';
    const archive = archiveOf([
      { path: 'f', data },
      { path: 'f', data: 'x', mode: 0o660 },
    ]);
    retype(archive, 0, 'A');
    const out = scratchFolder();
    expect((await restoreArchive(archive, out)).problems).toEqual([]);
    expect(text(out, 'getfacl -cn f')).toContain('user:1234:rw-\ngroup::---');
  });

  test('whatever its rules', async () => {
    const letters = (bits: number) =>
      [...'rwx'].map((it, n) => (bits & (4 >> n) ? it : '-')).join('');
    await check(
      fc.property(fc.array(fc.nat(7), { minLength: 5, maxLength: 5 }), (rights) => {
        const [user, owning, group, mask, other] = rights as [
          number,
          number,
          number,
          number,
          number,
        ];
        const tags = ['user:7', 'group:', 'group:7', 'mask:', 'other:'];
        const acl = ['user::rwx', ...tags.map((tag, n) => `${tag}:${letters(rights[n]!)}`)].join();
        const mode = modeWithoutAcl(0o700 | (mask << 3) | other, acl);
        const [asMember, asOther] = [(mode >> 3) & 7, mode & 7];
        // Whom each class of the mode may hold, with what the ACL gave them.
        for (const had of [user & mask, owning & mask]) expect(asMember & ~had).toBe(0);
        for (const had of [user & mask, group & mask, other]) expect(asOther & ~had).toBe(0);
      }),
    );
  });
});

test('attributes that grant privilege are set only on request', async () => {
  const capability = Buffer.from('0100000200200000000000000000000000000000', 'hex');
  const xattrs = new Map([
    ['security.capability', capability],
    ['trusted.k', Buffer.from('v')],
  ]);
  const archive = archiveOf([{ path: 'ping', data: 'x', uid: 1234, gid: 99, xattrs }]);
  const namesIn = (out: string) => text(out, 'getfattr -m - ping').split('\n').slice(1).sort();
  const [plain, asked] = [scratchFolder(), scratchFolder()];
  expect(messages(await restoreArchive(archive, plain))[0]).toMatch(
    /security\.capability can grant/,
  );
  const report = await restoreArchive(archive, asked, { keepSetuid: true });
  expect([namesIn(plain), namesIn(asked)]).toEqual([[], isRoot ? [...xattrs.keys()] : []]);
  expect(brief(report)).toEqual(isRoot ? [] : ['metadata ping']);
});

test('what the target refuses is counted, and the files are whole', async () => {
  const out = scratchFolder();
  const xattrs = new Map([['com.apple.quarantine', Buffer.from('q')]]);
  const members: Member[] = [
    ...['a', 'b', 'c'].map((path) => ({ path, data: path, xattrs })),
    { path: 'zero', xattrs: new Map([['user.a\0b', Buffer.from('x')]]) },
  ];
  const report = await restoreArchive(archiveOf(members), out);
  expect(messages(report)).toEqual([
    expect.stringMatching(
      /^a: .* without an extended attribute: .*supported.* 3 entries in all\.$/,
    ),
    expect.stringMatching(/^zero: .* zero byte/),
  ]);
  expect([report.complete, text(out, 'cat a b c')]).toEqual([true, 'abc']);
});

test.each([3, 1200])('a backup of %i files counts those that have chattr flags', async (count) => {
  const folder = scratchFolder();
  bash(folder, `mkdir d; cd d; seq ${count} | xargs touch; seq 300000 > big; chattr +d 1 3 big .`);
  const report = await jobs.backup((await loaded()).drive, pathSource([`${folder}/d`]));
  expect([report.complete, messages(report)]).toEqual([
    true,
    [expect.stringMatching(/^d: It is backed up without its chattr flags.* 4 entries in all/)],
  ]);
});

test("flags and Solaris attributes in another program's archive are counted", async () => {
  const script = 'mkdir d; touch d/a d/b; truncate -s 1M d/holes; chattr +d d d/a d/holes';
  const flagged = bash(scratchFolder(), `${script}; bsdtar --format pax --fflags -c d`);
  const report = await restoreArchive(flagged, scratchFolder());
  expect([report.complete, messages(report)]).toEqual([
    true,
    [
      'd: The archive has its file flags, which cannot be restored. That holds for 3 entries in all.',
    ],
  ]);

  const paths = ['a', '/dev/null/k.hdr', '/dev/null/k', 'b', 'c', '/dev/null/k.hdr'];
  const solaris = archiveOf(paths.map((path) => ({ path, data: 'x' })));
  for (const member of [1, 2, 5]) retype(solaris, member * 1024, 'E');
  const out = scratchFolder();
  expect(messages(await restoreArchive(solaris, out))).toEqual([
    expect.stringMatching(/^a: The archive has its Solaris attribute files, .* 2 entries in all/),
  ]);
  expect(fs.readdirSync(out)).toEqual(['a', 'b', 'c']);
});

test("replacing gives a folder that was there the archive's ACLs, or none", async () => {
  const archive = archiveOf([
    { path: 'd', type: 'directory', mode: 0o750 },
    { path: 'd/f', data: 'x' },
  ]);
  const aclsAfter = async (replace: boolean) => {
    const out = scratchFolder();
    bash(out, 'mkdir d; setfacl -m u:1234:rwx,d:u:1234:rwx d');
    expect((await restoreArchive(archive, out, { replace })).problems).toEqual([]);
    return text(out, 'getfacl -Rn d').match(/.*1234.*/g);
  };
  expect(await aclsAfter(true)).toBeNull();
  expect(await aclsAfter(false)).toEqual(['user:1234:rwx', 'default:user:1234:rwx']);
});

describe('a sparse file', () => {
  const SPARSE = 'mkdir t; truncate -s 3M t/s; printf needle | dd of=t/s bs=1M seek=1 conv=notrunc';

  test('alone raises the format version', async () => {
    for (const [script, version] of [
      [SPARSE, 2],
      ['mkdir t; mkfifo t/p; setfacl -m u:1:r t', 1],
    ] as const) {
      expect(String((await backedUp(script)).index)).toContain(`{"version":${version},`);
    }
  });

  test.each([
    ['data', 'needle', 'noodle'],
    ['map', '\n1048576\n', '\n1048064\n'],
  ])('fails its check if its %s is changed', async (_, from, to) => {
    const { drive, cartridge } = await backedUp(SPARSE);
    expect(tamper(cartridge, from, to)).toBe(1);
    expect(brief(await jobs.verify(drive))).toEqual(['checksum t/s']);
  });

  test('is salvaged from behind a block that cannot be read', async () => {
    const top = source(`${SPARSE}; seq 2000 > t/a`);
    const { drive, cartridge } = await loaded();
    await jobs.backup(drive, pathSource([`${top}/in/t`]), SMALL);
    cartridge.replace(3, { kind: 'bad' });
    await jobs.salvageArchive(drive, folderTarget(`${top}/out`), { file: 0 });
    expect(text(top, 'cmp in/t/s out/t/s; ls out/t | grep -x "[as]"')).toBe('s');
  });

  test('of 100 GB is not hashed hole by hole, and sha256sum still passes', async () => {
    const { top, drive, index } = await backedUp('mkdir t; truncate -s 100G t/vast; ln t/vast t/z');
    expect(String(index)).toContain('# A sparse file');
    expect((await jobs.restore(drive, folderTarget(`${top}/out`))).problems).toEqual([]);
    expect(fs.statSync(`${top}/out/t/z`)).toMatchObject({ size: 100 * 2 ** 30, blocks: 0 });
    execFileSync('sh', ['-c', 'tar -xOf - SHA256SUMS | sha256sum -c'], { input: index });
  });

  test('spans cartridges, and is restored from the first to a target with no holes', async () => {
    const top = source(`${SPARSE}; seq 5000 >> t/s; echo after > t/z`);
    const { drive, device, volumes, nextCartridge } = await spanned(
      pathSource([`${top}/in/t`]),
      16,
    );
    device.insert(volumes[0]!);
    const { files, report } = await restored(drive, { nextCartridge });
    expect([volumes.length > 1, report.checksummed, report.problems]).toEqual([true, true, []]);
    expect(fs.readFileSync(`${top}/in/t/s`).equals(files['t/s'] as Buffer)).toBe(true);
  });
});
