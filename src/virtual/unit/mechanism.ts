import type { VirtualCartridge } from '../cartridge/cartridge.js';
import type { VirtualClock } from '../clock.js';
import type { DriveProfile, LongOperation } from '../profiles.js';
import { hasQuirk } from '../quirks.js';
import { keyLeftBehind, type LoadedKey } from './encryption.js';
import { Motor, type StreamingOptions } from './motor.js';
import { MountedTape } from './mounted-tape.js';
import { Op } from './opcodes.js';
import { CheckCondition, Condition, type VirtualSense } from './sense.js';
import { type HeadPlace, headPlace } from './winding.js';

/** What MODE SELECT and PREVENT ALLOW MEDIUM REMOVAL change, and a reset puts back. */
export interface Settings {
  blockLength: number;
  /** 0 for the cartridge's own. */
  density: number;
  buffered: boolean;
  compression: boolean;
  reportSetmarks: boolean;
  locked: boolean;
}

export function defaultSettings(profile: DriveProfile): Settings {
  return {
    blockLength: profile.blockLength,
    density: 0,
    buffered: !hasQuirk(profile, 'starts-unbuffered'),
    compression: profile.compression,
    reportSetmarks: profile.setmarks,
    locked: false,
  };
}

export const Alert = { HARD_ERROR: 3, READ_FAILURE: 5, WRITE_FAILURE: 6, CLEAN_NOW: 20 } as const;

interface RunningOperation {
  readonly name: LongOperation;
  readonly startedAt: number;
  readonly durationMs: number;
}

/** The drive's state, and what happens to it apart from any one command. */
export class Mechanism {
  readonly profile: DriveProfile;
  readonly motor: Motor | undefined;
  readonly #clock: VirtualClock;
  settings: Settings;
  tape: MountedTape | undefined;
  /** False after UNLOAD, while the cartridge is still in the slot. */
  loaded = false;
  /** Partition sizes that MODE SELECT noted for the next FORMAT MEDIUM. */
  plannedPartitions: readonly number[] | undefined;
  attentions: VirtualSense[] = [];
  deferredError: VirtualSense | undefined;
  /** How an immediate move failed. It is reported once the move has taken its time. */
  moveError: VirtualSense | undefined;
  key: LoadedKey | undefined;
  keyInstance = 0;
  /** The host has asked that writes fail under any other instance of the key. */
  lockedToKey: number | undefined;
  /** Whether blocks carry a CRC on their way to and from the host. */
  protection = { onRead: false, onWrite: false };
  /** How many more commands will find the drive still starting. */
  startingFor = 0;
  writeCommands = 0;
  needsCleaning = false;
  /** TapeAlert flags, by number. */
  readonly alerts = new Set<number>();
  readonly tally = { bytesWritten: 0, bytesRead: 0, writeErrors: 0, readErrors: 0 };
  /** The last failure of the file or database behind the cartridge. */
  storageError: unknown;
  #operation: RunningOperation | undefined;
  #command = new AbortController();
  /** Where the running command found the head. */
  #commandFrom: HeadPlace | undefined;

  constructor(profile: DriveProfile, clock: VirtualClock, streaming: StreamingOptions | undefined) {
    this.profile = profile;
    this.#clock = clock;
    this.motor = streaming && new Motor(streaming, profile.bufferSize);
    this.settings = defaultSettings(profile);
  }

  /** Encryption and logical block protection, which came with the same generation of drives. */
  get hasDataSecurity(): boolean {
    const { profile } = this;
    return (
      !profile.refusedOpcodes.includes(Op.SECURITY_PROTOCOL_IN) && !hasQuirk(profile, 'scsi-2')
    );
  }

  /** Takes on what the quirks say that another program left behind. */
  inheritSettings(): void {
    const { profile } = this;
    if (!this.hasDataSecurity) return;
    if (hasQuirk(profile, 'key-left-loaded')) {
      this.setKey(keyLeftBehind(hasQuirk(profile, 'decrypts-only')));
    }
    if (hasQuirk(profile, 'block-protection-left-on')) {
      this.protection = { onRead: true, onWrite: true };
    }
  }

  setKey(key: LoadedKey | undefined): void {
    this.key = key;
    this.keyInstance++;
  }

  unload(): void {
    this.loaded = false;
    if (this.key?.clearsOnUnload) this.setKey(undefined);
  }

  /** The tape, or the reason why the drive is not ready. */
  readyTape(): MountedTape {
    const busy = this.busySense();
    if (busy) throw new CheckCondition(busy);
    if (!this.tape) throw new CheckCondition(Condition.NO_MEDIUM);
    if (this.tape.cartridge.options.cleaning) {
      throw new CheckCondition(Condition.CLEANING_CARTRIDGE);
    }
    if (!this.loaded) throw new CheckCondition(Condition.LOAD_NEEDED);
    return this.tape;
  }

  async flush(): Promise<void> {
    const { tape } = this;
    if (!tape?.hasUnflushed) return;
    await this.#sleep(this.motor?.flush(this.#clock.now()) ?? 0);
    this.interruption.throwIfAborted();
    await tape.flush();
  }

  flushInBackground(): void {
    this.tape?.flush().catch((error: unknown) => (this.storageError = error));
  }

