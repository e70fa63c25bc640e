import type { RoutineParameters } from '../../class-driver/miniclass.js';
import type { DriveFeature, DriveSettings } from '../../class-driver/parameters.js';
import { TapeStatus } from '../../core/status.js';
import { BLOCK_LIMITS_LENGTH, decodeBlockLimits } from '../../scsi/block-limits.js';
import { MAX_TRANSFER_LENGTH, readBlockLimits } from '../../scsi/commands.js';
import { decode, type Field } from '../../scsi/layout.js';
import { LogPage } from '../../scsi/log-pages.js';
import {
  DATA_COMPRESSION,
  DEVICE_CONFIGURATION,
  ERROR_RECOVERY,
  MEDIUM_PARTITION,
  ModePage,
} from '../../scsi/mode-pages.js';
import type { Steps } from '../generator.js';
import { GENERIC_BLOCK_SIZE, type SscState } from './family.js';
import { readAttributes, supportedLogPages } from './logs.js';
import { requirePage, selectMode, senseChangeable, sensePage } from './modes.js';
import { readShortPosition } from './position.js';
import { cannot, fetchOptional, requireInteger, UNSUPPORTED } from './steps.js';

export function* getDriveParameters(
  parameters: RoutineParameters['getDriveParameters'],
  state: SscState,
): Steps {
  const { family } = state;
  const limitData = yield* fetchOptional(readBlockLimits(), BLOCK_LIMITS_LENGTH);
  const limits = decodeBlockLimits(limitData ?? new Uint8Array());
  const minimumBlockSize = family.fixedBlockSize ?? limits.minimum;
  const maximumBlockSize = family.fixedBlockSize ?? limits.maximum ?? MAX_TRANSFER_LENGTH;
  const variable = minimumBlockSize !== maximumBlockSize;

  const configurationPage = yield* sensePage(ModePage.DEVICE_CONFIGURATION);
  const configuration = configurationPage && decode(DEVICE_CONFIGURATION, configurationPage);
  const changeable = decode(
    DEVICE_CONFIGURATION,
    configuration ? yield* senseChangeable(ModePage.DEVICE_CONFIGURATION) : new Uint8Array(),
  );
  const compression = yield* findCompression(state);
  const recovery = yield* sensePage(ModePage.ERROR_RECOVERY);
  const partitions = yield* sensePage(ModePage.MEDIUM_PARTITION);
  const additionalPartitions = partitions
    ? MEDIUM_PARTITION.maximumAdditionalPartitions.read(partitions)
    : 0;
  const logPages = yield* supportedLogPages(state);
  const attributes = yield* readAttributes(state);

  const features: Record<DriveFeature, unknown> = {
    'variable-blocks': variable,
    'fixed-blocks': true,
    compression,
    ecc: recovery && ERROR_RECOVERY.dcr.read(yield* senseChangeable(ModePage.ERROR_RECOVERY)),
    'data-padding': !variable,
    'early-warning-size': changeable.bufferSizeAtEarlyWarning,
    setmarks: family.setmarks ?? (configuration?.rsmk || changeable.rsmk),
    partitions: additionalPartitions,
    position: yield* readShortPosition(),
    capacity: logPages.includes(LogPage.TAPE_CAPACITY) || attributes?.capacity,
    'tape-alert':
      logPages.includes(LogPage.TAPE_ALERT) || logPages.includes(LogPage.TAPE_ALERT_RESPONSE),
    'cartridge-memory': attributes,
    'overwrite-marks': family.overwritesMarks ?? variable,
  };
  const preferred = family.defaultBlockSize ?? GENERIC_BLOCK_SIZE;
  parameters.result = {
    ecc: recovery && !ERROR_RECOVERY.dcr.read(recovery),
    compression: compression?.enabled ?? false,
    dataPadding: !variable,
    reportSetmarks: configuration?.rsmk,
    earlyWarningSize: configuration?.bufferSizeAtEarlyWarning,
    defaultBlockSize: Math.max(minimumBlockSize, Math.min(preferred, maximumBlockSize)),
    minimumBlockSize,
    maximumBlockSize,
    blockGranularity: limits.multipleOf,
    maximumPartitionCount: additionalPartitions + 1,
    features: (Object.keys(features) as DriveFeature[]).filter((name) => features[name]),
  };
}

export function* setDriveParameters(settings: DriveSettings, state: SscState): Steps {
  const { ecc, compression, dataPadding, reportSetmarks, earlyWarningSize } = settings;
  if (earlyWarningSize !== undefined) {
    requireInteger('early-warning size', earlyWarningSize, 0, MAX_TRANSFER_LENGTH);
  }
  if (dataPadding !== undefined) {
    const current: RoutineParameters['getDriveParameters'] = {};
    yield* getDriveParameters(current, state);
    if (dataPadding !== current.result!.dataPadding) throw cannot('switch padding');
  }
  if (compression !== undefined) {
    const found = yield* findCompression(state);
    if (!found && compression) throw cannot('compress');
    if (found?.page === ModePage.DATA_COMPRESSION) {
      yield* change(found.page, DATA_COMPRESSION.dce, compression, 'switch compression');
    } else if (found && found.enabled !== compression) {
      const algorithm = DEVICE_CONFIGURATION.selectDataCompressionAlgorithm;
      yield* change(found.page, algorithm, Number(compression), 'switch compression');
    }
  }
  if (ecc !== undefined) {
    yield* change(ModePage.ERROR_RECOVERY, ERROR_RECOVERY.dcr, !ecc, 'switch error correction');
  }
  const { rsmk, bufferSizeAtEarlyWarning: size } = DEVICE_CONFIGURATION;
  if (reportSetmarks !== undefined) {
    yield* change(ModePage.DEVICE_CONFIGURATION, rsmk, reportSetmarks, 'switch setmark reports');
  }
  if (earlyWarningSize !== undefined) {
    yield* change(ModePage.DEVICE_CONFIGURATION, size, earlyWarningSize, 'move the early warning');
  }
}

/** Which page switches compression. Drives older than the compression page use a byte of another. */
function* findCompression(state: SscState): Steps<{ page: number; enabled: boolean } | undefined> {
  if (state.family.compression === false) return undefined;
  const modern = yield* sensePage(ModePage.DATA_COMPRESSION);
  if (modern) {
    const { dcc, dce } = decode(DATA_COMPRESSION, modern);
    return dcc ? { page: ModePage.DATA_COMPRESSION, enabled: dce } : undefined;
  }
  const page = ModePage.DEVICE_CONFIGURATION;
  const algorithm = DEVICE_CONFIGURATION.selectDataCompressionAlgorithm;
  const old = yield* sensePage(page);
  if (!old || !algorithm.read(yield* senseChangeable(page))) return undefined;
  return { page, enabled: algorithm.read(old) !== 0 };
}

/** Reads a page, changes one field, and writes it back unless it had that value already. */
function* change<T>(pageCode: number, field: Field<T>, value: T, what: string): Steps {
  const { mode, page } = yield* requirePage(pageCode, what);
  if (field.read(page) === value) return;
  field.write(page, value);
  const { status } = yield { ...selectMode(mode, page), tolerate: UNSUPPORTED };
  if (status !== TapeStatus.SUCCESS) throw cannot(what);
}
