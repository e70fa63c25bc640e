/** How the drive looks on the bus, and the liberties that it takes with Bulk-Only Transport. */
export interface BridgeOptions {
  readonly vendorId: number;
  readonly productId: number;
  /** 08h is mass storage, FFh vendor-specific. */
  readonly interfaceClass: number;
  readonly interfaceSubclass: number;
  readonly interfaceProtocol: number;
  /** The answer to Get Max LUN. The drive is always LUN 0. */
  readonly maxLun: number | 'stall';
  /**
   * With less data than was asked for: send what there is, and stall only if that is nothing
   * (`short`); also stall after it (`stall`); or fill up to the length asked for (`pad`).
   */
  readonly shortData: 'short' | 'stall' | 'pad';
  /** With no data to send, go straight to the CSW. */
  readonly skipsDataPhase: boolean;
  /** What the CSW gives as its residue: the truth, 0, or all that was asked for. */
  readonly residue: 'true' | 'zero' | 'all';
  readonly beforeStatus: 'nothing' | 'stall' | 'empty-packet';
  /** A command with more data than this ends in a phase error, and is not carried out. */
  readonly maxCommandLength: number;
  /** The host's limit: a longer transfer is rejected. */
  readonly maxTransferLength: number;
  /** As on some hosts, clearing a halt aborts all transfers that are pending. */
  readonly clearHaltAborts: boolean;
  /** Offers `transferDirectly`, as the helper's own devices do, so that a block is copied only once. */
  readonly directTransfers: boolean;
}

export const DEFAULT_BRIDGE: BridgeOptions = {
  // The pid.codes test id, which no product may ship with.
  vendorId: 0x1209,
  productId: 0x0001,
  interfaceClass: 0x08,
  interfaceSubclass: 0x06,
  interfaceProtocol: 0x50,
  maxLun: 0,
  shortData: 'short',
  skipsDataPhase: false,
  residue: 'true',
  beforeStatus: 'nothing',
  maxCommandLength: 64 * 1024 * 1024,
  maxTransferLength: Infinity,
  clearHaltAborts: false,
  directTransfers: false,
};

export const ENDPOINTS = { in: 1, out: 2 } as const;
export const PACKET_SIZE = 512;

export function configurationOf(bridge: BridgeOptions, claimed: () => boolean): USBConfiguration {
  const alternate: USBAlternateInterface = {
    alternateSetting: 0,
    interfaceClass: bridge.interfaceClass,
    interfaceSubclass: bridge.interfaceSubclass,
    interfaceProtocol: bridge.interfaceProtocol,
    interfaceName: null,
    endpoints: (['in', 'out'] as const).map((direction) => ({
      endpointNumber: ENDPOINTS[direction],
      direction,
      type: 'bulk',
      packetSize: PACKET_SIZE,
    })),
  };
  const only: USBInterface = {
    interfaceNumber: 0,
    alternate,
    alternates: [alternate],
    get claimed() {
      return claimed();
    },
  };
  return { configurationValue: 1, configurationName: null, interfaces: [only] };
}
