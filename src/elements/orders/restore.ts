import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { formatSize, plural } from '../../core/text.js';
import type { TapeDrive } from '../../drive/tape-drive.js';
import { readTapeFile, restore, salvageArchive, salvageFile, verify } from '../../jobs/index.js';
import type { JobReport } from '../../jobs/job.js';
import type { ListedFile } from '../../jobs/list/types.js';
import type { Gap } from '../../jobs/rescue/types.js';
import { DiskFolder } from '../files/disk-folder.js';
import { DownloadFolder } from '../files/download-folder.js';
import { checkDownloadSize, chooseFolder, chooseOutput, download } from '../files/download.js';
import { PageTarget } from '../files/page-target.js';
import type { JobContext, JobResult } from '../station/job-runner.js';
import type { DriveOrder, Station } from '../station/station.js';
import { fileNameOf } from '../view/tape-files.js';
import { ONLY_READ } from './list.js';

export interface RestoreChoice {
  readonly file: ListedFile;
  /** Undefined for all. */
  readonly paths: readonly string[] | undefined;
  readonly bytes: number;
  readonly replace: boolean;
  /** Carry on past unreadable blocks. */
  readonly salvage: boolean;
}

type Report = JobReport & { entries: number; bytes: number; gaps?: readonly Gap[] };

function wordsFor(salvage: boolean): Omit<DriveOrder, 'work'> {
  return salvage
    ? { job: 'salvage', title: 'Salvaging', noun: 'Salvage', safety: ONLY_READ }
    : { job: 'restore', title: 'Restoring', noun: 'Restore', safety: ONLY_READ };
}

/** A picker may have been open for long, and another cartridge has another file of that number. */
async function checkStillLoaded({ cartridge, contents }: Station, file: ListedFile): Promise<void> {
  await cartridge.look();
  if (contents.listing?.files.includes(file)) return;
  throw new TapeError(TapeStatus.MEDIA_CHANGED, 'The cartridge may have been changed.', {
    remedy: 'Read it again, and choose once more.',
  });
}

function noteGaps({ contents }: Station, file: number, gaps: readonly Gap[] | undefined): void {
  if (gaps) contents.gaps = [...contents.gaps.filter((gap) => gap.file !== file), ...gaps];
}

async function restoreInto(
  station: Station,
  [drive, context]: [TapeDrive, JobContext],
  target: PageTarget,
  { file, paths, salvage }: RestoreChoice,
): Promise<JobResult> {
  await checkStillLoaded(station, file);
  const options = { ...context, file: file.number, paths, encoding: station.contents.encoding };
  const report: Report = await (salvage ? salvageArchive : restore)(drive, target, options);
  noteGaps(station, file.number, report.gaps);
  const summary = `${plural(report.entries, 'item')} (${formatSize(report.bytes)})`;
  return { summary, complete: report.complete, problems: report.problems };
}

export async function restoreToFolder(station: Station, choice: RestoreChoice): Promise<void> {
  const handle = await chooseFolder().catch((error: unknown) =>
    station.jobs.fail('The folder could not be opened', error),
  );
  if (!handle) return;
  const target = new PageTarget(new DiskFolder(handle), choice.replace);
  await station.run({
    ...wordsFor(choice.salvage),
    async work(...job) {
      const result = await restoreInto(station, job, target, choice);
      return { ...result, summary: `Restored ${result.summary} to the folder “${handle.name}”.` };
    },
  });
}

export async function restoreAsDownload(station: Station, choice: RestoreChoice): Promise<void> {
  await station.run({
    ...wordsFor(choice.salvage),
    async work(...job) {
      checkDownloadSize(choice.bytes);
      const folder = new DownloadFolder();
      const result = await restoreInto(station, job, new PageTarget(folder, false), choice);
      job[1].onProgress({ phase: 'closing' });
      const saved = await folder.finish(`${fileNameOf(choice.file)}.zip`);
      if (!saved) return { ...result, summary: 'There was nothing to download.' };
      download(saved.name, saved);
      return {
        ...result,
        downloads: [saved],
        summary: `Downloaded ${result.summary} as “${saved.name}”.`,
      };
    },
  });
}

const EXTENSIONS: Partial<Record<string, string>> = {
  tar: 'tar',
  cpio: 'cpio',
  dump: 'dump',
  mtf: 'bkf',
  gzip: 'gz',
  bzip2: 'bz2',
  xz: 'xz',
  zstd: 'zst',
};

/** Saves a tape file's bytes as they are. */
export async function saveRaw(station: Station, file: ListedFile, salvage: boolean): Promise<void> {
  const isWhole = !salvage && file.problems.length === 0 && (file.backup?.volume ?? 1) === 1;
  const name = `${fileNameOf(file)}${isWhole ? '' : '.partial'}.${EXTENSIONS[file.format] ?? 'bin'}`;
  const output = await chooseOutput(name, file.size).catch((error: unknown) =>
    station.jobs.fail('It cannot be saved', error),
  );
  if (!output) return;
  await station.run({
    job: salvage ? 'salvage' : 'save',
    title: `Saving tape file ${file.number}`,
    noun: 'Saving',
    safety: ONLY_READ,
    async work(drive, context) {
      const onProgress: JobContext['onProgress'] = (progress) =>
        context.onProgress(
          progress.phase === 'reading' ? { ...progress, totalBytes: file.size } : progress,
        );
      const options = { ...context, onProgress, file: file.number, fillGaps: true };
      try {
        await checkStillLoaded(station, file);
        const report: Omit<Report, 'entries'> = await (salvage ? salvageFile : readTapeFile)(
          drive,
          (bytes) => output.write(bytes),
          options,
        );
        await output.close();
        noteGaps(station, file.number, report.gaps);
        return { ...report, summary: `Saved ${formatSize(report.bytes)} as “${name}”.` };
      } catch (error) {
        await output.abort().catch(() => {});
        throw error;
      }
    },
  });
}

export async function verifyArchive(station: Station, file: ListedFile): Promise<void> {
  await station.run({
    job: 'verify',
    title: 'Verifying',
    noun: 'Verification',
    safety: ONLY_READ,
    async work(drive, context) {
      await checkStillLoaded(station, file);
      const { encoding } = station.contents;
      const report = await verify(drive, { ...context, file: file.number, encoding });
      const what = `${plural(report.entries, 'item')} (${formatSize(report.bytes)})`;
      const summary = report.checksummed
        ? `Checksums match for ${what}.`
        : `Read ${what} through. This archive has no checksums to compare with.`;
      return { ...report, summary };
    },
  });
}
