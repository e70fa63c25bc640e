import type { ClassDriver } from '../class-driver/class-driver.js';
import type { Scope } from '../class-driver/command.js';
import type { TapePosition } from '../class-driver/events.js';
import type { AddressType, ReportedPosition } from '../class-driver/parameters.js';
import type { PositionTracker } from '../class-driver/position-tracker.js';
import { hasStatus, TapeError } from '../core/error.js';
import { TapeStatus, type TapeWarning } from '../core/status.js';
import { MAX_SPACE_COUNT } from '../scsi/commands.js';
import type { BlockMode } from './block-mode.js';

export interface Place {
  /** The tape file, from 0. */
  readonly file: number;
  /** The block in that file, from 0. Default 0. */
  readonly block?: number | undefined;
}

const UNSUPPORTED = [TapeStatus.INVALID_DEVICE_REQUEST, TapeStatus.NOT_IMPLEMENTED];

/**
 * Finds a place by file and block on any drive. It trusts forward spacing from a counted place,
 * and whatever the drive's own report of its position confirms; nothing else.
 */
export class Navigator {
  readonly #driver: ClassDriver;
  readonly #blockMode: BlockMode;
  /** The block address at which each tape file starts. */
  readonly #starts = new Map<number, number>();
  #startsAt = -1;
  #canLocate = true;
  #reportsFiles = false;

  constructor(driver: ClassDriver, blockMode: BlockMode) {
    this.#driver = driver;
    this.#blockMode = blockMode;
  }

