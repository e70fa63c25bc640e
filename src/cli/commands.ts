// Each command's name, arguments and help. Its code loads only when it runs, to start quickly.
import type { Command } from 'commander';
import type { Context } from './context.js';

export function addCommands(program: Command, context: Context): void {
  program.commandsGroup('The drive:');
  addDriveCommands(program, context);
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
}
