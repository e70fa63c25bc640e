import type { Command } from 'commander';
import type {
  MediaParameters,
  MountedMedia,
  ReportedPosition,
} from '../../class-driver/parameters.js';
import { hasStatus } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { formatSize } from '../../core/text.js';
import type { DriveStatus } from '../../drive/readiness.js';
import type { DriveIdentity, TapeDrive } from '../../drive/tape-drive.js';
import { mediaForFiles } from '../../jobs/ltfs/free-space.js';
import type { Context } from '../context.js';
import { withDrive } from '../open-drive.js';
import { factTable, known, yesNo } from '../table.js';

/** What the drive cannot tell is undefined. */
export interface StatusReport extends DriveStatus {
  readonly drive: DriveIdentity & { readonly virtual: boolean };
  readonly compression: boolean | undefined;
  readonly cartridge: CartridgeReport | undefined;
  readonly position: ReportedPosition | undefined;
}

type CartridgeReport = Partial<Pick<MountedMedia, 'name' | 'density' | 'writeOnce'>> &
  Partial<MediaParameters>;

const STATES: Record<DriveStatus['state'], string> = {
  ready: 'ready',
  'no-cartridge': 'no cartridge',
  loading: 'loading a cartridge',
  busy: 'busy with a long operation',
  unloaded: 'a cartridge is in, but not loaded',
  'cleaning-cartridge': 'a cleaning cartridge is in',
};

export function addStatusCommand(program: Command, context: Context): void {
  program
    .command('status')
    .description('show the drive and its cartridge, without moving the tape')
    .action(() => runStatus(context));
}

function ifTold<T>(answer: Promise<T>): Promise<T | undefined> {
  const { NOT_IMPLEMENTED, INVALID_DEVICE_REQUEST, POSITION_UNKNOWN } = TapeStatus;
  return answer.catch((error: unknown) => {
    if (hasStatus(error, NOT_IMPLEMENTED, INVALID_DEVICE_REQUEST, POSITION_UNKNOWN))
      return undefined;
    throw error;
  });
}

/** Never moves the tape, and never waits for the drive. */
async function readStatusReport(context: Context, drive: TapeDrive): Promise<StatusReport> {
  const options = { signal: context.signal };
  const status = await drive.getStatus(options);
  const ask = <T>(question: () => Promise<T>): Promise<T | undefined> | undefined =>
    status.state === 'ready' ? ifTold(question()) : undefined;
  const parameters = await ask(() => drive.getDriveParameters(options));
  const media = await ask(() => mediaForFiles(drive, options));
  const mounted = (await ask(() => drive.getMediaTypes(options)))?.mounted;
  const kind = mounted && {
    name: mounted.name,
    density: mounted.density,
    writeOnce: mounted.writeOnce,
  };
  return {
    drive: { ...drive.identity, virtual: context.options.virtual !== undefined },
    ...status,
    compression: parameters?.compression,
    cartridge: (kind ?? media) && { ...kind, ...media },
    position: await ask(() => drive.getPosition({ type: 'logical' }, options)),
  };
}

function positionText({ partition, offset, file, pastEarlyWarning }: ReportedPosition): string {
  const parts = file === undefined ? [] : [`file ${file}`];
  parts.push(`block address ${offset}`);
  if (partition > 0) parts.push(`partition ${partition}`);
  if (pastEarlyWarning) parts.push('near the end of the tape');
  return parts.join(', ');
}

function statusLines(report: StatusReport): string[] {
  const { drive, state, needsCleaning, cartridge, position, compression } = report;
  const model = [drive.vendor, drive.product, drive.revision].filter(Boolean).join(' ');
  const driveFacts = {
    Drive: drive.virtual ? `${model} (virtual)` : model,
    'Serial number': known(drive.serial),
    Family: drive.family,
    State: STATES[state] + (needsCleaning ? '; it needs cleaning' : ''),
  };
  if (!cartridge) return factTable(driveFacts);
  return factTable({
    ...driveFacts,
    Cartridge: known(cartridge.name) + (cartridge.writeOnce ? ', write-once (WORM)' : ''),
    'Write-protected': known(cartridge.writeProtected, yesNo),
    Capacity: known(cartridge.capacity, formatSize),
    Free: known(cartridge.remaining, formatSize),
    Partitions: known(cartridge.partitionCount),
    'Block size': known(cartridge.blockSize, (size) => (size ? `${size} bytes` : 'variable')),
    Compression: known(compression, (isOn) => (isOn ? 'on' : 'off')),
    Position: known(position, positionText),
  });
}

export async function runStatus(context: Context): Promise<void> {
  const report = await withDrive(context, (drive) => readStatusReport(context, drive));
  await context.report(report, statusLines(report));
}
