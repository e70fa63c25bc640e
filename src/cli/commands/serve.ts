import { once } from 'node:events';
import type { Command } from 'commander';
import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import type { DriveSource } from '../../node/helper/drive-source.js';
import { fileName, origin, portNumber, repeated } from '../arguments.js';
import type { Context } from '../context.js';
import { driveSource } from '../drive-source.js';

interface ServeOptions {
  readonly port?: number;
  readonly open: boolean;
  readonly allowOrigin?: string[];
  readonly folder?: string[];
}

export function addServeCommand(program: Command, context: Context): void {
  program
    .command('serve')
    .description('serve the console and print its address (the default)')
    .option('--port <N>', 'on loopback; default: 8273, or any that is free', portNumber)
    .option(
      '--folder <DIR>',
      'let the console back it up and restore into it, in jobs that outlive their tab',
      repeated(fileName),
    )
    .option('--no-open', 'do not open a browser')
    .option('--allow-origin <URL>', "let that site's pages connect too", repeated(origin))
    .action((options: ServeOptions) => runServe(context, options));
}

function browserCommand(): string[] | undefined {
  const { BROWSER, DISPLAY, WAYLAND_DISPLAY } = process.env;
  if (BROWSER) return [BROWSER];
  if (process.platform === 'darwin') return ['open'];
  if (process.platform === 'win32') return ['rundll32', 'url.dll,FileProtocolHandler'];
  // With no desktop, xdg-open would start a text browser.
  return DISPLAY || WAYLAND_DISPLAY ? ['xdg-open'] : undefined;
}

async function openInBrowser(url: string, onFailure: () => void): Promise<void> {
  const [program, ...args] = browserCommand() ?? [];
  if (!program) return onFailure();
  const { spawn } = await import('node:child_process');
  spawn(program, [...args, url], { stdio: 'ignore', detached: true })
    .on('error', onFailure)
    .on('exit', (status) => status && onFailure())
    .unref();
}

/** A real drive may be plugged in later, but an image that cannot be opened is a failure. */
async function announce({ messages, options }: Context, source: DriveSource): Promise<void> {
  const { drives, unreachable } = await source.list();
  if (options.virtual !== undefined) {
    const [failure] = unreachable;
    if (failure) throw new TapeError(TapeStatus.NO_SUCH_DEVICE, failure.message, failure);
    messages.say(`This is a virtual drive: its tape is the file ${options.virtual}.`);
  } else if (drives.length === 0) {
    messages.say(
      'No tape drive can be used yet. Plug one in, or learn why with: webusb-tape doctor',
      'To try the console without one, add --virtual FILE.',
    );
  }
}

async function runServe(context: Context, options: ServeOptions): Promise<void> {
  const { messages, signal } = context;
  // In a heap this small, V8 would start to mark all of it for every few megabytes from a socket.
  (await import('node:v8')).setFlagsFromString('--no-incremental-marking');
  const { startHelper } = await import('../../node/helper/serve.js');
  const drives = await driveSource(context.options);
  const helper = await startHelper({
    drives,
    port: options.port,
    allowOrigins: options.allowOrigin,
    folders: options.folder,
    catalogue: context.options.catalogue,
  });
  try {
    const { url, port } = helper;
    await announce(context, drives);
    await context.report({ url, port }, [url]);
    messages.say('The console is at that address. Keep it private. Ctrl-C stops the helper.');
    if (options.open) {
      await openInBrowser(url, () =>
        messages.say('No browser could be started: open it yourself.'),
      );
    }
    if (!signal.aborted) await once(signal, 'abort');
  } finally {
    await helper.close();
  }
}
