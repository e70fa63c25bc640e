import { join } from 'node:path';
import { speaksBulkOnly, whyUnsupported } from '../../usb/find-interface.js';
import { findInterface, Protocol, type Descriptors } from '../../usb/find-interface.js';
import { readDescriptors } from './descriptors.js';
import type { Libusb, NativeDevice } from './libusb.js';
import { readAttribute, USB_DEVICES } from './sysfs.js';

/** A USB device whose descriptors say that it may be a tape drive. */
export interface Candidate {
  readonly libusb: Libusb;
  readonly native: NativeDevice;
  readonly descriptors: Descriptors;
  /** Bus and ports, as `2-1.4`. On Linux, its name in sysfs. */
  readonly port: string;
  readonly configurationValue: number;
  readonly interfaceNumber: number;
  /** The interface's name in Linux's sysfs. */
  readonly interfaceName: string;
  readonly unsupported: 'uas-only' | 'onstream' | undefined;
}

export interface UsbStrings {
  readonly name: string;
  readonly serialNumber: string | undefined;
}

export function listCandidates(libusb: Libusb): Candidate[] {
  return libusb
    .getDeviceList()
    .flatMap((native) => {
      try {
        return toCandidate(libusb, native) ?? [];
      } catch {
        // Some other device's broken descriptors must not hide the drives.
        return [];
      }
    })
    .sort((a, b) => a.port.localeCompare(b.port, 'en', { numeric: true }));
}

function toCandidate(libusb: Libusb, native: NativeDevice): Candidate | undefined {
  const descriptors = readDescriptors(native);
  const interfaces = descriptors.configurations.flatMap((each) => each.interfaces);
  const settings = interfaces.flatMap((each) => each.alternates);
  const usable = settings.some((setting) => speaksBulkOnly(descriptors, setting));
  const unsupported = usable ? undefined : whyUnsupported(descriptors, settings);
  if (unsupported === 'not-storage') return undefined;

  const uas = interfaces.find((each) => each.alternate.interfaceProtocol === Protocol.UAS);
  const { configurationValue, interfaceNumber } = usable
    ? findInterface(descriptors)
    : {
        configurationValue: descriptors.configuration?.configurationValue ?? 1,
        interfaceNumber: uas?.interfaceNumber ?? 0,
      };
  const port = `${native.busNumber}-${(native.portNumbers ?? [native.deviceAddress]).join('.')}`;
  const interfaceName = `${port}:${configurationValue}.${interfaceNumber}`;
  return {
    libusb,
    native,
    descriptors,
    port,
    configurationValue,
    interfaceNumber,
    interfaceName,
    unsupported,
  };
}

/** Linux has them at hand. Elsewhere the device is asked, if it can be opened. */
export async function readStrings({ native, port }: Candidate): Promise<UsbStrings> {
  const [maker, product, serialNumber] =
    process.platform === 'linux'
      ? ['manufacturer', 'product', 'serial'].map((name) =>
          readAttribute(join(USB_DEVICES, port), name),
        )
      : await askForStrings(native);
  return {
    name: [maker, product].filter(Boolean).join(' '),
    serialNumber: serialNumber || undefined,
  };
}

async function askForStrings(native: NativeDevice): Promise<(string | undefined)[]> {
  const { iManufacturer, iProduct, iSerialNumber } = native.deviceDescriptor;
  const strings: (string | undefined)[] = [];
  try {
    native.open(false);
    for (const index of [iManufacturer, iProduct, iSerialNumber]) {
      strings.push(
        await new Promise((resolve) =>
          native.getStringDescriptor(index, (_, text) => resolve(text)),
        ),
      );
    }
    native.close();
  } catch {
    // Claiming it will fail too, and say why.
  }
  return strings;
}
