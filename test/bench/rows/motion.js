// Seconds of tape time on full cartridges, by the virtual drive's model of motion, beside an expert
// with `mt` and `tar`. The real jobs write and read the tapes. The host takes no time.
import { TapeDrive } from '../../../dist/index.js';
import { backup, list, restore } from '../../../dist/jobs.js';
import { timedDrives, VirtualTapeDrive } from '../../../dist/virtual.js';
import { expertAt } from '../tape/expert.js';
import { hollowCartridge, isHollow } from '../tape/hollow-cartridge.js';
import { wholeTransfers } from '../tape/whole-transfers.js';

// At LTO's usual block size, filling the cartridge would take ten million commands.
const DRIVES = [
  { name: 'dds-4', capacity: 20e9, blockSize: 64 * 1024 },
  { name: 'lto-6', capacity: 2500e9, blockSize: 8 * 2 ** 20 },
];
const BACKUPS = 40;
const INCREMENTALS = 6;
const bridge = { directTransfers: true };
const createSha256 = () => ({ update() {}, digest: () => '0'.repeat(64) });

const openOurs = async (device, clock) => TapeDrive.open(await wholeTransfers(device), { clock });
const range = (count) => Array.from({ length: count }, (_, n) => n);

/** `count` of `items`, by a seed, in their order. */
function pick(items, count, seed) {
  seed *= 123_456_789;
  const random = () => (seed = (seed * 48_271) % 0x7fffffff) / 0x7fffffff;
  return items.filter((_, n) => random() * (items.length - n) < count && count--);
}

/** Folders of 100 files. `mtimes` has one for each file. */
function hollowFiles(mtimes, bytes) {
  const size = Math.round(bytes / mtimes.length);
  const open = () => {
    let left = size;
    const read = ({ length }) => ((length = Math.min(left, length)), (left -= length), length);
    return { read, close() {} };
  };
  return {
    origin: () => ({ roots: [{ path: 'home' }] }),
    *entries() {
      const folder = (path) => ({ path, type: 'directory', size: 0, mtime: 1.7e9 });
      yield folder('home');
      for (const [n, mtime] of mtimes.entries()) {
        const parent = `home/${Math.floor(n / 100)}`;
        if (n % 100 === 0) yield folder(parent);
        yield { path: `${parent}/${n}.hollow`, type: 'file', size, mtime, open };
      }
    },
  };
}
const newFiles = (count, bytes) => hollowFiles(Array(count).fill(1.7e9), bytes);

async function backUp(drive, { blockSize }, source, options) {
  const report = await backup(drive, source, { blockSize, createSha256, ...options });
  if (!report.complete) throw new Error(JSON.stringify(report.problems));
}

async function restoreFiles(drive, count, options) {
  let restored = 0;
  const createFile = ({ path }) => ({
    write() {},
    close() {},
    commit: () => ((restored += isHollow(path)), true),
    discard() {},
  });
  const target = { begin() {}, end() {}, describeFolder() {}, createEntry: () => true, createFile };
  const { complete, problems } = await restore(drive, target, { createSha256, ...options });
  if (!complete || restored !== count) throw new Error(JSON.stringify({ restored, problems }));
}

const FILLINGS = {
  /** 95% full, which leaves room for an append before the early warning. */
  async backups(drive, model) {
    const source = newFiles(500, (0.95 * model.capacity) / BACKUPS);
    for (let n = 0; n < BACKUPS; n++) await backUp(drive, model, source);
  },
  /** A full backup of 60%, and incrementals that each replace a tenth of its files. */
  async chain(drive, model) {
    const mtimes = Array(10_000).fill(1.7e9);
    for (let day = 0; day <= INCREMENTALS; day++) {
      for (const n of pick(range(mtimes.length), mtimes.length / 10, day + 1)) mtimes[n]++;
      const source = hollowFiles(mtimes, 0.6 * model.capacity);
      await backUp(drive, model, source, { incremental: day > 0 });
    }
  },
};

async function fill(model, filling) {
  const tape = hollowCartridge();
  const profile = { ...timedDrives[model.name].profile, durations: {} };
  const { cartridge } = tape;
  const drive = await openOurs(new VirtualTapeDrive({ profile, bridge, cartridge }));
  await FILLINGS[filling](drive, model);
  await drive.close();
  return tape;
}
const tapes = {};
const tapeOf = (model, filling) => (tapes[`${model.name} ${filling}`] ??= fill(model, filling));

/** From the moment that the cartridge is put in; or with `atEnd`, from the end of its data. */
async function seconds(model, { cartridge, index, members }, atEnd, open, work) {
  let time = 0;
  const clock = { now: () => time, sleep: async (ms) => void (time += ms) };
  const device = new VirtualTapeDrive({ ...timedDrives[model.name], cartridge, bridge, clock });
  const [count, known] = [index.count, members.length];
  if (atEnd) {
    time += 60_000;
    device.moveTo(count);
  }
  const start = time;
  const user = await open(device, clock);
  await work(user);
  await user.close();
  index.truncate(count);
  members.length = known;
  return (time - start) / 1000;
}

