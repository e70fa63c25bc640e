import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { formatSize, plural } from '../../core/text.js';
import { blobSource } from '../../formats/image/source.js';
import { imageTape, writeImage } from '../../jobs/index.js';
import type { ImageDestination } from '../../jobs/rescue/types.js';
import { DiskFolder } from '../files/disk-folder.js';
import { DownloadFolder } from '../files/download-folder.js';
import { chooseFolder, download } from '../files/download.js';
import type { Folder } from '../files/folder.js';
import type { DriveOrder, Station } from '../station/station.js';
import { ONLY_READ } from './list.js';
import { runWriting } from './writing.js';

export interface ImageChoice {
  /** Ends in `.tap` or `.aws`. */
  readonly name: string;
  readonly salvage: boolean;
  readonly toFolder: boolean;
}

function destinationIn(folder: Folder, name: string): ImageDestination {
  const unfinished = (wanted: string): string => `${wanted}.incomplete`;
  return {
    name,
    async check(names) {
      for (const wanted of names.flatMap((each) => [each, unfinished(each)])) {
        const found = await folder.lookUp(wanted);
        if (found === 'free') continue;
        const why = found === 'illegal' ? 'is not allowed as a name' : 'is in that folder already';
        throw new TapeError(TapeStatus.FILE_ERROR, `“${wanted}” ${why}.`, {
          remedy: 'Choose another name.',
        });
      }
    },
    async create(wanted) {
      const draft = await folder.draft();
      return {
        name: unfinished(wanted),
        write: (bytes) => draft.write(bytes),
        close: () => draft.close().then(() => draft.rename(unfinished(wanted))),
        commit: () => draft.rename(wanted),
      };
    },
  };
}

export async function makeImage(station: Station, choice: ImageChoice): Promise<void> {
  const { name, salvage, toFolder } = choice;
  const fail = (error: unknown): void => station.jobs.fail('The folder could not be opened', error);
  const handle = toFolder ? await chooseFolder().catch(fail) : undefined;
  if (toFolder && !handle) return;
  await station.run({
    job: salvage ? 'salvage' : 'image',
    title: 'Making an image',
    noun: 'Image',
    safety: ONLY_READ,
    async work(drive, context) {
      const gathered = new DownloadFolder();
      const destination = destinationIn(handle ? new DiskFolder(handle) : gathered, name);
      try {
        const report = await imageTape(drive, destination, { ...context, salvage });
        const { images, gaps } = report.record;
        station.contents.gaps = gaps.filter((gap) => gap.partition === 0);
        const saved = images.map((image) => `“${image.name}” (${formatSize(image.size)})`);
        return {
          ...report,
          downloads: gathered.files(),
          summary: `Saved ${saved.join(', ')} and the record “${report.recordName}”.`,
        };
      } finally {
        // What an old tape gave before it failed may not come a second time.
        if (!context.signal.aborted) for (const file of gathered.files()) download(file.name, file);
      }
    },
  });
}

export interface WriteImageChoice {
  /** The image, and perhaps its JSON record. */
  readonly files: readonly File[];
  readonly overwrite: boolean;
  readonly allowGaps: boolean;
}

export async function writeImageBack(station: Station, choice: WriteImageChoice): Promise<void> {
  const { files, overwrite, allowGaps } = choice;
  const order: DriveOrder = {
    job: 'write-image',
    title: 'Writing an image',
    noun: 'Writing',
    safety: overwrite ? '' : 'What the cartridge held before is safe.',
    async work(drive, context) {
      const recordFile = files.find((file) => /\.json$/i.test(file.name));
      const [image, another] = files.filter((file) => file !== recordFile);
      if (!image || another) {
        const message = 'Choose one image, and with it its .json record if you have that.';
        throw new TapeError(TapeStatus.INVALID_PARAMETER, message);
      }
      const options = { ...context, overwrite, allowGaps, record: await recordFile?.text() };
      const report = await writeImage(drive, blobSource(image), options);
      const amount = `${plural(report.blocks, 'block')}, ${formatSize(report.bytes)}`;
      return {
        ...report,
        summary: `Wrote “${image.name}” (${amount}) from tape file ${report.file} on.`,
      };
    },
  };
  await runWriting(station, order, { overwrite });
}
