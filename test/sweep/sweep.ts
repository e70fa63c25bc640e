// Runs a job once for each USB transfer that it makes and each kind of fault, failing that transfer.
import { expect, vi } from 'vitest';
import { MemoryCartridge, TRANSFER_FAULTS, VirtualTapeDrive } from '../../src/virtual/index.js';
import { fakeClock } from '../support/fake-clock.js';
import { attachedHelper, connect, sourceOf } from '../support/helper.js';
import { withQueue } from '../usb/queueing.js';
import type * as Product from './product.js';

const HANG_MS = 30_000;
const LEAST_POINTS_PER_FAULT = 3;
const realSetTimeout = setTimeout;
const realClearTimeout = clearTimeout;
/** Its block is of a size that every drive can read. */
const STRANGER = [new Uint8Array(512).fill(7), 'filemark' as const];

export interface Point {
  product: typeof Product;
  device: VirtualTapeDrive;
  drive: Product.TapeDrive;
  /** What a `cartridge-swap` fault puts in. */
  stranger: MemoryCartridge;
}

export interface Scenario {
  /** A fresh run: the cartridge to start with, the job, and what must hold once it has ended. */
  (): {
    cartridge: MemoryCartridge;
    job(point: Point): Promise<{ complete: boolean }>;
    check(point: Point, success: { file?: number } | undefined): Promise<void>;
  };
}

export interface SweepOptions {
  product: typeof Product;
  /** `queued` needs a bridge with direct transfers. */
  route: 'direct' | 'queued' | 'helper';
  drive: ConstructorParameters<typeof VirtualTapeDrive>[0];
  /** Every how many fault points to try. A short job gets more, so that each fault strikes it. */
  stride: number;
  kinds?: readonly (typeof TRANSFER_FAULTS)[number][];
}

/** Gives the number of fault points tried. Rejects at the first that breaks a promise. */
export async function sweep(scenario: Scenario, options: SweepOptions) {
  const { product, kinds = TRANSFER_FAULTS } = options;
  let device: VirtualTapeDrive;
  const direct = () =>
    product.BulkOnlyTransport.open(options.route === 'queued' ? withQueue(device) : device);
  let transport: () => Promise<any> = direct;
  if (options.route === 'helper') {
    const client = await connect((await attachedHelper(sourceOf(direct))).url, 'write');
    transport = () => client.open('drive');
  }
  const open = async (reconnection: boolean) =>
    product.TapeDrive.open(await transport(), { clock: fakeClock(), reconnection });

  async function run(fault?: { kind: (typeof TRANSFER_FAULTS)[number]; nth: number }) {
    const { cartridge, job, check } = scenario();
    device = new VirtualTapeDrive({ ...options.drive, cartridge });
    const stranger = new MemoryCartridge({ records: STRANGER });
    const point = { product, device, stranger, drive: await open(false) };
    const opened = device.counters.transfers;
    await point.drive.getStatus();
    const before = device.counters.transfers;
    const armed = fault && device.faults.failTransfer({ ...fault, cartridge: stranger });
    let inUse = cartridge;
    vi.spyOn(device, 'insert').mockImplementation(function (this: any, next: any) {
      if (next !== stranger) inUse = next;
      VirtualTapeDrive.prototype.insert.call(this, next);
    });
    if (fault?.kind === 'timeout') {
      void armed!.whenFired.then(() => setImmediate(() => vi.runOnlyPendingTimers()));
    }

    const outcome = await job(point).catch((error) => error);
    const transfers = device.counters.transfers - before;
    if (outcome instanceof Error) expect(outcome).toBeInstanceOf(product.TapeError);
    const succeeded = outcome.complete === true;
    if (!fault) expect(outcome).toMatchObject({ complete: true });
    device.faults.clear();
    // Whatever success promised must not have been left in the drive's buffer.
    if (succeeded) device.powerCycle();
    if (!device.plugged) {
      await point.drive.close().catch(() => {});
      device.plug();
      point.drive = await open(true);
    }
    if (device.cartridge !== inUse) device.insert(inUse);
    // A fault that struck the job's last transfer is still waiting to be reported.
    await point.drive.getStatus().catch(() => {});
    // A job that has asked for another cartridge may append to whichever one turns up.
    const strangerHolds = stranger.records().slice(0, inUse === cartridge ? undefined : 2);
    expect(strangerHolds, 'the cartridge that was swapped in').toEqual(STRANGER);
    await check(point, succeeded ? outcome : undefined);
    await point.drive.close();
    vi.restoreAllMocks();
    return { transfers, readiness: before - opened, fired: armed?.fired };
  }

  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  try {
    const { transfers, readiness } = await withinTime(run());
    const widest = Math.floor(transfers / LEAST_POINTS_PER_FAULT);
    // A multiple of a command's three transfers would meet one phase only.
    const stride = Math.max(1, Math.min(options.stride, widest % 3 === 0 ? widest - 1 : widest));
    let points = 0;
    for (const [index, kind] of kinds.entries()) {
      for (let nth = 1 + (index % stride); nth <= transfers; nth += stride) {
        // While a job still asks whether the drive is ready, a swap is a swap before the job.
        if (kind === 'cartridge-swap' && nth <= readiness) continue;
        const { fired } = await withinTime(run({ kind, nth })).catch((error) => {
          error.message = `${kind} at transfer ${nth} of ${transfers}: ${error.message}`;
          throw error;
        });
        if (fired) points++;
      }
    }
    return points;
  } finally {
    vi.useRealTimers();
  }
}

function withinTime<T>(work: Promise<T>) {
  return new Promise<T>((resolve, reject) => {
    const timer = realSetTimeout(() => reject(new Error('It hangs.')), HANG_MS);
    work.then(resolve, reject).finally(() => realClearTimeout(timer));
  });
}
