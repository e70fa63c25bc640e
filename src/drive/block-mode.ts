import type { ClassDriver } from '../class-driver/class-driver.js';
import type { Scope } from '../class-driver/command.js';
import type { DriveParameters, MediaSettings } from '../class-driver/parameters.js';
import { hasStatus, TapeError } from '../core/error.js';
import { TapeStatus } from '../core/status.js';
import { plural } from '../core/text.js';

const VARIABLE = 0;

interface Known {
  readonly parameters: DriveParameters;
  /** The drive's block size setting. */
  setting: number;
  /** The drive has only this size, whatever its limits say. */
  onlySize: number | undefined;
}

/** Keeps the drive in the block mode that a read or a write needs, and knows the size limits. */
export class BlockMode {
  readonly #driver: ClassDriver;
  #known: Known | undefined;
  #knownAt = -1;
  /** A fixed size that the caller asked for. One that was merely left in the drive does not count. */
  #chosen = VARIABLE;
  /** The setting to leave the drive with. */
  #found = VARIABLE;

  constructor(driver: ClassDriver) {
    this.#driver = driver;
  }

  /** Asks the drive, unless nothing can have changed since it last did. */
  async learn(scope: Scope): Promise<Known> {
    const { recorder } = this.#driver.initiator;
    if (this.#known && this.#knownAt === recorder.settingsEpoch) return this.#known;
    const { blockSize: setting } = await this.#driver.ask(scope, 'getMediaParameters', {});
    const knownAt = recorder.settingsEpoch;
    const parameters = await this.#driver.ask(scope, 'getDriveParameters', {});
    const fixedOnly = !parameters.features.includes('variable-blocks');
    this.#found = setting;
    this.#knownAt = knownAt;
    const onlySize = fixedOnly ? parameters.maximumBlockSize : undefined;
    return (this.#known = { parameters, setting, onlySize });
  }

  async choose(scope: Scope, settings: MediaSettings): Promise<void> {
    await this.#driver.request(scope, 'setMediaParameters', settings);
    this.#chosen = settings.blockSize ?? this.#chosen;
    if (settings.blockSize === undefined || !this.#known) return;
    this.#known.setting = this.#found = settings.blockSize;
  }

  /** Variable mode reads any tape. Gives the fixed size that applies instead, if one does. */
  forReading(scope: Scope): Promise<number> {
    return this.#use(scope, VARIABLE);
  }

  /** With `blockSize`, the caller's fixed size applies only if it is that one. */
  forWriting(scope: Scope, blockSize = this.#chosen): Promise<number> {
    return this.#use(scope, blockSize === this.#chosen ? this.#chosen : VARIABLE);
  }

  /** Leaves the drive as the next program expects to find it. */
  async restore(scope: Scope): Promise<void> {
    const current = this.#knownAt === this.#driver.initiator.recorder.settingsEpoch;
    if (current && this.#found !== this.#known?.setting) await this.#use(scope, this.#found);
  }

  /** The longest block that both the drive and the transport can carry. */
  async largest(scope: Scope): Promise<number> {
    const { parameters } = await this.learn(scope);
    return Math.min(parameters.maximumBlockSize, this.transportLimit);
  }

  get transportLimit(): number {
    return this.#driver.initiator.transport.maxTransferLength ?? Infinity;
  }

  /** The default block size, or `requested` if it can be written. */
  async plan(scope: Scope, requested?: number): Promise<number> {
    // Some drives show that they have one size only by refusing to leave it. A job must know first.
    if (scope.strict && !this.#chosen) await this.#use(scope, VARIABLE);
    const { parameters, onlySize } = await this.learn(scope);
    if (requested === undefined) {
      const most = await this.largest(scope);
      const preferred = onlySize ?? (this.#chosen || parameters.defaultBlockSize);
      // A power of two suits every reader.
      return preferred <= most ? preferred : 2 ** Math.floor(Math.log2(most));
    }
    const { minimumBlockSize: least, maximumBlockSize: most } = parameters;
    const refuse = (limit: string): never => {
      const message = `A block of ${plural(requested, 'byte')} cannot be written: ${limit}.`;
      throw new TapeError(TapeStatus.INVALID_BLOCK_LENGTH, message);
    };
    if (!Number.isInteger(requested)) refuse('that is not a whole number');
    if (onlySize && requested !== onlySize) refuse(`the drive has only ${onlySize}-byte blocks`);
    if (requested < least) refuse(`the drive needs at least ${plural(least, 'byte')}`);
    if (requested > most) refuse(`the drive takes at most ${plural(most, 'byte')}`);
    if (requested > this.transportLimit) {
      refuse(`the connection carries at most ${plural(this.transportLimit, 'byte')}`);
    }
    return requested;
  }

  async #use(scope: Scope, wanted: number): Promise<number> {
    const known = await this.learn(scope);
    const blockSize = known.onlySize ?? wanted;
    if (known.setting === blockSize) return blockSize;
    try {
      await this.#driver.request(scope, 'setMediaParameters', { blockSize });
      return (known.setting = blockSize);
    } catch (error) {
      // A drive with one size may neither report its setting nor take one.
      const stuck = blockSize === VARIABLE || (known.onlySize && !known.setting);
      if (!stuck || !hasStatus(error, TapeStatus.INVALID_DEVICE_REQUEST)) throw error;
      return (known.onlySize = known.setting ||= blockSize);
    }
  }
}
