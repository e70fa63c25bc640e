import { afterAll, beforeAll, expect, test } from 'vitest';
import { runInLab, type LabRun } from './lab.js';

const SCRIPT = `
guest() { timeout 400 node "$ROOT/test/lab/usbfs-guest.js" "$@"; }
modprobe vhci-hcd
step virtual guest
mount -t tmpfs none "$ROOT/node_modules/koffi"
step without-koffi guest lab
`;

let run: LabRun;
beforeAll(async () => {
  run = await runInLab(SCRIPT, { flags: ['--no-driver'] });
});
afterAll(() => run?.remove());
const seen = (step = 'virtual') => JSON.parse(run.stdoutOf(step));

test.each(['stalls', 'skips'])('a file comes back whole through a bridge that %s', (name) => {
  expect(seen()[name]).toEqual({ same: true, window: 8 });
});

test.each([
  ['timeout', 'IO_TIMEOUT'],
  ['phaseError', 'BUS_RESET'],
  ['portReset', 'BUS_RESET'],
])('%s: the chain stops, nothing is sent twice, and the drive answers again', (name, status) => {
  const statuses = ['good', status, 'not-run', 'not-run'];
  expect(seen()[name]).toEqual({ statuses, writes: 2, afterwards: 'good' });
});

test('without koffi, libusb carries the data, as on other systems', () => {
  expect(seen('without-koffi')).toEqual({ same: true, window: 2 });
});
