// `write` and `read` on the lab drive, by both routes, beside dd on Linux's st driver.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

const ROOT = fileURLToPath(new URL('../../..', import.meta.url));
const TURNS = 5;
const USB = '46f4:0001';
const SYSTEM = '/dev/nst0';
const SIZES = [
  { label: '1 MiB', size: 1024 * 1024, blocks: 768, target: 0.8 },
  { label: '256 KiB', size: 256 * 1024, blocks: 1024 },
  { label: '64 KiB', size: 64 * 1024, blocks: 2048, target: 0.5 },
  { label: '1 MiB', size: 1024 * 1024, blocks: 768, target: 0.9, drive: SYSTEM },
  { label: '256 KiB', size: 256 * 1024, blocks: 1024, target: 0.8, drive: SYSTEM },
];

/** One boot gives all the samples of one block size, in both directions. */
function measureInLab({ size, blocks, drive = USB }) {
  const guest = ['bash', 'test/bench/lab/stream.sh', ROOT, size, blocks, TURNS, drive].map(String);
  const output = execFileSync(
    'test/lab/usb-tape-vm',
    ['--size', '4096', '--timeout', '900', '--', ...guest],
    {
      cwd: ROOT,
      encoding: 'utf8',
    },
  );
  const rate = (seconds) => (blocks * size) / seconds / 1e6;
  return [...output.matchAll(/^sample (\w+) (\S+) (\S+)$/gm)].map(([, direction, ours, peer]) => ({
    direction,
    ours: rate(ours),
    peer: rate(peer),
    unit: 'MB/s',
  }));
}

export default SIZES.flatMap((blockSize) => {
  let samples;
  return ['write', 'read'].map((direction) => ({
    name: `${direction}, ${blockSize.label} blocks, lab drive${blockSize.drive ? ' through the system' : ''}`,
    peer: 'dd on st',
    target: blockSize.target,
    better: 'higher',
    repeats: 1,
    measure: async () =>
      (samples ??= measureInLab(blockSize)).filter((sample) => sample.direction === direction),
  }));
});