  get #tracker(): PositionTracker {
    return this.#driver.initiator.tracker;
  }

  get #here(): TapePosition {
    return this.#tracker.position;
  }

  /** Someone else may have moved or written the tape since we last counted. */
  forget(): void {
    this.#starts.clear();
    this.#tracker.address = undefined;
    this.#tracker.adopt({ file: undefined, block: undefined, atEndOfData: false });
  }

  /** Takes what the tape itself has shown: where it stands, and where files start. */
  learn(here: Place, starts: ReadonlyMap<number, number>): void {
    this.#tracker.adopt(here);
    for (const [number, address] of starts) this.#currentStarts().set(number, address);
  }

  /** Asks the drive, and corrects the counts by its answer. */
  async report(scope: Scope, type: AddressType): Promise<ReportedPosition> {
    const reported = await this.#driver.ask(scope, 'getPosition', { type });
    const { partition, file = this.#here.file, offset } = reported;
    if (offset > 0) this.#reportsFiles = reported.file !== undefined;
    const counted = file === this.#here.file ? this.#here.block : undefined;
    const block = file === 0 && type !== 'absolute' ? (counted ?? offset) : counted;
    this.#tracker.adopt({ partition, file, block });
    if (type !== 'absolute') this.#tracker.address = offset;
    return reported;
  }

  /** Undefined where the drive cannot tell. */
  async address(scope: Scope): Promise<number | undefined> {
    return (await this.#tryReport(scope))?.offset;
  }

  async seekEnd(scope: Scope): Promise<void> {
    await this.#driver.move(scope, { method: 'end-of-data' });
    await this.#tryReport(scope);
  }

  /** Whether the drive puts the end of the data at the very start. Leaves the tape there. */
  async isBlank(scope: Scope): Promise<boolean> {
    try {
      await this.#driver.move(scope, { method: 'end-of-data' });
      if ((await this.#tryReport(scope))?.offset === 0) return true;
    } catch (error) {
      if (!hasStatus(error, TapeStatus.DEVICE_DATA_ERROR)) throw error;
    }
    await this.rewind(scope);
    return false;
  }

  /** False if the tape or the file ends first. */
  async seek(scope: Scope, { file, block = 0 }: Place): Promise<boolean> {
    if (![file, block].every((count) => Number.isSafeInteger(count) && count >= 0)) {
      throw new TapeError(TapeStatus.INVALID_PARAMETER, 'Tape files and blocks count from 0.');
    }
    if (this.#here.file === undefined && !this.#here.lost) await this.#tryReport(scope);
    await this.#noteStart(scope);
    if (this.#here.file === file && this.#here.block === block) return true;

    if (this.#here.file !== file || this.#here.block === undefined) {
      if (await this.#locate(scope, file, block)) return this.#here.file === file;
      const there = (await this.#locate(scope, file, 0)) && this.#here.file === file;
      if (!there && !(await this.#toStartOf(scope, file))) return false;
      await this.#noteStart(scope);
      if (block === 0) return true;
    }
    if (await this.#locate(scope, file, block)) return this.#here.file === file;
    const from = this.#here.block!;
    try {
      return !(await this.#space(scope, 'relative-blocks', block - from));
    } catch (error) {
      if (!hasStatus(error, ...UNSUPPORTED)) throw error;
      const { reachBlock } = await import('./without-spacing.js');
      const unit = { driver: this.#driver, blockMode: this.#blockMode, navigator: this };
      return reachBlock(unit, scope, { file, block }, from);
    }
  }

  async #toStartOf(scope: Scope, file: number): Promise<boolean> {
    if (file > 0 && (this.#here.file ?? -1) >= file) await this.#tryBackOver(scope, file);
    if ((this.#here.file ?? Infinity) >= file) await this.rewind(scope);
    for (;;) {
      const warning = await this.#space(scope, 'filemarks', file - this.#here.file!);
      if (!warning) return true;
      if (this.#here.file === undefined) await this.#tryReport(scope);
      if (warning === TapeStatus.NO_DATA_DETECTED) return false;
      // Rule 5: only the end of the data may pass for it.
      if (warning !== TapeStatus.SETMARK_DETECTED || this.#here.file === undefined) {
        throw new TapeError(warning, `The tape stopped before it reached tape file ${file}.`);
      }
    }
  }

  /** Some drives rewind to partition 0, so name the partition where it is another. */
  async rewind(scope: Scope): Promise<void> {
    await this.#driver.move(scope, {
      method: 'rewind',
      partition: this.#here.partition || undefined,
    });
  }

  /** Spares a rewind, where the drive can say afterwards which file it landed in. */
  async #tryBackOver(scope: Scope, file: number): Promise<void> {
    const from = (await this.#tryReport(scope))?.file;
    if (from === undefined || from < file) return;
    await this.#space(scope, 'filemarks', file - from - 1);
    await this.#tryReport(scope);
  }

  /** Whether the drive went to where that block would be. It may be in a later file, or past the end. */
  async #locate(scope: Scope, file: number, block: number): Promise<boolean> {
    const start = this.#currentStarts().get(file);
    if (start === undefined || !this.#canLocate) return false;
    const offset = start + block;
    // LOCATE does not stop at a filemark, so something else must show that it stayed in the file.
    const inFile = block === 0 || offset < (this.#starts.get(file + 1) ?? 0);
    if (!inFile && !this.#reportsFiles) return false;
    try {
      if (await this.#driver.move(scope, { method: 'logical-block', offset })) return true;
    } catch (error) {
      if (hasStatus(error, ...UNSUPPORTED)) return (this.#canLocate = false);
      if (block > 0 || offset === 0 || !hasStatus(error, TapeStatus.DEVICE_DATA_ERROR)) throw error;
      // Some drives cannot locate a bad block, but find the filemark before it.
      const toMark = await this.#driver.move(scope, {
        method: 'logical-block',
        offset: offset - 1,
      });
      if (toMark || (await this.#space(scope, 'filemarks', 1))) throw error;
    }
    const reported = await this.#tryReport(scope);
    if (reported?.offset !== offset) {
      this.#canLocate = false;
      this.forget();
      return false;
    }
    if (inFile || reported.file === file) this.#tracker.adopt({ file, block });
    return true;
  }

  async #space(
    scope: Scope,
    method: 'filemarks' | 'relative-blocks',
    count: number,
  ): Promise<TapeWarning | undefined> {
    while (count !== 0) {
      const offset = Math.sign(count) * Math.min(Math.abs(count), MAX_SPACE_COUNT);
      const warning = await this.#driver.move(scope, { method, offset });
      if (warning) return warning;
      count -= offset;
    }
    return undefined;
  }

  async #noteStart(scope: Scope): Promise<void> {
    const { file, block } = this.#here;
    if (file === undefined || block !== 0 || this.#currentStarts().has(file)) return;
    const reported = this.#canLocate ? await this.#tryReport(scope) : undefined;
    if (reported && this.#here.file === file) this.#starts.set(file, reported.offset);
  }

  #currentStarts(): Map<number, number> {
    if (this.#startsAt !== this.#tracker.layoutEpoch) this.#starts.clear();
    this.#startsAt = this.#tracker.layoutEpoch;
    return this.#starts;
  }

  async #tryReport(scope: Scope): Promise<ReportedPosition | undefined> {
    try {
      const { parameters } = await this.#blockMode.learn(scope);
      if (parameters.features.includes('position')) return await this.report(scope, 'logical');
    } catch (error) {
      if (!hasStatus(error, ...UNSUPPORTED)) throw error;
    }
    return undefined;
  }
}
