import { join } from 'node:path';
import { CatalogueFeeder } from '../../src/application/catalogue/feeder.js';
import { JobRunner } from '../../src/application/job-runner.js';
import * as jobs from '../../src/jobs/index.js';
import { openCatalogue } from '../../src/node/data/catalogue-folder.js';
import { diskFiles } from '../../src/node/files/job-files.js';
import { MemoryCartridge } from '../../src/virtual/index.js';
import { loaded, SMALL } from '../support/jobs.js';
import { bash, fullSnapshot, scratchFolder } from '../support/tar.js';

/** A folder `in/t`, a drive with a shelf of cartridges, and a catalogue. */
export async function library(tree = '', newCartridge = () => new MemoryCartridge()) {
  const root = scratchFolder();
  const change = (script: string) => bash(join(root, 'in/t'), `umask 022; ${script}`);
  bash(root, 'mkdir -p in/t');
  change(tree || ':');
  const shelf = [newCartridge()];
  const { drive, device } = await loaded(shelf[0]);
  const catalogue = await openCatalogue(join(root, 'catalogue'));
  const loadedNumber = () => shelf.indexOf(device.cartridge as MemoryCartridge);
  const cartridgeName = () => `cartridge ${loadedNumber()}`;
  const feeder = new CatalogueFeeder(catalogue, drive, { trustsChip: false, cartridgeName });
  /** What was asked for and said, and the cartridges that were put in, in order. */
  const log: string[] = [];
  const loads: number[] = [];
  const missing = new Set<number>();
  /** To be written on before any new one. */
  const spare: number[] = [];

  async function load(number = shelf.push(newCartridge()) - 1) {
    device.insert(shelf[number]!);
    await drive.getStatus().catch(() => {});
  }

  /** Finds a volume as a user would: by looking at what the cartridges hold. */
  function nextCartridge({ purpose, backupId, volume, message, refused }: jobs.CartridgeRequest) {
    const starts = (file: Uint8Array) => {
      const head = Buffer.from(file.subarray(0, 1024)).toString();
      return volume === 1
        ? head.includes(`comment=${backupId}`)
        : head.includes(backupId) && head.includes(`"volume":${volume},`);
    };
    const number =
      purpose === 'write'
        ? (spare.shift() ?? shelf.push(newCartridge()) - 1)
        : shelf.findIndex((cartridge) => cartridge.files().some(starts));
    log.push(message);
    if (refused || number < 0 || missing.has(number)) return false;
    loads.push(number);
    device.insert(shelf[number]!);
    return true;
  }

  async function run(job, { catalogued = true, confirm = (() => true) as jobs.Confirm } = {}) {
    log.length = loads.length = 0;
    const { report, error } = await new JobRunner().start(job, {
      ...{ drive, files: diskFiles(), nextCartridge, confirm },
      wrappers: catalogued ? [feeder.wrapper(job.type)] : [],
      onProblem: ({ message }) => log.push(message),
    }).ended;
    if (!report) throw error;
    return report as any;
  }

  let restores = 0;
  return {
    ...{ root, shelf, drive, device, catalogue, log, loads, missing, spare },
    ...{ change, load, loadedNumber, run },
    snapshot: () => fullSnapshot(join(root, 'in')),
    backUp: (options = {}, host = {}): Promise<jobs.BackupReport> =>
      run(
        { type: 'backup', paths: [join(root, 'in/t')], incremental: true, ...SMALL, ...options },
        host,
      ),
    async restore(options = {}, host = {}) {
      const to = join(root, `out-${restores++}`);
      const report: jobs.RestoreReport = await run({ type: 'restore', to, ...options }, host);
      const names = String(bash(to, "find . ! -type d -printf '%P\\n' | sort")).split('\n');
      return { report, to, names: names.slice(0, -1), snapshot: () => fullSnapshot(to) };
    },
    /** The paths in the newest archive. */
    async written() {
      const { files } = await jobs.list(drive);
      return files.at(-2)!.entries.map(({ path }) => path);
    },
  };
}
