import { formatSize, plural } from '../../core/text.js';
import { imageTape, writeImage } from '../../jobs/index.js';
import { imageDestination, openImageInput } from '../../node/files/index.js';
import { confirmer } from '../confirm.js';
import type { Context } from '../context.js';
import { jobOptions, reportJob } from '../job-options.js';
import { withDrive } from '../open-drive.js';
import { refuseOwnImage } from '../own-image.js';

export interface ImageCommandOptions {
  readonly salvage?: boolean;
  readonly replace?: boolean;
}

export interface WriteImageCommandOptions {
  readonly overwrite?: boolean;
  readonly yes?: boolean;
  readonly partition?: number;
  readonly allowGaps?: boolean;
}

function contents(counts: Record<'bytes' | 'blocks' | 'filemarks', number>): string {
  const { bytes, blocks, filemarks } = counts;
  return `${formatSize(bytes)} in ${plural(blocks, 'block')}, and ${plural(filemarks, 'filemark')}`;
}

export async function runImage(
  context: Context,
  path: string,
  { salvage, replace }: ImageCommandOptions,
): Promise<void> {
  refuseOwnImage(context, path, path);
  const destination = imageDestination(path, { replace });
  const report = await withDrive(context, (drive) =>
    imageTape(drive, destination, { ...jobOptions(context), salvage }),
  );
  await reportJob(context, report, [
    ...report.record.images.map((image) => `Saved ${image.name}: ${contents(image)}.`),
    `The record of drive, cartridge, errors and SHA-256 is ${report.recordName}.`,
  ]);
}

export async function runWriteImage(
  context: Context,
  path: string,
  { overwrite, yes, partition, allowGaps }: WriteImageCommandOptions,
): Promise<void> {
  refuseOwnImage(context, path, path);
  const input = await openImageInput(path);
  try {
    const report = await withDrive(
      context,
      (drive) =>
        writeImage(drive, input.source, {
          ...jobOptions(context),
          record: input.record,
          overwrite,
          partition,
          allowGaps,
          confirm: confirmer(context, yes),
        }),
      { create: true },
    );
    const line = `Wrote ${path} from tape file ${report.file} on: ${contents(report)}.`;
    await reportJob(context, report, [line]);
  } finally {
    await input.close();
  }
}
