import type { ScsiTransport } from '../../core/transport.js';

/** A drive that the page could connect to. */
export interface Offer {
  /** The same after the drive is plugged in again, or its helper restarts. */
  readonly key: string;
  readonly route: 'helper' | 'usb' | 'virtual' | 'image';
  readonly name: string;
  /** What is written to it is not on a tape. */
  readonly virtual: boolean;
  readonly readOnly: boolean;
  /** Somebody has it open: perhaps this page. */
  readonly inUse: boolean;
  open(): Promise<USBDevice | ScsiTransport>;
  /** A better account of a job's failure, where the offer knows more than its drive could say. */
  explain?(error: unknown): unknown;
  /** Called once its drive is closed, or has failed to open. */
  release?(): Promise<void>;
}
