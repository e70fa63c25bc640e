import { TapeError } from '../core/error.js';
import { TapeStatus } from '../core/status.js';
import { findBridge, usbId, type Bridge, type UsbIds } from './bridges.js';

export const InterfaceClass = { MASS_STORAGE: 0x08, VENDOR: 0xff } as const;
export const Protocol = { BULK_ONLY: 0x50, UAS: 0x62 } as const;

const ATAPI_SUBCLASSES = [0x02, 0x03, 0x05];
const ATAPI_CDB_LENGTH = 12;
const ONSTREAM_USB30 = 0x07ab_fc01;

export type InterfaceCodes = Pick<USBAlternateInterface, 'interfaceClass' | 'interfaceProtocol'>;
export type Descriptors = UsbIds & Pick<USBDevice, 'configuration' | 'configurations'>;
export type Unsupported = 'onstream' | 'uas-only' | 'not-storage';

export interface BulkOnlyInterface {
  readonly configurationValue: number;
  readonly interfaceNumber: number;
  readonly alternateSetting: number;
  readonly endpointIn: number;
  readonly endpointOut: number;
  readonly packetSize: number;
  readonly leastCdbLength: number;
  readonly bridge: Bridge | undefined;
}

const REFUSALS: Record<Unsupported, string> = {
  onstream: 'This is an OnStream USB30, which does not speak Bulk-Only Transport.',
  'uas-only': 'This device offers only USB Attached SCSI (UAS), not Bulk-Only Transport.',
  'not-storage': 'This USB device is not a tape drive: it has no Bulk-Only interface.',
};

export function speaksBulkOnly(device: UsbIds, codes: InterfaceCodes): boolean {
  if (usbId(device) === ONSTREAM_USB30) return false;
  if (findBridge(device)) return true;
  return (
    codes.interfaceProtocol === Protocol.BULK_ONLY &&
    Object.values<number>(InterfaceClass).includes(codes.interfaceClass)
  );
}

/** What a device is, given that none of its interfaces speaks Bulk-Only. */
export function whyUnsupported(device: UsbIds, interfaces: readonly InterfaceCodes[]): Unsupported {
  if (usbId(device) === ONSTREAM_USB30) return 'onstream';
  const isUas = (codes: InterfaceCodes): boolean =>
    codes.interfaceClass === InterfaceClass.MASS_STORAGE &&
    codes.interfaceProtocol === Protocol.UAS;
  return interfaces.some(isUas) ? 'uas-only' : 'not-storage';
}

/** Reads descriptors only. The active configuration comes first, as changing it resets a device. */
export function findInterface(device: Descriptors): BulkOnlyInterface {
  const bridge = findBridge(device);
  const seen: InterfaceCodes[] = [];
  for (const configuration of [device.configuration, ...(device.configurations ?? [])]) {
    if (!configuration) continue;
    for (const { interfaceNumber, alternate, alternates } of configuration.interfaces) {
      for (const setting of alternates?.length ? alternates : [alternate]) {
        seen.push(setting);
        const [input, output] = (['in', 'out'] as const).map((direction) =>
          setting.endpoints.find(
            (endpoint) =>
              endpoint.type === 'bulk' &&
              endpoint.direction === direction &&
              (!bridge?.endpoints || bridge.endpoints[direction] === endpoint.endpointNumber),
          ),
        );
        if (!input || !output || !speaksBulkOnly(device, setting)) continue;
        const atapi = !bridge && ATAPI_SUBCLASSES.includes(setting.interfaceSubclass);
        return {
          configurationValue: configuration.configurationValue,
          interfaceNumber,
          alternateSetting: setting.alternateSetting ?? 0,
          endpointIn: input.endpointNumber,
          endpointOut: output.endpointNumber,
          packetSize: input.packetSize || 512,
          leastCdbLength: atapi ? ATAPI_CDB_LENGTH : 0,
          bridge,
        };
      }
    }
  }
  throw new TapeError(TapeStatus.NO_SUCH_DEVICE, REFUSALS[whyUnsupported(device, seen)]);
}
