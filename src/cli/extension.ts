import type { Command } from 'commander';
import { fileName } from './arguments.js';
import type { Context } from './context.js';

interface ExtensionOptions {
  readonly userDataDir?: string;
}

export function addExtensionCommands(program: Command, context: Context): void {
  const extension = program
    .command('extension')
    .description("install or remove the browser extension's native host");
  const profile = ['--user-data-dir <DIR>', 'for a browser started with this option'] as const;
  extension
    .command('install')
    .description('let the extension reach the drives')
    .option(...profile, fileName)
    .action(async ({ userDataDir }: ExtensionOptions) =>
      (await import('./commands/extension.js')).runInstall(context, userDataDir),
    );
  extension
    .command('uninstall')
    .description('remove the native host')
    .option(...profile, fileName)
    .action(async ({ userDataDir }: ExtensionOptions) =>
      (await import('./commands/extension.js')).runUninstall(context, userDataDir),
    );
  // The browser runs this one.
  extension
    .command('host', { hidden: true })
    .action(async () => (await import('./commands/extension.js')).runHost(context));
}
