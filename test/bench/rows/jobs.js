// Backup and restore beside tar, and how their memory and time grow with the job.
// Node's start-up is left out.
import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const PROGRAM = fileURLToPath(new URL('../programs/job.js', import.meta.url));
const MiB = 2 ** 20;
const LARGE = { what: '2 GiB in large files', count: 8, size: () => 256 * MiB };
const SMALL = { what: '50,000 small files', count: 50_000, size: (n) => 100 + ((n * 7919) % 8000) };

let folder;
const inFolder = {
  setUp: () => void (folder = mkdtempSync(join(tmpdir(), 'webusb-tape-bench-'))),
  tearDown: () => rmSync(folder, { recursive: true, force: true }),
};

function shell(script) {
  const start = performance.now();
  execFileSync('bash', ['-eo', 'pipefail', '-c', script], { cwd: folder });
  return (performance.now() - start) / 1000;
}

const job = (...args) =>
  JSON.parse(execFileSync(process.execPath, [PROGRAM, 'ours.tap', ...args], { cwd: folder }));

/**
 * So that neither side pays for the other's dirty pages. A virtual machine hands freed memory back
 * to its host after a moment; without the pause, only the slower side would pay to get it again.
 */
const clear = (names) => shell(`rm -rf ${names}; sync; sleep 4`);

function makeFiles({ count, size }) {
  const bytes = randomBytes(size(0) + 8000);
  let total = 0;
  for (let n = 0; n < count; n++) {
    const parent = join(folder, 'in', String(n >> 8));
    mkdirSync(parent, { recursive: true });
    writeFileSync(join(parent, `file-${n}`), bytes.subarray(0, size(n)));
    total += size(n);
  }
  return total / 1e6;
}

function backupRow(files, target, tar = 'tar') {
  const pipeline = `${tar} -cf - in | tee peer.tar | openssl dgst -sha256`;
  let megabytes;
  return {
    ...inFolder,
    name: `Checksummed backup of ${files.what}`,
    peer: `${tar} | tee | openssl`,
    target,
    better: 'higher',
    setUp() {
      inFolder.setUp();
      megabytes = makeFiles(files);
    },
    measure() {
      clear('ours.tap* peer.tar');
      const ours = megabytes / job('backup', 'in').seconds;
      clear('ours.tap*');
      return { ours, peer: megabytes / shell(pipeline), unit: 'MB/s' };
    },
  };
}

function attributesRow() {
  const row = backupRow(SMALL, 0.6, 'tar --xattrs --acls');
  return {
    ...row,
    name: `${row.name}, each with an attribute and an ACL`,
    setUp() {
      row.setUp();
      shell('find in -exec setfattr -n user.origin -v scanner {} +; setfacl -Rm u:1234:r in');
    },
  };
}

const holesRow = {
  ...inFolder,
  name: 'Backup and restore of a 100 GB file that is all holes',
  peer: 'the same of an empty file',
  target: 2,
  better: 'lower',
  measure() {
    const seconds = (size) => {
      shell(`rm -rf in out ours.tap*; mkdir in; truncate -s ${size} in/disk.img`);
      return job('backup', 'in').seconds + job('restore', 'out').seconds;
    };
    return { ours: seconds('100GB'), peer: seconds('0'), unit: 's' };
  },
};

/** openssl hashes as fast as Node does, which Debian's sha256sum does not. */
const SUMS = 'find in -type f | sort | xargs openssl dgst -sha256';

function restoreRow(files, target, isPeerChecked) {
  let megabytes;
  let runs = 0;
  return {
    ...inFolder,
    name: `Checked restore of ${files.what}`,
    peer: isPeerChecked ? 'tar -xf, then openssl' : 'tar -xf',
    target,
    better: 'higher',
    setUp() {
      inFolder.setUp();
      megabytes = makeFiles(files);
      job('backup', 'in');
      shell(`tar -cf peer.tar in; ${SUMS} > sums`);
    },
    measure() {
      // ext4 is slow to use an inode that was freed a moment ago, so small files are left lying.
      const next = () => (clear(files === LARGE ? 'out-*' : ''), `out-${runs++}`);
      const ours = megabytes / job('restore', next()).seconds;
      const out = next();
      const unpacking = shell(`mkdir ${out}; tar -xf peer.tar -C ${out}`);
      const checking = isPeerChecked ? shell(`cd ${out}; ${SUMS} | cmp - ../sums`) : 0;
      return { ours, peer: megabytes / (unpacking + checking), unit: 'MB/s' };
    },
  };
}

function backUpMadeUp(count, size) {
  clear('ours.tap*');
  return job('backup-made-up', String(count), String(size));
}

function peakMemory(gibibytes) {
  return Math.max(backUpMadeUp(gibibytes * 4, 256 * MiB).megabytes, job('verify').megabytes);
}

function timePerEntry(what, run) {
  const microseconds = (count) => (run(count).seconds / count) * 1e6;
  return {
    ...inFolder,
    name: `Time per entry with 1,000,000 entries: ${what}`,
    peer: '100,000 entries',
    target: 1.3,
    better: 'lower',
    repeats: 3,
    measure: () => ({ ours: microseconds(1e6), peer: microseconds(1e5), unit: 'µs' }),
  };
}

export default [
  backupRow(LARGE, 1),
  backupRow(SMALL, 0.8),
  attributesRow(),
  holesRow,
  restoreRow(LARGE, 1, true),
  restoreRow(SMALL, 0.6, false),
  {
    ...inFolder,
    name: 'Peak memory in Node, backup and verify of 10 GiB',
    peer: '1 GiB',
    target: 1.2,
    better: 'lower',
    repeats: 3,
    measure: () => ({ ours: peakMemory(10), peer: peakMemory(1), unit: 'MB' }),
  },
  timePerEntry('backup', (count) => backUpMadeUp(count, 100)),
  timePerEntry('verify', (count) => (backUpMadeUp(count, 100), job('verify'))),
  timePerEntry('list', (count) => (backUpMadeUp(count, 100), job('list'))),
];
