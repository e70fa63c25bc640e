// Whether the write buffer keeps a drive streaming, on a virtual drive that models its own buffer
// and the cost of each stop.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { BlockBuffer, TapeDrive } from '../../../dist/index.js';
import { openVirtualDrive } from '../../../dist/node.js';

const MiB = 2 ** 20;
const PIECE = new Uint8Array(MiB / 4).fill(1);
const DAT = { base: 'dat', bufferSize: 8 * MiB, bytesPerSecond: 7e6, stopCostMs: 1000 };
const LTO = { base: 'lto', bufferSize: 128 * MiB, bytesPerSecond: 160e6, stopCostMs: 3000 };

const realClock = { now: () => performance.now(), sleep: (ms) => setTimeout(ms) };

/** Jumps to the next sleeper's time whenever nothing else can run: a DAT job would take minutes. */
function simulatedClock() {
  const sleepers = [];
  let time = 0;
  async function wakeNext() {
    await setImmediate();
    const [{ at, resolve }] = sleepers.sort((a, b) => a.at - b.at).splice(0, 1);
    time = at;
    resolve();
  }
  const sleep = (ms) =>
    new Promise((resolve) => {
      sleepers.push({ at: time + ms, resolve });
      void wakeNext();
    });
  return { now: () => time, sleep };
}

/** Bursts of up to 32 MiB, and pauses that bear no relation to them. Waiting for room is time lost. */
function burstySource(total, bytesPerSecond, seed) {
  const random = () => (seed = (seed * 48_271) % 0x7fffffff) / 0x7fffffff;
  const bursts = [];
  for (let end = 0; end < total;) {
    end = Math.min(total, end + random() * 32 * MiB);
    bursts.push({ end, pause: end < total ? random() : 0 });
  }
  const pauses = bursts.reduce((sum, { pause }) => sum + pause, 0);
  const msPerPause = ((total / bytesPerSecond) * 1000) / pauses;
  return async (buffer, clock) => {
    // By a schedule, or copying and late timers would make it slower than it claims to be.
    let due = clock.now();
    for (const { end, pause } of bursts) {
      while (buffer.produced < end) {
        const blockedAt = buffer.space().length === 0 ? clock.now() : undefined;
        await buffer.waitForSpace();
        if (blockedAt !== undefined) due += clock.now() - blockedAt;
        await buffer.write(PIECE);
      }
      due += pause * msPerPause;
      await clock.sleep(Math.max(0, due - clock.now()));
    }
  };
}

const steadySource = (total, bytesPerSecond) => async (buffer, clock) => {
  while (buffer.produced < total) {
    await buffer.write(PIECE);
    await clock.sleep((PIECE.length / bytesPerSecond) * 1000);
  }
};

async function writeJob(model, clock, source, bufferOptions) {
  const { bytesPerSecond, stopCostMs, ...profile } = model;
  const folder = mkdtempSync(join(tmpdir(), 'webusb-tape-bench-'));
  const streaming = { bytesPerSecond, stopCostMs };
  const options = { create: true, profile, streaming, clock };
  const device = await openVirtualDrive(join(folder, 'bench.tap'), options);
  const drive = await TapeDrive.open(device);
  try {
    return await drive.exclusive(async (tape) => {
      await tape.rewind();
      const buffer = new BlockBuffer(await tape.planBlockSize(), bufferOptions);
      const started = clock.now();
      await Promise.all([source(buffer, clock).then(() => buffer.end()), tape.writeFrom(buffer)]);
      await tape.writeMarks({ type: 'filemarks', count: 1 });
      const rate = (buffer.written / (clock.now() - started)) * 1000;
      return { rate, stops: device.counters.stops };
    });
  } finally {
    await drive.close();
    await device.dispose();
    rmSync(folder, { recursive: true });
  }
}

function burstyRow(name, model, makeClock) {
  let samples = 0;
  return {
    name: `Bursty source at 1.2 times the drive's rate: ${name}`,
    peer: "the drive's native rate",
    target: 0.95,
    better: 'higher',
    async measure() {
      const source = burstySource(2048 * MiB, 1.2 * model.bytesPerSecond, 123_456_789 * ++samples);
      const { rate } = await writeJob(model, makeClock(), source);
      return { ours: rate / 1e6, peer: model.bytesPerSecond / 1e6, unit: 'MB/s' };
    },
  };
}

function halfRateRow(name, model) {
  const stops = async (bufferOptions) => {
    const source = steadySource(2048 * MiB, model.bytesPerSecond / 2);
    return (await writeJob(model, simulatedClock(), source, bufferOptions)).stops;
  };
  return {
    name: `Source at half the drive's rate: ${name}`,
    peer: 'the same job without watermarks',
    target: 0.1,
    better: 'lower',
    // Simulated time gives the same count in every run.
    repeats: 1,
    measure: async () => ({
      ours: await stops(),
      peer: await stops({ startWatermark: 0 }),
      unit: 'stops',
    }),
  };
}

export default [
  burstyRow('DAT, 7 MB/s, 1 s a stop, simulated time', DAT, simulatedClock),
  burstyRow('LTO, 160 MB/s, 3 s a stop', LTO, () => realClock),
  halfRateRow('DAT, 7 MB/s, 1 s a stop, simulated time', DAT),
  halfRateRow('LTO, 160 MB/s, 3 s a stop, simulated time', LTO),
];
