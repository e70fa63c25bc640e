import type { Scope } from '../class-driver/command.js';
import { interruptionError } from '../class-driver/failures.js';
import type { PrepareParameters } from '../class-driver/parameters.js';
import type { Mark } from '../class-driver/transfers.js';
import { TapeError } from '../core/error.js';
import { Lock } from '../core/lock.js';
import { TapeStatus } from '../core/status.js';
import type { BlockBuffer } from './block-buffer.js';
import { BlockReader } from './block-reader.js';
import { writeFrom, type WriteFromOptions, type WriteFromResult } from './block-writer.js';
import { obtainCartridge } from './cartridge-wait.js';
import type { Place } from './navigator.js';
import { Tape, type Cancellable, type Need } from './tape.js';
import { tidyUp } from './tidy-up.js';
import type { Unit } from './unit.js';

export interface ReadBlocksOptions extends Cancellable {
  readonly maxBlocks?: number | undefined;
  /** Each block is the caller's to keep, which may cost a copy. */
  readonly keep?: boolean | undefined;
}

/** Blocks up to the next mark. Without `keep`, each is valid only until the next is asked for. */
export interface BlockRun extends AsyncIterable<Uint8Array> {
  /** What ended the run. Undefined while it lasts, and if it was left early. */
  readonly ending: Mark | undefined;
}

/**
 * The drive, for the length of one job. After a reset, timeout, reconnection, cartridge change or
 * deferred error every call rejects, for good: the job cannot write again, even after a rewind.
 */
export class TapeSession extends Tape {
  /** @internal */
  protected override readonly reader: BlockReader = new BlockReader(this.unit);
  readonly #lock = new Lock();
  #epoch: number;
  #ended = false;
  /** By the job, which must undo it. */
  #isLockedIn = false;

  private constructor(unit: Unit, epoch: number) {
    super(unit);
    this.#epoch = epoch;
  }

  /** @internal */
  static async around<T>(
    unit: Unit,
    epoch: number,
    work: (tape: TapeSession) => Promise<T>,
  ): Promise<T> {
    const session = new TapeSession(unit, epoch);
    try {
      return await work(session);
    } finally {
      // If the tape cannot be put back, the position is lost, and the next call says so.
      const settled = session.run('position', undefined, () => Promise.resolve());
      session.#ended = true;
      await settled.catch(() => undefined);
    }
  }

  /** @internal The cartridge is locked in for as long as `work` runs. */
  async asJob<T>(work: (tape: TapeSession) => Promise<T>): Promise<T> {
    let result: T;
    try {
      await this.#takeCartridge();
      result = await work(this);
    } catch (error) {
      await this.#freeCartridge().catch(() => undefined);
      throw error;
    }
    await this.#freeCartridge();
    return result;
  }

  /** @internal The id of the key that this job runs with. */
  get keyId(): string | undefined {
    return this.unit.key?.id;
  }

  /** @internal Only for what has been proved, and while nothing is being read ahead. */
  learnLayout(here: Place, starts: ReadonlyMap<number, number>): void {
    this.unit.navigator.learn(here, starts);
  }

  override prepare(parameters: PrepareParameters, options?: Cancellable): Promise<void> {
    const { operation } = parameters;
    if (operation === 'unload' && this.#isLockedIn) return this.eject(options);
    if (operation.endsWith('lock')) this.#isLockedIn = false;
    return super.prepare(parameters, options);
  }

  override async eject(options?: Cancellable): Promise<void> {
    this.unit.key?.forget();
    await super.eject(options);
    this.#isLockedIn = false;
  }

  async #takeCartridge(): Promise<void> {
    const { driver, key } = this.unit;
    key?.forget();
    await this.run('information', undefined, async (scope) => {
      await key?.ensure(scope);
      this.#isLockedIn = true;
      await driver.request(scope, 'prepare', { operation: 'lock' }).catch((error: unknown) => {
        if (this.interrupted) throw error;
        // Some drives have no lock.
        this.#isLockedIn = false;
      });
    });
  }

  async #freeCartridge(): Promise<void> {
    // Behind whatever the job has left running.
    await this.run('position', undefined, () => Promise.resolve()).catch(() => undefined);
    if (!this.#isLockedIn) return;
    const { driver } = this.unit;
    await tidyUp(this.unit, (scope) => driver.request(scope, 'prepare', { operation: 'unlock' }));
  }

  get interrupted(): boolean {
    return this.#epoch !== this.unit.driver.initiator.recorder.epoch;
  }

  /** Reads ahead. To every other call, the tape stands just after the last block handed out. */
  readBlocks(options: ReadBlocksOptions = {}): BlockRun {
    const { reader } = this;
    const next = (wanted: number): ReturnType<Tape['readBlock']> =>
      this.run('reading', options, (scope) => reader.next(scope, wanted));
    const run = {
      ending: undefined as Mark | undefined,
      async *[Symbol.asyncIterator](): AsyncGenerator<Uint8Array> {
        for (let wanted = options.maxBlocks ?? Infinity; wanted > 0; wanted--) {
          const result = await next(wanted);
          if (result.kind !== 'data') return void (run.ending = result.kind);
          yield options.keep ? reader.toKeep(result.data) : result.data;
        }
      },
    };
    return run;
  }

  /**
   * Writes until `buffer` is finished, or stops after the first block that brings the early
   * warning; the rest stays in the buffer. If it rejects, it aborts the buffer too.
   */
  async writeFrom(
    buffer: BlockBuffer,
    options: WriteFromOptions & Cancellable = {},
  ): Promise<WriteFromResult> {
    try {
      return await this.run('position', options, (scope) =>
        writeFrom(this.unit, scope, buffer, options),
      );
    } catch (error) {
      buffer.abort(error);
      throw error;
    }
  }

  /**
   * Ejects, runs `ask`, waits for a cartridge and rewinds it. The job then goes on. If the drive
   * cannot use what was put in, `ask` runs again with the reason.
   */
  async changeCartridge(
    ask: (refused?: string) => Promise<void> | void,
    options?: Cancellable,
  ): Promise<void> {
    const { recorder } = this.unit.driver.initiator;
    const { lastFault } = recorder;
    await this.eject(options);
    await obtainCartridge(this.unit, ask, options?.signal);
    if (recorder.lastFault !== lastFault) throw interruptionError(recorder.lastFault!);
    this.#epoch = recorder.epoch;
    await this.#takeCartridge();
    await this.rewind(options);
  }

  /** @internal */
  protected async run<T>(
    need: Need,
    options: Cancellable | undefined,
    work: (scope: Scope) => Promise<T>,
  ): Promise<T> {
    if (this.#ended) throw new TapeError(TapeStatus.INVALID_PARAMETER, 'This job has ended.');
    const scope: Scope = {
      epoch: this.#epoch,
      strict: true,
      informational: need === 'information',
      signal: options?.signal,
    };
    work = this.unlessEarlierFails(need, work);
    return this.#lock.run(async () => {
      const callerAt = this.reader.position;
      if (!callerAt || (need !== 'absolute' && need !== 'position')) return work(scope);
      // The tape is beyond where the caller takes it to be, until one of these has worked.
      const settle = async <R>(step: () => Promise<R>): Promise<R> => {
        try {
          return await step();
        } catch (error) {
          const { tracker } = this.unit.driver.initiator;
          if (!tracker.position.lost) tracker.lose('The tape had been read ahead.');
          throw error;
        }
      };
      if (need === 'absolute') return settle(() => this.reader.discard().then(() => work(scope)));
      await settle(() => this.reader.putBack({ ...scope, signal: undefined }, callerAt));
      return work(scope);
    });
  }
}
