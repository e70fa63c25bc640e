import type { Scope } from '../class-driver/command.js';
import type { TapePosition } from '../class-driver/events.js';
import type * as P from '../class-driver/parameters.js';
import { isBytes } from '../core/bytes.js';
import type { Clock } from '../core/clock.js';
import { hasStatus, TapeError } from '../core/error.js';
import { onDemand } from '../core/on-demand.js';
import { TapeStatus, type TapeWarning } from '../core/status.js';
import { requireEraseType } from '../miniclass/ssc/steps.js';
import type { CartridgeAttribute } from '../scsi/attributes.js';
import type { EncryptionStatus } from '../scsi/security.js';
import type { BlockReader, ReadResult } from './block-reader.js';
import type { WriteResult } from './block-writer.js';
import type { Health } from './health.js';
import type { Place } from './navigator.js';
import { readStatus, type DriveStatus } from './readiness.js';
import type { Unit } from './unit.js';

const loadReader = onDemand(() => import('./block-reader.js'));
const loadAttributes = onDemand(() => import('./cartridge-attributes.js'));
const loadWriter = onDemand(() => import('./block-writer.js'));

export interface Cancellable {
  /** Takes effect between commands and while waiting: a command that has started cannot be recalled. */
  readonly signal?: AbortSignal | undefined;
}

export interface MoveResult {
  /** The mark or end that stopped the move short. */
  readonly warning?: TapeWarning | undefined;
}

/** What an operation needs of the place where the tape stands. */
export type Need = 'information' | 'nothing' | 'reading' | 'absolute' | 'position';

/** The operations on a drive. They run one after another, in the order of the calls. */
export abstract class Tape {
  /** @internal */
  protected readonly unit: Unit;
  /** @internal */
  protected reader: BlockReader | undefined;
  #failures = 0;

  /** @internal */
  protected constructor(unit: Unit) {
    this.unit = unit;
  }

  /** @internal */
  protected abstract run<T>(
    need: Need,
    options: Cancellable | undefined,
    work: (scope: Scope) => Promise<T>,
  ): Promise<T>;

  /**
   * A call that waited behind a failure would write after a gap, or where the tape was not meant
   * to be.
   * @internal
   */
  protected unlessEarlierFails<T>(need: Need, work: (scope: Scope) => Promise<T>): typeof work {
    const failures = this.#failures;
    return async (scope) => {
      if (need === 'position' && this.#failures > failures) {
        this.unit.driver.checkScope(scope);
        throw new TapeError(TapeStatus.CANCELLED, 'An earlier call failed.');
      }
      try {
        return await work(scope);
      } catch (error) {
        if (need !== 'information') this.#failures++;
        throw error;
      }
    };
  }

  /** @internal */
  get clock(): Clock {
    return this.unit.driver.initiator.clock;
  }

  /** As counted. It sends nothing. */
  get position(): TapePosition {
    const { position } = this.unit.driver.initiator.tracker;
    return (!position.lost && this.reader?.position) || position;
  }

  /** Neither moves the tape nor waits for the drive. */
  getStatus(options?: Cancellable): Promise<DriveStatus> {
    return this.run('information', options, (scope) =>
      readStatus(this.unit, { ...scope, impatient: true }),
    );
  }

  getDriveParameters(options?: Cancellable): Promise<P.DriveParameters> {
    return this.run('information', options, (scope) =>
      this.unit.driver.ask(scope, 'getDriveParameters', {}),
    );
  }

  async setDriveParameters(settings: P.DriveSettings, options?: Cancellable): Promise<void> {
    await this.run('position', options, (scope) =>
      this.unit.driver.request(scope, 'setDriveParameters', settings),
    );
  }

  getMediaParameters(options?: Cancellable): Promise<P.MediaParameters> {
    return this.run('information', options, (scope) =>
      this.unit.driver.ask(scope, 'getMediaParameters', {}),
    );
  }

  /** A fixed block size applies to writing. Reading finds the size by itself. */
  setMediaParameters(settings: P.MediaSettings, options?: Cancellable): Promise<void> {
    return this.run('position', options, (scope) => this.unit.blockMode.choose(scope, settings));
  }

  getMediaTypes(options?: Cancellable): Promise<P.MediaTypes> {
    return this.run('information', options, (scope) =>
      this.unit.driver.ask(scope, 'getMediaTypes', {}),
    );
  }

  /** Undefined where the drive has no encryption, or cannot be asked. */
  getEncryption(options?: Cancellable): Promise<EncryptionStatus | undefined> {
    return this.run('information', options, async (scope) =>
      (await import('./drive-settings.js')).readEncryption(this.unit, scope),
    );
  }

  /** From cartridge memory. Undefined if it is not there, or the drive cannot read it. */
  readAttribute(
    partition: number,
    id: number,
    options?: Cancellable,
  ): Promise<Uint8Array | undefined> {
    return this.run('information', options, async (scope) =>
      (await loadAttributes()).readAttribute(this.unit, scope, partition, id),
    );
  }

  /** Into cartridge memory. One with no bytes is deleted. */
  writeAttributes(
    partition: number,
    attributes: readonly CartridgeAttribute[],
    options?: Cancellable,
  ): Promise<void> {
    return this.run('position', options, async (scope) =>
      (await loadAttributes()).writeAttributes(this.unit, scope, partition, attributes),
    );
  }

  /** Where the drive says that the tape stands. */
  getPosition(
    { type }: P.GetPositionParameters = { type: 'logical' },
    options?: Cancellable,
  ): Promise<P.ReportedPosition> {
    const need = this.reader?.position ? 'position' : 'information';
    return this.run(need, options, (scope) => this.unit.navigator.report(scope, type));
  }

