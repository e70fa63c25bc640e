// Whether a job's buffer keeps a drive streaming, on a virtual drive that models its own buffer
// and the cost of each stop.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { BlockBuffer, TapeDrive } from '../../../dist/index.js';
import { appendFile } from '../../../dist/jobs.js';
import { openVirtualDrive } from '../../../dist/node.js';
import { timedDrives, VirtualTapeDrive } from '../../../dist/virtual.js';
import { simulatedClock } from '../../support/simulated-clock.js';
import { writeOnlyCartridge } from '../tape/hollow-cartridge.js';

const [MiB, GiB] = [2 ** 20, 2 ** 30];
const PIECE = MiB / 4;
const DAT = {
  profile: { base: 'dat', bufferSize: 8 * MiB },
  streaming: { bytesPerSecond: 7e6, stopCostMs: 1000 },
};
const LTO = {
  profile: { base: 'lto', bufferSize: 128 * MiB },
  streaming: { bytesPerSecond: 160e6, stopCostMs: 3000 },
};
const MATCHING_LTO = { profile: 'lto', streaming: timedDrives['lto-6'].streaming };

const realClock = { now: () => performance.now(), sleep: (ms) => setTimeout(ms) };

/** Bursts of up to 32 MiB, and pauses that bear no relation to them. Waiting for room is time lost. */
function burstySource(total, bytesPerSecond, seed, clock) {
  const random = () => (seed = (seed * 48_271) % 0x7fffffff) / 0x7fffffff;
  const bursts = [];
  for (let end = 0; end < total;) {
    end = Math.min(total, end + random() * 32 * MiB);
    bursts.push({ end, pause: end < total ? random() : 0 });
  }
  const pauses = bursts.reduce((sum, { pause }) => sum + pause, 0);
  const msPerPause = ((total / bytesPerSecond) * 1000) / pauses;
  let given = 0;
  // By a schedule, or copying and late timers would make it slower than it claims to be.
  let [due, answeredAt] = [];
  return {
    async readInto(space) {
      due = due === undefined ? clock.now() : due + clock.now() - answeredAt;
      while (given >= bursts[0]?.end) {
        due += bursts.shift().pause * msPerPause;
        await clock.sleep(Math.max(0, due - clock.now()));
      }
      const { length } = space.subarray(0, Math.min(PIECE, total - given)).fill(1);
      given += length;
      answeredAt = clock.now();
      return length;
    },
  };
}

const steadySource = (left, bytesPerSecond, clock) => ({
  async readInto(space) {
    const length = Math.min(space.length, PIECE, left);
    left -= length;
    await clock.sleep((length / bytesPerSecond) * 1000);
    return length;
  },
});

function burstyRow(name, model, makeClock) {
  const { bytesPerSecond } = model.streaming;
  let samples = 0;
  return {
    name: `Bursty source at 1.2 times the drive's rate: ${name}`,
    peer: "the drive's native rate",
    target: 0.95,
    better: 'higher',
    async measure() {
      const clock = makeClock();
      const source = burstySource(2 * GiB, 1.2 * bytesPerSecond, 123_456_789 * ++samples, clock);
      const folder = mkdtempSync(join(tmpdir(), 'webusb-tape-bench-'));
      const options = { ...model, create: true, clock };
      const device = await openVirtualDrive(join(folder, 'bench.tap'), options);
      const drive = await TapeDrive.open(device, { clock });
      try {
        const started = clock.now();
        const { bytes } = await appendFile(drive, source);
        const ours = bytes / (clock.now() - started) / 1000;
        return { ours, peer: bytesPerSecond / 1e6, unit: 'MB/s' };
      } finally {
        await drive.close();
        await device.dispose();
        rmSync(folder, { recursive: true });
      }
    },
  };
}

/** Through a ring of 64 MiB, from which each block goes out as soon as it is whole. */
function writeWithoutWatermarks(drive, source) {
  return drive.exclusive(async (tape) => {
    await tape.rewind();
    const buffer = new BlockBuffer(await tape.planBlockSize(), { startWatermark: 0 });
    const fill = async () => {
      for (let count; (count = await source.readInto(await buffer.waitForSpace())) > 0;) {
        buffer.commit(count);
      }
      buffer.end();
    };
    await Promise.all([fill(), tape.writeFrom(buffer)]);
    await tape.writeMarks({ type: 'filemarks', count: 1 });
  });
}

function slowRow(name, model, share, gibibytes, target) {
  const stops = async (write) => {
    const clock = simulatedClock();
    const [cartridge, bridge] = [writeOnlyCartridge(), { directTransfers: true }];
    const device = new VirtualTapeDrive({ ...model, cartridge, bridge, clock });
    const drive = await TapeDrive.open(device, { clock });
    await write(
      drive,
      steadySource(gibibytes * GiB, model.streaming.bytesPerSecond * share, clock),
    );
    await drive.close();
    return device.counters.stops;
  };
  return {
    name: `Source at ${share} times the drive's rate, ${gibibytes} GiB: ${name}`,
    peer: 'the same job without watermarks',
    target,
    better: 'lower',
    // Simulated time gives the same count in every run.
    repeats: 1,
    measure: async () => ({
      ours: await stops(appendFile),
      peer: await stops(writeWithoutWatermarks),
      unit: 'stops',
    }),
  };
}

export default [
  burstyRow('DAT, 7 MB/s, 1 s a stop, simulated time', DAT, simulatedClock),
  burstyRow('LTO, 160 MB/s, 3 s a stop', LTO, () => realClock),
  slowRow('DAT', DAT, 0.5, 2, 0.1),
  slowRow('LTO', LTO, 0.5, 2),
  slowRow('LTO', LTO, 0.5, 64, 0.1),
  slowRow('LTO that matches speed', MATCHING_LTO, 0.25, 64, 0.1),
];
