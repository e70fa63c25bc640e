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

/**
 * What a device may add for speed. It also promises that transfers which are submitted together
 * keep their order, and that none touches its buffer once `close` has resolved.
 */
export interface DirectTransfers {
  /** As `transferIn`, but fills the caller's buffer. */
  transferInto(endpointNumber: number, buffer: Uint8Array): Promise<USBInTransferResult>;
}
