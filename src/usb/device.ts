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

/** The transfers that were made for a command, up to the first that did not go plainly. */
export interface Deviation {
  /** For the CBW, the data and the CSW, in that order. */
  readonly transfers: readonly (Moved | Error)[];
  /** What the third one received. */
  readonly csw: Uint8Array;
}

/** `passed`: all the data moved, and the CSW had the command's tag, status 0 and no residue. */
export type QueuedEnd = 'passed' | 'not-run' | Deviation;

/** What a device with direct transfers may add, so that one command follows another with no wait. */
export interface QueuedExchanges {
  /** How many are worth having in the queue. */
  readonly window: number;
  /**
   * Makes a command's three transfers, behind all that was asked for before. If `chained`, it runs
   * only if the last thing that the device did was an exchange that passed. It never rejects.
   */
  queueExchange(
    cbw: Uint8Array,
    direction: USBDirection,
    data: Uint8Array,
    chained: boolean,
  ): Promise<QueuedEnd>;
  /** Those that have not started will not run. */
  withdraw(): void;
}