  /** Holds up a WRITE until the buffer, and the storage behind it, have room. */
  async buffer(bytes: number): Promise<void> {
    if (this.motor) await this.#sleep(this.motor.write(bytes, this.#clock.now()));
    await this.tape?.partition.catchUp?.();
    if (!this.settings.buffered) await this.flush();
  }

  /** Holds up a READ until the tape has brought its bytes. */
  async fetch(bytes: number): Promise<void> {
    await this.#sleep(this.motor?.read(bytes, this.#clock.now()) ?? 0);
  }

  /**
   * Lets a long operation take its time, and that of winding to where it has put the head: within
   * the command, or after it if `immediate`.
   */
  async spend(name: LongOperation, immediate: boolean): Promise<void> {
    this.interruption.throwIfAborted();
    const [from, to] = [this.#commandFrom, this.#headPlace()];
    const moveMs = from && to && this.motor?.move(from, to, name !== 'locate', this.#clock.now());
    if (name !== 'locate') this.motor?.park();
    const durationMs = (this.profile.durations[name] ?? 0) + (moveMs ?? 0);
    if (immediate) this.#start(name, durationMs);
    else await this.#sleep(durationMs);
  }

  busySense(): VirtualSense | undefined {
    if (!this.#operation) return undefined;
    const { name, startedAt, durationMs } = this.#operation;
    const progress = (this.#clock.now() - startedAt) / durationMs;
    if (progress >= 1) return (this.#operation = undefined);
    if (name === 'load') return { ...Condition.BECOMING_READY, progress };
    if (hasQuirk(this.profile, 'busy-without-sense')) return Condition.NONE;
    if (hasQuirk(this.profile, 'busy-without-cause')) return Condition.NOT_READY;
    if (name === 'format') return { ...Condition.FORMAT_IN_PROGRESS, progress };
    return { ...Condition.OPERATION_IN_PROGRESS, progress };
  }

  /** The next unit attention. The one that ends a load waits for the load. */
  takeAttention(): VirtualSense | undefined {
    const waits = this.attentions[0] === Condition.MEDIUM_CHANGED && this.busySense();
    return waits ? undefined : this.attentions.shift();
  }

  insert(cartridge: VirtualCartridge): void {
    this.eject();
    this.tape = new MountedTape(cartridge, this.profile);
    this.loaded = true;
    cartridge.usage.loads++;
    if (cartridge.options.cleaning) {
      this.needsCleaning = false;
      this.alerts.delete(Alert.CLEAN_NOW);
    }
    this.attentions.push(Condition.MEDIUM_CHANGED);
    this.#start('load');
  }

  eject(): VirtualCartridge | undefined {
    const { tape } = this;
    this.flushInBackground();
    if (tape) this.#interrupt();
    this.tape = this.plannedPartitions = undefined;
    this.unload();
    this.attentions = this.attentions.filter((sense) => sense !== Condition.MEDIUM_CHANGED);
    return tape?.cartridge;
  }

  /** As after a power cut: the buffer is lost, the tape rewinds, and the settings go back. */
  reset(): void {
    this.#interrupt();
    this.tape?.dropBuffer();
    this.tape?.moveTo(0, 0);
    this.settings = defaultSettings(this.profile);
    this.protection = { onRead: false, onWrite: false };
    this.deferredError = this.plannedPartitions = undefined;
    this.attentions = [Condition.RESET, ...this.attentions.filter((it) => it !== Condition.RESET)];
    const reloads = this.loaded && hasQuirk(this.profile, 'reloads-after-reset');
    if (reloads && !this.attentions.includes(Condition.MEDIUM_CHANGED)) {
      this.attentions.push(Condition.MEDIUM_CHANGED);
    }
    this.startingFor = hasQuirk(this.profile, 'slow-to-start') ? 3 : 0;
  }

  /** The buffer could not be put on tape. The next command hears of it. */
  failBuffer(sense: VirtualSense = Condition.WRITE_ERROR): void {
    const information = this.tape?.dropBuffer();
    this.deferredError = { information, ...sense, deferred: true };
    this.noteMediumError('write');
  }

  noteMediumError(direction: 'read' | 'write'): void {
    this.tally[`${direction}Errors`]++;
    this.alerts.add(Alert.HARD_ERROR);
    this.alerts.add(direction === 'read' ? Alert.READ_FAILURE : Alert.WRITE_FAILURE);
  }

  /** Aborts when a reset or a cartridge change cuts the running command short. */
  get interruption(): AbortSignal {
    return this.#command.signal;
  }

  /** Wakes the running command, if it waits, and ends it. */
  abortCommand(): void {
    this.#command.abort();
  }

  beginCommand(): void {
    if (this.#command.signal.aborted) this.#command = new AbortController();
    this.#commandFrom = this.#headPlace();
  }

  #headPlace(): HeadPlace | undefined {
    const winding = this.motor?.winding;
    return winding && this.tape && headPlace(winding, this.tape);
  }

  #interrupt(): void {
    this.abortCommand();
    this.#operation = this.moveError = undefined;
    this.motor?.park();
  }

  #start(name: LongOperation, durationMs = this.profile.durations[name]): void {
    if (durationMs) this.#operation = { name, startedAt: this.#clock.now(), durationMs };
  }

  async #sleep(ms: number): Promise<void> {
    if (ms <= 0) return;
    const { signal } = this.#command;
    signal.throwIfAborted();
    await this.#clock.sleep(ms, signal);
    signal.throwIfAborted();
  }
}
