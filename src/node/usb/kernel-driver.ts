// Rule 7 in docs/architecture.md: when Linux's driver may be asked to let go of an interface.
import { accessSync, constants } from 'node:fs';
import { DeviceType } from '../../scsi/inquiry.js';
import type { Candidate } from './candidates.js';
import { Obstacle } from './obstacle.js';
import { findHolder, proveUnused } from './open-nodes.js';
import { CLAIMED_BY_PROGRAM, driverOf, STORAGE_DRIVERS, unitsOf } from './sysfs.js';

/** Undefined on other systems, where no driver is ever detached. */
export function kernelDriverOf(candidate: Candidate): string | undefined {
  return process.platform === 'linux' ? driverOf(candidate.interfaceName) : undefined;
}

/** Throws unless the system shows that every LUN is a tape drive, and that none is open. */
export function proveDetachable(candidate: Candidate, driver: string): void {
  const node = deviceFile(candidate);
  if (driver === CLAIMED_BY_PROGRAM) {
    throw new Obstacle('in-use', findHolder(new Set([node])) ?? 'another program has claimed it');
  }
  const units = STORAGE_DRIVERS.includes(driver) ? unitsOf(candidate.interfaceName) : [];
  if (units.length === 0) {
    throw new Obstacle('held-by-driver', `${driver} does not show what it is`);
  }
  const other = units.find((unit) => unit.deviceType !== DeviceType.TAPE);
  if (other) {
    throw new Obstacle('held-by-driver', `its LUN ${other.lun} is not a tape drive`);
  }
  try {
    accessSync(node, constants.R_OK | constants.W_OK);
  } catch (error) {
    const missing = (error as NodeJS.ErrnoException).code === 'ENOENT';
    throw new Obstacle(missing ? 'no-usb' : 'no-permission', missing ? `${node} is missing` : node);
  }
  proveUnused(units);
}

function deviceFile({ native }: Candidate): string {
  const numbers = [native.busNumber, native.deviceAddress].map((n) => String(n).padStart(3, '0'));
  return `/dev/bus/usb/${numbers.join('/')}`;
}
