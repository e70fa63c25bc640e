/** The part of WebUSB's `USBDevice` that Bulk-Only Transport uses. */
export type BulkOnlyDevice = Pick<
  USBDevice,
  | 'vendorId'
  | 'productId'
  | 'configuration'
  | 'configurations'
  | 'open'
  | 'close'
  | 'reset'
  | 'selectConfiguration'
  | 'claimInterface'
  | 'selectAlternateInterface'
  | 'controlTransferIn'
  | 'clearHalt'
  | 'transferIn'
> & {
  controlTransferOut(setup: USBControlTransferParameters): Promise<USBOutTransferResult>;
  transferOut(endpointNumber: number, data: Uint8Array<ArrayBuffer>): Promise<USBOutTransferResult>;
};

/** How a transfer ended, and how many bytes it moved. */
export interface Moved {
  readonly status: USBTransferStatus;
  readonly length: number;
}

/**
 * What a device may add for speed. It also promises that transfers which are submitted together
 * keep their order, and that none touches its bytes once `close` has resolved.
 */
export interface DirectTransfers {
  /** A bulk transfer that sends or fills `bytes` with no copy. */
  transferDirectly(
    direction: USBDirection,
    endpointNumber: number,
    bytes: Uint8Array,
  ): Promise<Moved>;
}
