// Each command's name, arguments and help. Its code loads only when it runs, to start quickly.
import type { Command } from 'commander';
import { origin, portNumber, repeated } from './arguments.js';
import type { ServeOptions } from './commands/serve.js';
import type { Context } from './context.js';
import { addBackupCommands, addRawCommands } from './job-commands.js';
import { mtHelp } from './mt-arguments.js';
import { addExtensionCommands } from './extension.js';

export function addCommands(program: Command, context: Context): void {
  program.commandsGroup('Backups:');
  addBackupCommands(program, context);
  program.commandsGroup('Raw tape files and images:');
  addRawCommands(program, context);
  program.commandsGroup('In a browser:');
  addServeCommand(program, context);
  addExtensionCommands(program, context);
  program.commandsGroup('The drive:');
  addDriveCommands(program, context);
}

function addServeCommand(program: Command, context: Context): void {
  program
    .command('serve')
    .description('serve the console and print its address (the default)')
    .option('--port <N>', 'on loopback; default: 8273, or any that is free', portNumber)
    .option('--no-open', 'do not open a browser')
    .option('--allow-origin <URL>', "let that site's pages connect too", repeated(origin))
    .action(async (options: ServeOptions) =>
      (await import('./commands/serve.js')).runServe(context, options),
    );
}

function addDriveCommands(program: Command, context: Context): void {
  program
    .command('drives')
    .description('list the USB tape drives')
    .action(async () => (await import('./commands/drives.js')).runDrives(context));
  program
    .command('doctor')
    .description('say why a drive cannot be reached, and what to do')
    .action(async () => (await import('./commands/drives.js')).runDoctor(context));
  program
    .command('status')
    .description('show the drive and its cartridge, without moving the tape')
    .action(async () => (await import('./commands/status.js')).runStatus(context));
  program
    .command('health')
    .description("show the drive's alerts and error counts, and one verdict")
    .action(async () => (await import('./commands/health.js')).runHealth(context));
  program
    .command('mt')
    .description('move the tape or set up the drive, as mt does')
    .argument('<VERB>')
    .argument('[COUNT...]')
    .option('--yes', 'agree to what weof, wset, erase and mkpartition destroy')
    .addHelpText('after', mtHelp)
    .action(async (verb: string, counts: string[], options: { yes?: boolean }) =>
      (await import('./commands/mt.js')).runMt(context, verb, counts, options),
    );
}