/** `cases` gives, for each sample, what we do and what the expert does. */
function row(model, { name, filling, atEnd, cases, ...rest }) {
  const openPeer = (device, clock) => expertAt(device, clock, model.blockSize);
  return {
    ...rest,
    name: `Tape time on ${model.name.toUpperCase()}: ${name}`,
    better: 'lower',
    repeats: 1,
    async measure() {
      const tape = await tapeOf(model, filling);
      const samples = [];
      for (const { ours, peer } of cases(tape.members, model)) {
        samples.push({
          ours: await seconds(model, tape, atEnd, openOurs, ours),
          peer: await seconds(model, tape, atEnd, openPeer, peer),
          unit: 's',
        });
      }
      return samples;
    },
  };
}

const archivesOf = (members) => [...new Set(members.map(({ file }) => file))];

const append = {
  filling: 'backups',
  peer: 'mt eod; tar -c',
  target: 1.1,
  cases: (_, model) => [
    {
      ours: (drive) => backUp(drive, model, newFiles(200, model.capacity / 100)),
      peer: (expert) => expert.eod().then(() => expert.writeArchive(model.capacity / 100)),
    },
  ],
};

const listing = (brief, look) => ({
  filling: 'backups',
  target: 0.5,
  cases: (members) => [
    {
      async ours(drive) {
        const { complete, files } = await list(drive, { brief });
        if (!complete || files.length !== 2 * BACKUPS) throw new Error('The listing is wrong.');
      },
      async peer(expert) {
        for (const file of archivesOf(members)) await expert.fsfTo(file).then(() => look(expert));
      },
    },
  ],
});

async function readThrough(expert, wanted) {
  await expert.fsfTo(wanted[0].file);
  await expert.readArchive(wanted);
}

async function seekEach(expert, wanted) {
  let reached = 0;
  for (const member of wanted) {
    if (member.first > reached) await expert.seek(member.first);
    await expert.readArchive([member]);
    reached = member.end;
  }
}

/** Nine draws: of the 40 backups from nine spread along the tape, and of the chain from its first. */
const extraction = (filling, count, extract) => ({
  filling,
  cases: (members) =>
    range(9).map((n) => {
      const file = archivesOf(members)[filling === 'chain' ? 0 : 3 + 4 * n];
      const inArchive = members.filter((member) => member.file === file);
      const wanted = pick(inArchive, count, n + 11);
      const paths = wanted.map(({ path }) => path);
      return {
        ours: (drive) => restoreFiles(drive, count, { file, paths }),
        peer: (expert) => extract(expert, wanted),
      };
    }),
});
const byTar = (filling, count) => ({
  ...extraction(filling, count, readThrough),
  peer: 'mt fsf; tar -x --occurrence',
  target: 0.5,
});
const byBlockList = (filling, count) => ({
  ...extraction(filling, count, seekEach),
  peer: 'mt seek; tar -x, by block numbers kept on disk',
});

/** tar has to go through each archive to its end, since it cannot know what is still to come. */
const chain = (count, paths) => ({
  filling: 'chain',
  peer: 'tar -xG of each archive',
  target: 0.5,
  cases: (members) => [
    {
      ours: (drive) => restoreFiles(drive, count, { paths }),
      async peer(expert) {
        for (const file of archivesOf(members)) {
          await expert.fsfTo(file);
          await expert.readArchive();
        }
      },
    },
  ],
});

const WORK = [
  { name: 'append, just loaded', ...append },
  { name: 'append, at the end of the data', ...append, atEnd: true },
  { name: 'list', ...listing(false, (expert) => expert.readArchive()), peer: 'tar -t of each' },
  { name: 'list --brief', ...listing(true, (it) => it.readBlock()), peer: 'dd count=1 of each' },
  { name: 'one file of a small backup', ...byTar('backups', 1) },
  { name: '100 files of a small backup', ...byTar('backups', 100) },
  { name: 'one file of a large backup', ...byTar('chain', 1) },
  { name: '100 files of a large backup', ...byTar('chain', 100) },
  { name: 'one file of a large backup, against a block list', ...byBlockList('chain', 1) },
  { name: '100 files of a large backup, against a block list', ...byBlockList('chain', 100) },
  { name: 'one folder from a chain of incrementals', ...chain(100, ['home/50']) },
  { name: 'everything from a chain of incrementals', ...chain(10_000) },
];

export default DRIVES.flatMap((model) => WORK.map((work) => row(model, work)));
