// USB-SCSI bridges that depart from Bulk-Only Transport. Ordinary drives need no entry here.
import { CswStatus } from './wrappers.js';

/** Sends vendor requests to the device. */
export interface VendorRequests {
  vendorIn(request: number, length: number): Promise<Uint8Array>;
  vendorOut(request: number, value: number): Promise<void>;
}

export interface Bridge {
  /** Each as 0xVVVVPPPP. The class, subclass and protocol that these declare are ignored. */
  readonly ids: readonly number[];
  readonly endpoints?: { readonly in: number; readonly out: number };
  readonly maxTransferLength?: number;
  /** The CSW status that asks for REQUEST SENSE, beside the standard's. */
  readonly failedStatus?: number;
  readonly noTargetStatus?: number;
  /** Runs each time the interface has been claimed. */
  readonly start?: (device: VendorRequests) => Promise<void>;
  /** Takes the place of Get Max LUN. */
  readonly countLuns?: (device: VendorRequests) => Promise<number>;
}

const RATOC_U2SCX: Bridge = {
  ids: [0x0584_0222],
  async countLuns(device) {
    const scsiIds = await device.vendorIn(0xe6, 8);
    const end = scsiIds.indexOf(0xff);
    return end < 0 ? scsiIds.length : end;
  },
};

const ADAPTEC_USB2XCHANGE: Bridge = {
  ids: [0x03f3_2003],
  endpoints: { in: 6, out: 2 },
  maxTransferLength: 65_024,
  failedStatus: CswStatus.PHASE_ERROR,
  noTargetStatus: 0x8a,
  async start(device) {
    await device.vendorOut(0x5a, 1);
    await device.vendorOut(0x5a, 2);
  },
  // The CBW's LUN byte is the SCSI id.
  countLuns: () => Promise.resolve(8),
};

const SHUTTLE_EUSCSI: Bridge = {
  ids: [0x04e6_0002, 0x04e6_000b, 0x04e6_000c, 0x07af_0004, 0x07af_0005, 0x050d_0115],
};

export const BRIDGES = [RATOC_U2SCX, ADAPTEC_USB2XCHANGE, SHUTTLE_EUSCSI];

export type UsbIds = Pick<USBDevice, 'vendorId' | 'productId'>;

export function usbId({ vendorId, productId }: UsbIds): number {
  return vendorId * 0x10000 + productId;
}

export function findBridge(device: UsbIds): Bridge | undefined {
  return BRIDGES.find((bridge) => bridge.ids.includes(usbId(device)));
}
