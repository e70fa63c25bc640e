import { onTestFinished } from 'vitest';
import { TapeDrive } from '../../src/drive/tape-drive.js';
import * as jobs from '../../src/jobs/index.js';
import * as virtual from '../../src/virtual/index.js';
import { inBlocks } from './tar.js';

export const BLOCK = 1024;
/** Small blocks, so that a few kilobytes make a long tape. */
export const SMALL = { blockSize: BLOCK, bufferSize: 16 * BLOCK };

/** A drive with a cartridge in it. It is closed when the test ends. */
export async function loaded(
  contents: virtual.MemoryCartridgeOptions | virtual.MemoryCartridge = {},
  options: virtual.VirtualDriveOptions = {},
) {
  const cartridge =
    contents instanceof virtual.MemoryCartridge ? contents : new virtual.MemoryCartridge(contents);
  const device = new virtual.VirtualTapeDrive({ ...options, cartridge });
  const drive = await TapeDrive.open(device);
  onTestFinished(() => drive.close().catch(() => undefined));
  return { drive, device, cartridge };
}

export function asFile(bytes: Uint8Array, blockSize = BLOCK): virtual.CartridgeRecord[] {
  return [...inBlocks(bytes, blockSize), 'filemark'];
}

/** A file's bytes, or anything else about an entry. */
export type Files = Record<string, string | Uint8Array | Partial<jobs.SourceEntry>>;

export function reader(bytes: Uint8Array): jobs.SourceFile {
  let at = 0;
  return {
    read(into) {
      const part = bytes.subarray(at, at + into.length);
      into.set(part);
      at += part.length;
      return part.length;
    },
    close: () => undefined,
  };
}

export function sourceOf(files: Files): jobs.BackupSource {
  return {
    *entries() {
      for (const [path, value] of Object.entries(files)) {
        const base = { path, type: 'file' as const, size: 0, mtime: 1e9 };
        if (typeof value !== 'string' && !ArrayBuffer.isView(value)) yield { ...base, ...value };
        else
          yield { ...base, size: Buffer.byteLength(value), open: () => reader(Buffer.from(value)) };
      }
    },
  };
}

/** Keeps files by path, and any other entry as `type linkTarget`. */
export function memoryTarget() {
  const files: Record<string, Buffer | string> = {};
  const discarded: string[] = [];
  const target: jobs.RestoreTarget = {
    begin() {},
    end() {},
    createEntry({ path, type, linkTarget = '' }) {
      files[path] = `${type} ${linkTarget}`.trim();
      return true;
    },
    createFile({ path }) {
      const parts: Buffer[] = [];
      return {
        write: (bytes) => void parts.push(Buffer.from(bytes)),
        close() {},
        commit: () => Boolean((files[path] = Buffer.concat(parts))),
        discard: () => void discarded.push(path),
      };
    },
  };
  return { target, files, discarded };
}

export async function restored(drive: TapeDrive, options?: jobs.RestoreOptions) {
  const { target, ...kept } = memoryTarget();
  const report = await jobs.restore(drive, target, options);
  return { ...kept, report, problems: brief(report) };
}

/** Problems as `kind path`. */
export function brief({ problems }: { problems: readonly jobs.Problem[] }) {
  return problems.map(({ kind, path = '' }) => `${kind} ${path}`.trim());
}

export function failure(job: Promise<unknown>): Promise<any> {
  return job.then(
    () => Promise.reject(new Error('The job did not fail.')),
    (error) => error,
  );
}

/** A cartridge that warns at its `blocks`th block, and ends four blocks later. */
export function shortCartridge(blocks: number, options: virtual.MemoryCartridgeOptions = {}) {
  const sizes = { earlyWarningAt: blocks * BLOCK, capacity: (blocks + 4) * BLOCK };
  return new virtual.MemoryCartridge({ ...sizes, ...options });
}

/** Backs up over as many cartridges as it takes. */
export async function spanned(
  source: jobs.BackupSource,
  blocks: number,
  options: jobs.BackupOptions = {},
  driveOptions: virtual.VirtualDriveOptions = {},
) {
  const volumes = [shortCartridge(blocks)];
  const { drive, device } = await loaded(volumes[0], driveOptions);
  const asked: jobs.CartridgeRequest[] = [];
  const nextCartridge = (request: jobs.CartridgeRequest) => {
    asked.push(request);
    device.insert((volumes[request.volume - 1] ??= shortCartridge(blocks)));
    return true;
  };
  const report = await jobs.backup(drive, source, { ...SMALL, nextCartridge, ...options });
  return { drive, device, volumes, report, nextCartridge, asked };
}

/** Replaces text in whichever block has it, and says how many blocks did. */
export function tamper(cartridge: virtual.MemoryCartridge, text: string, replacement: string) {
  let count = 0;
  cartridge.records().forEach((record, address) => {
    if (!ArrayBuffer.isView(record)) return;
    const block = Buffer.from(record);
    const at = block.indexOf(text);
    if (at < 0) return;
    block.write(replacement, at);
    cartridge.replace(address, block);
    count++;
  });
  return count;
}
