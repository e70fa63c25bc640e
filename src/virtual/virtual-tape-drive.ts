import type { VirtualCartridge } from './cartridge/cartridge.js';
import { MemoryCartridge } from './cartridge/memory-cartridge.js';
import { realClock, type VirtualClock } from './clock.js';
import { FaultPlan, type Faults, type TransferFault } from './faults.js';
import { type DriveProfile, type ProfileChoice, resolveProfile } from './profiles.js';
import { type LoggedCommand, LogicalUnit } from './unit/logical-unit.js';
import { Alert, Mechanism } from './unit/mechanism.js';
import type { StreamingOptions } from './unit/motor.js';
import { restoreState, type SavedState, saveState } from './unit/saved-state.js';
import type { VirtualSense } from './unit/sense.js';
import { type BridgeOptions, DEFAULT_BRIDGE } from './usb/bridge.js';
import { BulkOnlyTarget } from './usb/bulk-only-target.js';
import { Endpoints, type Traffic } from './usb/endpoints.js';
import { SoftwareUsbDevice } from './usb/software-usb-device.js';

export interface VirtualDriveOptions {
  readonly profile?: ProfileChoice | undefined;
  /** Default: a blank `MemoryCartridge`. Null leaves the drive empty. */
  readonly cartridge?: VirtualCartridge | null | undefined;
  readonly bridge?: Partial<BridgeOptions> | undefined;
  readonly clock?: VirtualClock | undefined;
  /** Makes the tape take time, and counts its stops. See `timedDrives`. */
  readonly streaming?: StreamingOptions | undefined;
  /** Keeps every command in `log`. */
  readonly logCommands?: boolean | undefined;
  /** What `saveState` gave. Without it, the drive has just been switched on. */
  readonly state?: SavedState | undefined;
}

export interface VirtualCounters extends Readonly<Traffic> {
  /** With `streaming`: how often the tape had to stop to wait for the host. */
  readonly stops: number;
}

export interface VirtualPosition {
  readonly partition: number;
  /** Blocks and marks since the start of the partition. */
  readonly address: number;
  readonly file: number;
  /** Objects since the last filemark. */
  readonly block: number;
}

/** A USB tape drive in software. Give it to whatever takes a `USBDevice`. */
export class VirtualTapeDrive extends SoftwareUsbDevice {
  readonly profile: DriveProfile;
  readonly faults: Faults;
  /** The commands so far, with `logCommands`. */
  readonly log: LoggedCommand[] = [];
  readonly #drive: Mechanism;
  readonly #endpoints: Endpoints;
  readonly #target: BulkOnlyTarget;

  constructor(options: VirtualDriveOptions = {}) {
    const profile = resolveProfile(options.profile);
    const bridge = { ...DEFAULT_BRIDGE, ...options.bridge };
    const faults = new FaultPlan();
    const drive = new Mechanism(profile, options.clock ?? realClock, options.streaming);
    const unit = new LogicalUnit(drive, faults);
    const endpoints = new Endpoints(() => this.#strike(faults.forTransfer()));
    const target = new BulkOnlyTarget(endpoints, unit, bridge);
    const onHostReset = (): void => {
      unit.forgetSense();
      if (profile.resetRewinds || !this.plugged) drive.reset();
      else drive.abortCommand();
    };
    super({ profile, bridge, endpoints, target, onHostReset });
    this.profile = profile;
    this.faults = faults;
    this.#drive = drive;
    this.#endpoints = endpoints;
    this.#target = target;
    if (options.logCommands) unit.log = this.log;

    drive.reset();
    drive.inheritSettings();
    if (options.cartridge !== null) drive.insert(options.cartridge ?? new MemoryCartridge());
    if (options.state) restoreState(drive, options.state);
  }

  get cartridge(): VirtualCartridge | undefined {
    return this.#drive.tape?.cartridge;
  }

  /** Where the tape really stands. */
  get position(): VirtualPosition | undefined {
    if (!this.#drive.tape) return undefined;
    const { partitionNumber, address, index } = this.#drive.tape;
    const file = index.totalsBefore(address).filemarks;
    const block = address - (index.startOfFile(file) ?? 0);
    return { partition: partitionNumber, address, file, block };
  }

  get counters(): VirtualCounters {
    return { ...this.#endpoints.traffic, stops: this.#drive.motor?.stops ?? 0 };
  }

  /** Why the file or database behind the cartridge last failed. The host saw a medium error. */
  get storageError(): unknown {
    return this.#drive.storageError;
  }

  /** Takes out any cartridge, and loads this one. */
  insert(cartridge: VirtualCartridge): void {
    this.#drive.insert(cartridge);
  }

  /** Takes the cartridge out, locked or not, once the buffer is on it. */
  eject(): VirtualCartridge | undefined {
    return this.#drive.eject();
  }

  /** Moves the tape behind the host's back, as another program would. */
  moveTo(address: number, partition = 0): void {
    const tape = this.#drive.tape;
    this.#drive.flushInBackground();
    tape?.moveTo(partition, Math.min(address, tape.partitionAt(partition).index.count));
  }

  /** Resets the drive but not its USB side: it loses its buffer, settings and key, and rewinds. */
  powerCycle(): void {
    this.#drive.key = this.#drive.lockedToKey = undefined;
    this.#drive.reset();
  }

  /** Loses the buffer, and fails the next command with a deferred error, by default 3/0C/00. */
  deferError(sense?: VirtualSense): void {
    this.#drive.failBuffer(sense);
  }

  /** Makes the drive ask for cleaning, in its profile's way, until it gets a cleaning cartridge. */
  requestCleaning(): void {
    this.#drive.needsCleaning = true;
    this.raiseAlert(Alert.CLEAN_NOW);
  }

  /** Sets a TapeAlert flag, from 1 to 64. */
  raiseAlert(flag: number): void {
    this.#drive.alerts.add(flag);
  }

  /** Lets the transfer that a `timeout` fault holds go on. A reset or a close does so too. */
  releaseLateReply(): void {
    this.#endpoints.thaw();
  }

  /** Position and settings as plain data, for the `state` option. */
  saveState(): SavedState {
    return saveState(this.#drive);
  }

  #strike(fault: TransferFault | undefined): TransferFault | undefined {
    switch (fault?.kind) {
      case 'phase-error':
        this.#target.pending.phaseError = true;
        break;
      case 'medium-error':
        this.#target.pending.mediumError = true;
        break;
      case 'unplug':
        this.unplug();
        break;
      case 'reset':
        this.powerCycle();
        break;
      case 'cartridge-swap':
        this.insert(fault.cartridge ?? new MemoryCartridge());
        break;
      case 'deferred-error':
        this.deferError();
    }
    return fault;
  }
}
