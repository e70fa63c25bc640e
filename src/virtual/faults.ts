import type { VirtualCartridge } from './cartridge/cartridge.js';
import { isAlwaysAnswered } from './unit/opcodes.js';
import type { VirtualSense } from './unit/sense.js';

export const TRANSFER_FAULTS = [
  'stall',
  'babble',
  'timeout',
  'phase-error',
  'unplug',
  'reset',
  'cartridge-swap',
  'medium-error',
  'deferred-error',
] as const;

export type TransferFaultKind = (typeof TRANSFER_FAULTS)[number];

export interface TransferFault {
  readonly kind: TransferFaultKind;
  /** Which bulk transfer, counted from 1 and from now, whatever its phase. Default 1. */
  readonly nth?: number | undefined;
  /** For `cartridge-swap`: what goes in. Default: a blank cartridge. */
  readonly cartridge?: VirtualCartridge | undefined;
}

export interface CommandFault {
  /** Default: any command but INQUIRY, REPORT LUNS and REQUEST SENSE. */
  readonly opcode?: number | undefined;
  readonly match?: ((cdb: Uint8Array) => boolean) | undefined;
  /** Which matching command, counted from 1 and from now. Default 1. */
  readonly nth?: number | undefined;
  /** How many matching commands in a row. Default 1. */
  readonly times?: number | undefined;
  /** A deferred one also loses what the drive had buffered. */
  readonly sense: VirtualSense;
  /** Whether the drive answers in place of carrying the command out (the default), or after. */
  readonly when?: 'before' | 'after' | undefined;
}

export interface ArmedFault {
  readonly fired: boolean;
  readonly whenFired: Promise<void>;
  cancel(): void;
}

class Countdown<Fault> implements ArmedFault {
  readonly fault: Fault;
  fired = false;
  #announce: (() => void) | undefined;
  readonly whenFired = new Promise<void>((resolve) => (this.#announce = resolve));
  #skip: number;
  #times: number;

  constructor(fault: Fault, nth = 1, times = 1) {
    this.fault = fault;
    this.#skip = nth - 1;
    this.#times = times;
  }

  cancel(): void {
    this.#times = 0;
  }

  /** Counts one event, and tells whether the fault strikes it. */
  strikes(): boolean {
    if (this.#skip-- > 0 || this.#times <= 0) return false;
    this.#times--;
    this.fired = true;
    this.#announce?.();
    return true;
  }
}

/** Faults that wait for their transfer or command. */
export interface Faults {
  failTransfer(fault: TransferFault): ArmedFault;
  failCommand(fault: CommandFault): ArmedFault;
  /** Cancels all that have not fired. */
  clear(): void;
}

export class FaultPlan implements Faults {
  #transfers: Countdown<TransferFault>[] = [];
  #commands: Countdown<CommandFault>[] = [];

  failTransfer(fault: TransferFault): ArmedFault {
    const countdown = new Countdown(fault, fault.nth);
    this.#transfers.push(countdown);
    return countdown;
  }

  failCommand(fault: CommandFault): ArmedFault {
    const countdown = new Countdown(fault, fault.nth, fault.times);
    this.#commands.push(countdown);
    return countdown;
  }

  clear(): void {
    this.#transfers = [];
    this.#commands = [];
  }

  forTransfer(): TransferFault | undefined {
    return this.#transfers.filter((countdown) => countdown.strikes())[0]?.fault;
  }

  forCommand(cdb: Uint8Array): CommandFault | undefined {
    const matches = ({ opcode, match }: CommandFault): boolean =>
      (opcode === undefined ? !isAlwaysAnswered(cdb) : opcode === cdb[0]) && (match?.(cdb) ?? true);
    return this.#commands.filter((it) => matches(it.fault) && it.strikes())[0]?.fault;
  }
}
