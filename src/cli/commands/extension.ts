import { resolve } from 'node:path';
import { builtPath } from '../../node/helper/built-files.js';
import { runNativeHost } from '../../node/helper/native-host.js';
import { installNativeHost, uninstallNativeHost } from '../../node/helper/native-install.js';
import type { Context, GlobalOptions } from '../context.js';
import { driveSource } from '../drive-source.js';

/** The browser starts the host in another folder, with the drive options given at installation. */
function hostArguments(options: GlobalOptions): string[] {
  const values = {
    drive: options.drive,
    lun: options.lun,
    'max-transfer': options.maxTransfer,
    virtual: options.virtual && resolve(options.virtual),
    profile: options.profile,
    capacity: options.capacity,
  };
  const given = Object.entries(values).filter(([, value]) => value !== undefined);
  return [
    ...given.map(([name, value]) => `--${name}=${value}`),
    ...(options.writeProtect ? ['--write-protect'] : []),
    ...['extension', 'host'],
  ];
}

export async function runInstall(context: Context, profile: string | undefined): Promise<void> {
  const manifests = await installNativeHost({
    profile,
    hostArguments: hostArguments(context.options),
  });
  const extension = builtPath('extension');
  await context.report({ manifests, extension }, [
    ...manifests.map((manifest) => `Installed ${manifest}`),
    '',
    'Now open chrome://extensions, turn on Developer mode, choose Load unpacked, and pick:',
    `  ${extension}`,
  ]);
  if (/[\\/]_npx[\\/]/.test(extension)) {
    context.messages.say(
      "This copy is in npx's cache, which may be cleared. For one that lasts, run",
      '"npm install --global webusb-tape", then "webusb-tape extension install".',
    );
  }
}

export async function runUninstall(context: Context, profile: string | undefined): Promise<void> {
  const manifests = await uninstallNativeHost({ profile });
  const lines = manifests.map((manifest) => `Removed ${manifest}`);
  await context.report({ manifests }, lines.length > 0 ? lines : ['No native host was installed.']);
}

export async function runHost({ options, signal }: Context): Promise<void> {
  const drives = await driveSource(options);
  signal.addEventListener('abort', () => process.stdin.destroy());
  await runNativeHost({ drives, input: process.stdin, output: process.stdout });
}
