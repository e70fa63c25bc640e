import type { Diagnosis } from '../../core/diagnosis.js';
import type { UnreachableDrive } from '../../remote/protocol.js';
import type { BulkOnlyOptions } from '../../usb/bulk-only-transport.js';
import { diagnose, mayBeTapeDrive, watchDrives } from '../usb/find-drives.js';
import { toError } from '../usb/obstacle.js';
import { openUsbDrive } from '../usb/open-drive.js';
import { parseSelector, selects } from '../usb/selector.js';
import type { UsbDrive } from '../usb/survey.js';
import type { DriveSource, SourceListing } from './drive-source.js';

export interface UsbDrivesOptions extends BulkOnlyOptions {
  /** `VID:PID[:SERIAL]`, to offer only that drive. */
  readonly selector?: string | undefined;
}

const placeOf = ({ port, lun }: UsbDrive): string => `${port}/${lun}`;

/** This computer's USB tape drives. */
export function usbDrives(options: UsbDrivesOptions = {}): DriveSource {
  const selector = options.selector === undefined ? undefined : parseSelector(options.selector);
  const lun = options.lun ?? selector?.lun;
  const isOffered = (drive: UsbDrive): boolean =>
    mayBeTapeDrive(drive) &&
    (!selector || selects(selector, drive)) &&
    (lun === undefined || (drive.lun ?? lun) === lun);
  // An open drive keeps its id, though plugging in its twin would lengthen it.
  const openIds = new Map<string, string>();

  return {
    async list() {
      const { devices, diagnosis } = await diagnose();
      const drives: SourceListing['drives'][number][] = [];
      const unreachable = diagnosis?.problem === 'no-usb' ? [describe('USB', diagnosis)] : [];
      for (const drive of devices.filter(isOffered)) {
        const { id, name, serialNumber: serial } = drive;
        const openId = openIds.get(placeOf(drive));
        if (drive.diagnosis && !openId) unreachable.push(describe(name, drive.diagnosis));
        else drives.push({ id: openId ?? id, name, serial, virtual: false });
      }
      return { drives, unreachable };
    },
    async open(id) {
      const transport = await openUsbDrive(id, { maxTransferLength: options.maxTransferLength });
      const place = placeOf(transport.drive);
      openIds.set(place, id);
      return { ...transport, close: () => transport.close().finally(() => openIds.delete(place)) };
    },
    watch: (listener) => watchDrives(() => listener()),
  };
}

function describe(name: string, diagnosis: Diagnosis): UnreachableDrive {
  const { message, remedy } = toError(diagnosis);
  return { name, message, remedy };
}
