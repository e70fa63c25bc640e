import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { chmod, mkdir, rm, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { messageOf, TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { NATIVE_HOST_NAME } from '../../remote/native-channel.js';
import { home } from '../data/data-folder.js';
import { builtPath } from './built-files.js';
import { batchLauncher, shellLauncher } from './native-launcher.js';

/** Follows from the public key in the extension's manifest. */
export const EXTENSION_ID = 'hhnnmjapekmggenondcknfacmpjkbobc';

/** Where each browser keeps its user data, or on Windows its registry keys. */
const BROWSERS = [
  { linux: 'google-chrome', darwin: 'Google/Chrome', win32: 'Google\\Chrome' },
  { linux: 'chromium', darwin: 'Chromium', win32: 'Chromium' },
  { linux: 'microsoft-edge', darwin: 'Microsoft Edge', win32: 'Microsoft\\Edge' },
  {
    linux: 'BraveSoftware/Brave-Browser',
    darwin: 'BraveSoftware/Brave-Browser',
    win32: 'BraveSoftware\\Brave-Browser',
  },
] as const;

/** What installing needs to know about the computer. */
export interface HostSystem {
  readonly platform: NodeJS.Platform;
  readonly home: string;
  readonly env: NodeJS.ProcessEnv;
  run(program: string, args: string[]): Promise<unknown>;
}

export interface NativeHostInstallOptions {
  /** A browser's `--user-data-dir`, in place of the usual ones. */
  readonly profile?: string | undefined;
  /** The host's arguments, after the path of the command line. */
  readonly hostArguments?: readonly string[];
  readonly system?: HostSystem;
}

const THIS_SYSTEM: HostSystem = {
  platform: process.platform,
  home: home(),
  env: process.env,
  run: promisify(execFile),
};

/** Lets our extension, and no other, start the host. Returns the manifests that it wrote. */
export function installNativeHost(options: NativeHostInstallOptions = {}): Promise<string[]> {
  const { profile, hostArguments = [], system = THIS_SYSTEM } = options;
  const windows = system.platform === 'win32';
  const command = [process.execPath, builtPath('cli.js'), ...hostArguments];
  return explained('install', async () => {
    // Chrome and Chromium always: one may not have run yet, and Brave can read Chrome's folder.
    const folders = hostFolders(system, profile).filter(
      (folder, index) => index < 2 || existsSync(join(folder, '..')),
    );
    const manifests = [];
    for (const folder of folders) {
      const { launcher, manifest } = filesIn(folder, system);
      await mkdir(folder, { recursive: true });
      await writeFile(launcher, windows ? batchLauncher(command) : shellLauncher(command));
      await chmod(launcher, 0o755);
      await writeFile(manifest, manifestFor(launcher));
      manifests.push(manifest);
    }
    for (const key of registryKeys(system)) {
      await system.run('reg', ['add', key, '/ve', '/t', 'REG_SZ', '/d', manifests[0]!, '/f']);
    }
    return manifests;
  });
}

/** Returns the manifests that it removed. */
export function uninstallNativeHost(options: NativeHostInstallOptions = {}): Promise<string[]> {
  const { profile, system = THIS_SYSTEM } = options;
  return explained('remove', async () => {
    const removed = [];
    for (const folder of hostFolders(system, profile)) {
      const { launcher, manifest } = filesIn(folder, system);
      if (existsSync(manifest)) removed.push(manifest);
      await rm(manifest, { force: true });
      await rm(launcher, { force: true });
    }
    for (const key of registryKeys(system)) {
      await system.run('reg', ['query', key]).then(
        () => system.run('reg', ['delete', key, '/f']),
        () => {},
      );
    }
    return removed;
  });
}

function hostFolders({ platform, home, env }: HostSystem, profile: string | undefined): string[] {
  // On Windows the registry points to the manifest, for every profile.
  if (platform === 'win32') {
    return [join(env.LOCALAPPDATA || join(home, 'AppData', 'Local'), 'webusb-tape')];
  }
  const profiles = BROWSERS.map((browser) =>
    platform === 'darwin'
      ? join(home, 'Library', 'Application Support', browser.darwin)
      : join(env.XDG_CONFIG_HOME || join(home, '.config'), browser.linux),
  );
  return (profile ? [profile] : profiles).map((folder) => resolve(folder, 'NativeMessagingHosts'));
}

function registryKeys({ platform }: HostSystem): string[] {
  if (platform !== 'win32') return [];
  return BROWSERS.map(
    ({ win32 }) => `HKCU\\Software\\${win32}\\NativeMessagingHosts\\${NATIVE_HOST_NAME}`,
  );
}

function filesIn(folder: string, { platform }: HostSystem): { launcher: string; manifest: string } {
  const stem = join(folder, NATIVE_HOST_NAME);
  return { launcher: `${stem}.${platform === 'win32' ? 'cmd' : 'sh'}`, manifest: `${stem}.json` };
}

function manifestFor(launcher: string): string {
  const manifest = {
    name: NATIVE_HOST_NAME,
    description: 'Lets the webusb-tape extension reach USB tape drives',
    path: launcher,
    type: 'stdio',
    allowed_origins: [`chrome-extension://${EXTENSION_ID}/`],
  };
  return `${JSON.stringify(manifest, null, 2)}\n`;
}

async function explained<T>(verb: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (cause) {
    const message = `Could not ${verb} the native host: ${messageOf(cause)}`;
    throw new TapeError(TapeStatus.FILE_ERROR, message, { cause });
  }
}
