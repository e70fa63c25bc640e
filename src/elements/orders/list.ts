import { plural } from '../../core/text.js';
import type { TapeDrive } from '../../drive/tape-drive.js';
import { list } from '../../jobs/index.js';
import type { JobProgress } from '../../jobs/job.js';
import type { ListedFile, TapeListing } from '../../jobs/list/types.js';
import type { JobContext } from '../station/job-runner.js';
import { ImageOffer } from '../station/shelf.js';
import type { Station } from '../station/station.js';
import { remember } from './remember.js';

export const ONLY_READ = 'The tape was only read, and is unchanged.';

/** A glance gives up past this. Backups are listed from their indexes, and stay far below it. */
const GLANCE_BYTES = 256e6;

type Listening = Pick<JobContext, 'signal' | 'onProgress'>;

async function read(station: Station, drive: TapeDrive, context: Listening): Promise<TapeListing> {
  const { contents } = station;
  const files: ListedFile[] = [];
  const onFile = (file: ListedFile): void => {
    files.push(file);
    contents.listing = { complete: false, problems: [], files };
  };
  const listing = await list(drive, { ...context, encoding: contents.encoding, onFile });
  // A cartridge change clears the contents, and this listing is then of the cartridge before.
  if (files.length > 0 && contents.listing?.files !== files) return listing;
  contents.listing = listing;
  await station.cartridge.look();
  // The listing is good without the catalogue, whose own page says what is wrong with it.
  if (contents.listing === listing) await remember(station, listing).catch(() => {});
  return listing;
}

/** Lists the tape as part of another job, unless that takes long. Its failure is not that job's. */
export async function glance(
  station: Station,
  drive: TapeDrive,
  context: Listening,
): Promise<void> {
  const enough = new AbortController();
  const readOf = new Map<number, number>();
  let total = 0;
  const onProgress = (progress: JobProgress): void => {
    if (progress.phase !== 'reading') return;
    total += Math.max(0, progress.bytes - (readOf.get(progress.file) ?? 0));
    readOf.set(progress.file, progress.bytes);
    if (total > GLANCE_BYTES) enough.abort();
  };
  context.onProgress({ phase: 'positioning', file: undefined });
  const signal = AbortSignal.any([context.signal, enough.signal]);
  await read(station, drive, { signal, onProgress }).catch(() => {});
}

export async function listTape(station: Station): Promise<void> {
  await station.run({
    job: 'list',
    title: 'Reading the cartridge',
    noun: 'Reading',
    safety: ONLY_READ,
    async work(drive, context) {
      const { complete, files, problems } = await read(station, drive, context);
      return {
        summary: `Found ${plural(files.length, 'tape file')}.`,
        complete,
        problems,
        quiet: true,
      };
    },
  });
}

export async function openImage(station: Station, file: File): Promise<void> {
  const offer = new ImageOffer(file);
  await station.link.connect(offer);
  if (station.link.offer === offer) await listTape(station);
}
