import { TapeError } from '../core/error.js';
import { TapeStatus } from '../core/status.js';
import { BRIDGES } from './bridges.js';
import { isNamed } from './errors.js';
import { findInterface, InterfaceClass, Protocol } from './find-interface.js';

export interface TapeDeviceEvent {
  readonly type: 'connect' | 'disconnect';
  readonly device: USBDevice;
}

/** What the chooser offers. A filter can name a protocol only after a subclass. */
function chooserFilters(): USBDeviceFilter[] {
  const subclasses = [0x02, 0x03, 0x05, 0x06, 0xff];
  return [
    ...Object.values(InterfaceClass).flatMap((classCode) =>
      subclasses.map((subclassCode) => ({
        classCode,
        subclassCode,
        protocolCode: Protocol.BULK_ONLY,
      })),
    ),
    ...BRIDGES.flatMap(({ ids }) => ids).map((id) => ({
      vendorId: id >>> 16,
      productId: id & 0xffff,
    })),
  ];
}

function browserUsb(): USB | undefined {
  return (globalThis.navigator as Partial<Navigator> | undefined)?.usb;
}

function mayBeTapeDrive(device: USBDevice): boolean {
  try {
    findInterface(device);
    return true;
  } catch {
    return false;
  }
}

/**
 * Shows the browser's chooser, which needs a click. Undefined if nothing was chosen, as happens
 * with an ordinary drive: the browser hides it, and the helper is the way to it.
 */
export async function requestTapeDevice(usb = browserUsb()): Promise<USBDevice | undefined> {
  const remedy = 'Run "npx webusb-tape" and connect through the helper.';
  if (!usb) {
    const message = 'WebUSB needs a Chromium browser, and a page on HTTPS or localhost.';
    throw new TapeError(TapeStatus.NOT_IMPLEMENTED, message, { remedy });
  }
  try {
    return await usb.requestDevice({ filters: chooserFilters() });
  } catch (cause) {
    if (isNamed(cause, 'NotFoundError')) return undefined;
    const message = 'The browser did not let this page ask for a USB device.';
    throw new TapeError(TapeStatus.ACCESS_DENIED, message, { remedy, cause });
  }
}

/** The Bulk-Only devices that this page was granted before. None where WebUSB is off or missing. */
export async function getTapeDevices(usb = browserUsb()): Promise<USBDevice[]> {
  const granted = await usb?.getDevices().catch(() => []);
  return granted?.filter(mayBeTapeDrive) ?? [];
}

/** Follows the plugging and unplugging of granted devices, until the result is called. */
export function watchTapeDevices(
  listener: (event: TapeDeviceEvent) => void,
  usb = browserUsb(),
): () => void {
  const types = ['connect', 'disconnect'] as const;
  const relay = ({ type, device }: USBConnectionEvent): void => {
    if (mayBeTapeDrive(device)) listener({ type: type as TapeDeviceEvent['type'], device });
  };
  for (const type of types) usb?.addEventListener(type, relay);
  return () => types.forEach((type) => usb?.removeEventListener(type, relay));
}
