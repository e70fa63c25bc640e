// The names, arguments and help of the commands that read and write tape.
import { type Command, Option } from 'commander';
import {
  bufferLength,
  byteCount,
  encodingName,
  fileName,
  repeated,
  wholeNumber,
} from './arguments.js';
import type { BackupCommandOptions } from './commands/backup.js';
import type { ImageCommandOptions, WriteImageCommandOptions } from './commands/image.js';
import type { ListCommandOptions } from './commands/list.js';
import type { RestoreCommandOptions, VerifyCommandOptions } from './commands/restore.js';
import type { ReadCommandOptions, WriteCommandOptions } from './commands/tape-file.js';
import type { Context } from './context.js';

const blockSize = new Option(
  '--block-size <BYTES>',
  'default: 256k on LTO and 64k elsewhere, or what the drive can take',
).argParser(byteCount);
const bufferSize = new Option(
  '--buffer-size <BYTES>',
  'default: 64M; with more, a slow source stops the tape less often',
).argParser(bufferLength);
const overwrite = new Option('--overwrite', 'start at the beginning, destroying all on the tape');
const yes = new Option('-y, --yes', 'agree to whatever would be asked');
const archive = new Option('--file <N>', 'the tape file; default: the newest archive').argParser(
  wholeNumber,
);
const encoding = new Option(
  '--encoding <NAME>',
  "of the names in another program's archive, such as latin1 or shift_jis",
).argParser(encodingName);
const nextVolume = new Option(
  '--next-volume <FILE>',
  'with --virtual: the image to load when the next volume is needed; may be repeated',
).argParser(repeated(fileName));
const salvage = new Option('--salvage', 'carry on past unreadable blocks, and report the gaps');

export function addBackupCommands(program: Command, context: Context): void {
  program
    .command('backup')
    .description('append a backup of files and folders')
    .argument('<PATH...>', 'what to back up; a/b is stored under b', repeated(fileName))
    .option('--label <TEXT>', 'a name for the backup')
    .addOption(blockSize)
    .addOption(bufferSize)
    .option('--verify', 'read it back afterwards, and check every file')
    .addOption(overwrite)
    .addOption(yes)
    .addOption(nextVolume)
    .action(async (paths: string[], options: BackupCommandOptions) =>
      (await import('./commands/backup.js')).runBackup(context, paths, options),
    );
  program
    .command('list')
    .description('show each tape file, and the entries of each archive')
    .option('--brief', 'leave out the entries')
    .addOption(encoding)
    .action(async (options: ListCommandOptions) =>
      (await import('./commands/list.js')).runList(context, options),
    );
  program
    .command('restore')
    .description('restore a backup or a tar archive into a folder')
    .argument('[PATH...]', 'only these, as `list` shows them', repeated(fileName))
    .requiredOption('--to <DIR>', 'the folder, which is made if need be', fileName)
    .addOption(archive)
    .option('--replace', 'replace files that are there already')
    .option('--keep-setuid', 'keep set-user-ID and set-group-ID bits')
    .addOption(encoding)
    .addOption(salvage)
    .addOption(nextVolume)
    .action(async (paths: string[], options: RestoreCommandOptions) =>
      (await import('./commands/restore.js')).runRestore(context, paths, options),
    );
  program
    .command('verify')
    .description('check every file of a backup against its SHA-256')
    .addOption(archive)
    .addOption(encoding)
    .addOption(nextVolume)
    .action(async (options: VerifyCommandOptions) =>
      (await import('./commands/restore.js')).runVerify(context, options),
    );
}

export function addRawCommands(program: Command, context: Context): void {
  program
    .command('write')
    .description('append standard input as one tape file')
    .addOption(blockSize)
    .addOption(bufferSize)
    .addOption(yes)
    .action(async (options: WriteCommandOptions) =>
      (await import('./commands/tape-file.js')).runWrite(context, options),
    );
  program
    .command('read')
    .description('copy one tape file to standard output')
    .requiredOption('--file <N>', 'the tape file, from 0', wholeNumber)
    .addOption(salvage)
    .option('--fill-gaps', 'with --salvage: put zeros in place of the lost blocks')
    .action(async (options: ReadCommandOptions) =>
      (await import('./commands/tape-file.js')).runRead(context, options),
    );
  program
    .command('image')
    .description('copy the whole tape to an image file')
    .argument('<OUT>', 'OUT.tap for SIMH, or OUT.aws', fileName)
    .addOption(salvage)
    .option('--replace', 'replace an image that is there already')
    .action(async (path: string, options: ImageCommandOptions) =>
      (await import('./commands/image.js')).runImage(context, path, options),
    );
  program
    .command('write-image')
    .description('append an image file to the tape, block for block')
    .argument('<IN>', 'a SIMH or AWS image', fileName)
    .addOption(overwrite)
    .addOption(yes)
    .option('--partition <N>', 'the partition to write to, from 0', wholeNumber)
    .option('--allow-gaps', 'write an image that has unreadable blocks, without them')
    .action(async (path: string, options: WriteImageCommandOptions) =>
      (await import('./commands/image.js')).runWriteImage(context, path, options),
    );
}