  async setPosition(
    parameters: P.SetPositionParameters,
    options?: Cancellable,
  ): Promise<MoveResult> {
    parameters = { ...parameters };
    const need = /marks$|^relative/.test(parameters.method) ? 'position' : 'absolute';
    const warning = await this.run(need, options, (scope) =>
      this.unit.driver.move(scope, parameters),
    );
    return warning ? { warning } : {};
  }

  async prepare(parameters: P.PrepareParameters, options?: Cancellable): Promise<void> {
    const need = parameters.operation.endsWith('lock') ? 'nothing' : 'absolute';
    await this.run(need, options, (scope) =>
      this.unit.driver.request(scope, 'prepare', parameters),
    );
  }

  /** From where the tape stands to the end of the partition. */
  async erase(
    parameters: P.EraseParameters = { type: 'short' },
    options?: Cancellable,
  ): Promise<void> {
    await this.run('position', options, (scope) =>
      this.unit.driver.request(scope, 'erase', parameters),
    );
  }

  /** Destroys all that the cartridge holds. */
  async createPartition(
    parameters: P.CreatePartitionParameters,
    options?: Cancellable,
  ): Promise<void> {
    await this.run('absolute', options, (scope) =>
      this.unit.driver.request(scope, 'createPartition', parameters),
    );
  }

  /** Unless immediate, it resolves only once all that was written before is on tape. */
  async writeMarks(
    parameters: P.WriteMarksParameters,
    options?: Cancellable,
  ): Promise<WriteResult> {
    parameters = { ...parameters };
    const warning = await this.run('position', options, (scope) =>
      this.unit.driver.request(scope, 'writeMarks', parameters),
    );
    return { earlyWarning: warning === TapeStatus.END_OF_MEDIA };
  }

  /** WMIOperations. */
  query<Method extends P.WmiMethod>(
    method: Method,
    options?: Cancellable,
  ): Promise<P.WmiResults[Method]> {
    return this.run('information', options, (scope) =>
      this.unit.driver.ask(scope, 'wmiOperations', { method }),
    ) as Promise<P.WmiResults[Method]>;
  }

  /** Alerts in words, counters, cartridge memory and one verdict. Its code loads on first use. */
  async health(options?: Cancellable): Promise<Health> {
    const { readHealth } = await import('./health.js');
    return readHealth(
      () => this.getStatus(options),
      (method) => this.query(method, options),
    );
  }

  async rewind(options?: Cancellable): Promise<void> {
    await this.setPosition({ method: 'rewind' }, options);
  }

  /** Unlocks, rewinds and unloads. */
  eject(options?: Cancellable): Promise<void> {
    return this.run('absolute', options, async (scope) => {
      const { driver } = this.unit;
      await driver.request(scope, 'prepare', { operation: 'unlock' }).catch((error: unknown) => {
        if (!hasStatus(error, TapeStatus.INVALID_DEVICE_REQUEST)) throw error;
      });
      await driver.request(scope, 'prepare', { operation: 'unload' });
    });
  }

  /** Rewinds, then erases the current partition. */
  eraseCartridge(
    parameters: Partial<P.EraseParameters> = {},
    options?: Cancellable,
  ): Promise<void> {
    return this.run('absolute', options, async (scope) => {
      const { driver } = this.unit;
      const { type = 'short' } = parameters;
      requireEraseType(type);
      // Outside a job, a lost position may mean that this is not the cartridge that was meant.
      if (!scope.strict) driver.initiator.tracker.throwIfLost();
      await this.unit.navigator.rewind(scope);
      await driver.request(scope, 'erase', { ...parameters, type });
    });
  }

  /** Goes to a block of a tape file, on any drive. False if the data ends first. */
  seek(place: Place, options?: Cancellable): Promise<boolean> {
    const ahead = this.reader?.position;
    const there = ahead?.file === place.file && ahead.block === (place.block ?? 0);
    return this.run(there ? 'reading' : 'absolute', options, async (scope) => {
      this.unit.driver.checkScope(scope);
      return there || this.unit.navigator.seek(scope, place);
    });
  }

  /** Goes to the end of the data. `position.file` is then known only if the drive can tell. */
  seekEnd(options?: Cancellable): Promise<void> {
    return this.run('absolute', options, (scope) => this.unit.navigator.seekEnd(scope));
  }

  /** This drive's default block size; or `requested`, unless it is past a limit. */
  planBlockSize(requested?: number, options?: Cancellable): Promise<number> {
    return this.run('information', options, (scope) => this.unit.blockMode.plan(scope, requested));
  }

  /** The next block, whatever its size, or the mark that comes instead. */
  readBlock(options?: Cancellable): Promise<ReadResult> {
    return this.run('reading', options, async (scope) => {
      this.reader ??= new (await loadReader()).BlockReader(this.unit);
      const result = await this.reader.next(scope, 1);
      return result.kind === 'data' ? { kind: 'data', data: new Uint8Array(result.data) } : result;
    });
  }

  /** Writes where the tape stands, which ends the data there. `bytes` may be reused at once. */
  writeBlock(bytes: Uint8Array, options?: Cancellable): Promise<WriteResult> {
    // A view that was transferred has no length, and cannot be copied.
    const block = isBytes(bytes) ? new Uint8Array(bytes.length ? bytes : []) : undefined;
    return this.run('position', options, async (scope) =>
      (await loadWriter()).writeBlock(this.unit, scope, block),
    );
  }
}
