// Finds out what a device is, and whether it can be used. Never detaches a driver.
import { hasStatus, messageOf } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { DeviceType } from '../../scsi/inquiry.js';
import { BulkOnlyTransport } from '../../usb/bulk-only-transport.js';
import type { LogicalUnit } from '../../usb/target.js';
import type { Candidate } from './candidates.js';
import { Claim } from './claim.js';
import { kernelDriverOf, proveDetachable } from './kernel-driver.js';
import { Obstacle } from './obstacle.js';
import { scannedUnitsOf } from './sysfs.js';

export type Unit = Pick<LogicalUnit, 'lun' | 'deviceType' | 'vendor' | 'product' | 'revision'> &
  Partial<Pick<LogicalUnit, 'recoveryMode'>>;

export interface Inspection {
  /** Empty where they could not be found out. */
  readonly units: readonly Unit[];
  readonly obstacle: Obstacle | undefined;
}

const KINDS: Record<number, string> = {
  [DeviceType.DISK]: 'a disk',
  [DeviceType.CD_ROM]: 'an optical drive',
  [DeviceType.CHANGER]: 'a media changer',
};
/** Linux keeps too little of INQUIRY to show the recovery signature, but the model gives it away. */
const HP_TAPE_MODEL = /^HPE? (C1537A|C5683A|C7438A|DAT|Ultrium)/i;

export const isTape = (unit: Unit): boolean => unit.deviceType === DeviceType.TAPE;

export async function inspect(candidate: Candidate): Promise<Inspection> {
  let units: readonly Unit[] = [];
  try {
    if (candidate.unsupported === 'onstream') throw new Obstacle('not-bulk-only');
    if (kernelDriverOf(candidate)) units = await scannedUnitsOf(candidate.interfaceName);
    else if (!candidate.unsupported) units = await probe(candidate);

    if (units.length > 0 && !units.some(isTape)) throw whatElse(units);
    if (candidate.unsupported) throw new Obstacle('uas-only');
    const driver = kernelDriverOf(candidate);
    if (driver) proveDetachable(candidate, driver);
    else if (units.length === 0) throw new Obstacle('no-answer');
    return { units, obstacle: undefined };
  } catch (error) {
    const obstacle =
      error instanceof Obstacle ? error : new Obstacle('no-answer', messageOf(error));
    return { units, obstacle };
  }
}

function whatElse(units: readonly Unit[]): Obstacle {
  const isRecovering = (unit: Unit): boolean =>
    unit.recoveryMode ??
    (unit.deviceType === DeviceType.CD_ROM && HP_TAPE_MODEL.test(`${unit.vendor} ${unit.product}`));
  if (units.some(isRecovering)) return new Obstacle('recovery-mode');
  const { deviceType } = units[0]!;
  return new Obstacle(
    'not-a-tape-drive',
    `it is ${KINDS[deviceType] ?? `of SCSI type ${deviceType}`}`,
  );
}

/** Asks an interface that no driver holds. */
async function probe(candidate: Candidate): Promise<readonly Unit[]> {
  const claim = await Claim.take(candidate, { detach: false });
  let units: readonly Unit[] = [];
  try {
    units = await BulkOnlyTransport.listUnits(claim.device).catch((error: unknown) => {
      // A run that was killed leaves the drive in mid-command. The failure has now reset it.
      const { BUS_RESET, IO_TIMEOUT, DATA_OVERRUN } = TapeStatus;
      if (!hasStatus(error, BUS_RESET, IO_TIMEOUT, DATA_OVERRUN)) throw error;
      return BulkOnlyTransport.listUnits(claim.device);
    });
    return units;
  } finally {
    // A tape drive beside other units was unbound by hand, and could not be taken again.
    const mixed = units.some(isTape) && !units.every(isTape);
    await claim.release({ toKernel: !mixed });
  }
}
