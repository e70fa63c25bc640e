import { fstatSync } from 'node:fs';
import { isatty } from 'node:tty';
import { formatSize } from '../../core/text.js';
import { appendFile, readTapeFile, salvageFile } from '../../jobs/index.js';
import { confirmer } from '../confirm.js';
import type { Context } from '../context.js';
import { UsageError } from '../failure.js';
import { jobOptions } from '../job-options.js';
import { withDrive } from '../open-drive.js';
import { STDOUT } from '../output.js';
import { refuseOwnImage } from '../own-image.js';
import { standardInput, STDIN } from '../standard-input.js';

export interface WriteCommandOptions {
  readonly blockSize?: number;
  readonly bufferSize?: number;
  readonly yes?: boolean;
}

export interface ReadCommandOptions {
  readonly file: number;
  readonly salvage?: boolean;
  readonly fillGaps?: boolean;
}

export async function runWrite(context: Context, options: WriteCommandOptions): Promise<void> {
  const input = fstatSync(STDIN);
  if (isatty(STDIN) || input.isDirectory()) {
    throw new UsageError('`write` takes its data from a pipe or a file: webusb-tape write < FILE');
  }
  refuseOwnImage(context, STDIN, 'Standard input');

  const report = await withDrive(
    context,
    (drive) =>
      appendFile(drive, standardInput(context.signal), {
        ...jobOptions(context),
        blockSize: options.blockSize,
        bufferSize: options.bufferSize,
        totalBytes: input.isFile() ? input.size : undefined,
        confirm: confirmer(context, options.yes),
      }),
    { create: true },
  );
  const { file, bytes, blockSize, earlyWarning } = report;
  await context.report(report, [
    `Wrote tape file ${file}: ${formatSize(bytes)}, in blocks of ${blockSize} bytes.`,
  ]);
  if (earlyWarning) context.messages.say('All of it is on tape, and the cartridge is now full.');
}

export async function runRead(context: Context, options: ReadCommandOptions): Promise<void> {
  const { file, salvage, fillGaps } = options;
  if (fillGaps && !salvage) throw new UsageError('--fill-gaps needs --salvage.');
  if (isatty(STDOUT)) {
    throw new UsageError(
      `A tape's raw bytes are not safe for a terminal: webusb-tape read --file ${file} > FILE`,
    );
  }
  refuseOwnImage(context, STDOUT, 'Standard output');

  const sink = (bytes: Uint8Array): Promise<void> => context.output.bytes(bytes);
  const shared = { ...jobOptions(context), file };
  const { complete } = await withDrive(context, (drive) =>
    salvage ? salvageFile(drive, sink, { ...shared, fillGaps }) : readTapeFile(drive, sink, shared),
  );
  if (!complete) context.markIncomplete();
}
