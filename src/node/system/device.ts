// What each system's pass-through offers to the thread that drives it.
import type { Problem } from '../../core/diagnosis.js';
import type { Koffi } from '../koffi.js';

export interface DeviceCommand {
  readonly cdb: Uint8Array;
  readonly direction: 'in' | 'out' | 'none';
  /** Of the data, which the main thread keeps alive until the command has ended. */
  readonly address: bigint;
  readonly length: number;
  readonly timeoutMs: number;
}

/** The drive answered. */
export interface Completion {
  /** The SCSI status byte. */
  readonly status: number;
  readonly transferred: number;
  readonly sense?: Uint8Array | undefined;
}

/** The drive did not answer. Only `refused` and `denied` prove that the command never reached it. */
export interface Fault {
  readonly fault: 'refused' | 'denied' | 'timeout' | 'reset' | 'gone' | 'failed';
  /** The system's own code for it. */
  readonly detail: string;
}

/** Why a device did not open. */
export interface Refusal {
  readonly problem: Extract<Problem, 'no-drive' | 'no-permission' | 'in-use' | 'no-answer'>;
  readonly detail: string;
}

/** A drive that this process alone has open. */
export interface Device<End extends Completion = Completion> {
  readonly maxTransferLength: number;
  /** Blocks until the command ends or, where the system allows it, until it is withdrawn. */
  run(command: DeviceCommand, isWithdrawn: () => boolean): End | Fault;
  close(): void;
}

/** Runs in the thread as its own source text, so it may name nothing outside itself. */
export type OpenDevice<Target, End extends Completion = Completion> = (
  koffi: Koffi,
  target: Target,
) => Device<End> | Refusal;
