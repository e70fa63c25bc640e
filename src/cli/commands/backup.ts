import type { Command } from 'commander';
import { plural } from '../../core/text.js';
import { describeBackup, MAX_LABEL_LENGTH } from '../../formats/backup/identity.js';
import { checkCartridgeName } from '../../formats/backup/volume-notes.js';
import { describeIncrement } from '../../jobs/incremental/describe.js';
import type { BackupReport } from '../../jobs/index.js';
import { describeVolume } from '../../jobs/ltfs/describe.js';
import { byteCount, checkedBy, fileName, repeated } from '../arguments.js';
import type { Context } from '../context.js';
import { UsageError } from '../failure.js';
import { amount, reportJob, runJob, type RunOptions } from '../run-job.js';
import {
  blockSizeFlag,
  bufferSizeFlag,
  nextVolumeFlag,
  overwriteFlag,
  yesFlag,
} from '../shared-flags.js';
import { chosenFiles, sourceFlags, type SourceFlags } from '../source-flags.js';
import { runDryRun } from './backup-dry-run.js';

interface BackupCommandOptions extends RunOptions, SourceFlags {
  readonly label?: string;
  readonly cartridgeName?: string;
  readonly incremental?: boolean;
  readonly dryRun?: boolean;
  readonly blockSize?: number;
  readonly bufferSize?: number;
  readonly indexEvery?: number;
  readonly verify?: boolean;
  readonly eject?: boolean;
  readonly overwrite?: boolean;
}

export function addBackupCommand(program: Command, context: Context): void {
  const command = program
    .command('backup')
    .description('append a backup of files and folders')
    .argument('[PATH...]', 'what to back up; a/b is stored under b', repeated(fileName))
    .option('--label <TEXT>', 'a name for the backup')
    .option(
      '--cartridge-name <TEXT>',
      'a name for the cartridge, kept on it',
      checkedBy(checkCartridgeName),
    )
    .option('--incremental', 'write only what changed since the last backup of the same paths')
    .option('--dry-run', 'only say what would be written, and whether it fits')
    .addOption(blockSizeFlag)
    .addOption(bufferSizeFlag)
    .option(
      '--index-every <BYTES>',
      'on LTFS: how often to write an index; default: 50G',
      byteCount,
    )
    .option('--verify', 'read it back afterwards, and check every file')
    .option('--eject', 'eject the cartridge once the backup has succeeded')
    .addOption(overwriteFlag)
    .addOption(yesFlag)
    .addOption(nextVolumeFlag)
    .action((paths: string[], options: BackupCommandOptions) => runBackup(context, paths, options));
  for (const flag of sourceFlags) command.addOption(flag);
}

function summary(report: BackupReport, { incremental }: BackupCommandOptions): string[] {
  const { file, volumes, leftOut, verification, ltfs } = report;
  const spread = volumes > 1 ? `, over ${plural(volumes, 'cartridge')}` : '';
  const lines = [
    ltfs
      ? `Added ${amount(report)} to the ${describeVolume(ltfs)}.`
      : `Wrote ${report.incremental ? 'incremental ' : ''}${describeBackup(report)} at tape file ${file}: ${amount(report)}${spread}.`,
  ];
  if (incremental) lines.push(describeIncrement(report));
  if (verification) {
    lines.push(
      verification.complete
        ? 'Verified: every file on tape matches its SHA-256.'
        : 'Verification FAILED: do not rely on this backup.',
    );
  }
  if (leftOut > 0) lines.push(`${plural(leftOut, 'entry was', 'entries were')} left out.`);
  return lines;
}

async function runBackup(
  context: Context,
  paths: string[],
  options: BackupCommandOptions,
): Promise<void> {
  const { label, cartridgeName, blockSize, bufferSize, verify, overwrite, incremental } = options;
  if (label && label.length > MAX_LABEL_LENGTH) {
    throw new UsageError(`A label can have at most ${plural(MAX_LABEL_LENGTH, 'character')}.`);
  }
  const files = await chosenFiles(paths, options, context.signal);
  const job = {
    ...files,
    label,
    cartridgeName,
    blockSize,
    bufferSize,
    verify,
    overwrite,
    incremental,
  };
  if (options.dryRun) return runDryRun(context, job, options);
  const { eject, indexEvery } = options;
  const report = await runJob(context, { ...job, type: 'backup', eject, indexEvery }, options);
  if (report.ltfs && options.nextVolume) {
    context.messages.say('--next-volume was not used: an LTFS volume lies on one cartridge.');
  }
  await reportJob(context, report, summary(report, options));
}
