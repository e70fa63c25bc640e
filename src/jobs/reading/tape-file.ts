import { concatBytes } from '../../core/bytes.js';
import { hasStatus, TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import type { TapeSession } from '../../drive/tape-session.js';
import type { ArchiveInput } from '../../formats/archive.js';
import type { TableRow } from '../../formats/backup/cartridge-table.js';
import { type ArchiveType, detectArchive } from '../../formats/readers.js';
import { isAllZeros } from '../../formats/zeros.js';
import type { Problem } from '../job.js';
import { type Content, contentOf } from './content.js';
import { seekFile } from './seek-file.js';

/** Enough to tell every format by, and to hold the first line of an index or a label. */
const HEAD_BYTES = 2048;

export type FileEnding = 'filemark' | 'end-of-data';

/** A block that cannot be read, on a tape that can still be moved. */
export function isBadBlock(error: unknown): error is TapeError {
  const { DEVICE_DATA_ERROR, KEY_NEEDED, BUFFER_OVERFLOW } = TapeStatus;
  return hasStatus(error, DEVICE_DATA_ERROR, KEY_NEEDED, BUFFER_OVERFLOW);
}

/** One tape file, whose first blocks have been read to tell what it is. */
export class TapeFile {
  readonly number: number;
  content: Content = { kind: 'empty' };
  /** Known once a read has come to it. */
  ending: FileEnding | undefined;
  /** Set if it is known only from the cartridge's table. */
  row: TableRow | undefined;
  readonly #tape: TapeSession;
  readonly #signal: AbortSignal | undefined;
  readonly #firstBlocks: Uint8Array[] = [];
  #head: Uint8Array = new Uint8Array(0);
  /** The first blocks are all that the file has. */
  #isShort = false;
  #hasSetmarks = false;
  #archiveType: Promise<ArchiveType | undefined> | undefined;

  private constructor(tape: TapeSession, number: number, signal: AbortSignal | undefined) {
    this.#tape = tape;
    this.number = number;
    this.#signal = signal;
  }

  /** Undefined if the data ends before it. `previous` is what the file before it is, if known. */
  static async open(
    tape: TapeSession,
    number: number,
    signal: AbortSignal | undefined,
    previous?: Content,
  ): Promise<TapeFile | undefined> {
    if (!(await seekFile(tape, number, signal))) {
      if (tape.position.atEndOfData) return undefined;
      // Rule 5 in docs/architecture.md: only the end of data ends a tape.
      const message = `The drive stopped short of tape file ${number}, but not at the end of data.`;
      throw new TapeError(TapeStatus.POSITION_UNKNOWN, message);
    }
    const file = new TapeFile(tape, number, signal);
    await file.#readHead(previous);
    const isNothing = file.content.kind === 'empty' && !file.#hasSetmarks;
    return isNothing && file.ending === 'end-of-data' ? undefined : file;
  }

  /** One that needs no visit to be told: by a table's `row`, or by first `blocks` that were read. */
  static known(
    tape: TapeSession,
    number: number,
    signal: AbortSignal | undefined,
    content: Content,
    { row, blocks = [] }: { row?: TableRow; blocks?: readonly Uint8Array[] },
  ): TapeFile {
    const file = new TapeFile(tape, number, signal);
    file.#firstBlocks.push(...blocks);
    file.#head = concatBytes(blocks);
    return Object.assign(file, { content, row });
  }

  get head(): Uint8Array {
    return this.#head;
  }

  get firstBlockLength(): number | undefined {
    return this.#firstBlocks[0]?.length ?? this.row?.blockSize;
  }

  /** Nothing at all lies between the filemarks on either side of it. */
  get isBareMark(): boolean {
    return this.content.kind === 'empty' && this.ending === 'filemark' && !this.#hasSetmarks;
  }

  /** Its first block is unreadable or blank, so only the file after it can tell whose it is. */
  get isStartLost(): boolean {
    const { kind } = this.content;
    return kind === 'unreadable' || (kind === 'foreign' && isAllZeros(this.#head.subarray(0, 512)));
  }

  /** Of another program's archive that can be read. Telling it may move the tape. */
  async archiveType({ search = false } = {}): Promise<ArchiveType | undefined> {
    const { kind } = this.content;
    if (kind !== 'foreign' && kind !== 'unreadable') return undefined;
    return (this.#archiveType ??= detectArchive(() => this.untilBadBlock(), { search }));
  }

  /** Blocks `from` up to `to`, each valid until the next is asked for. Setmarks are passed over. */
  async *blocks(from = 0, to = Infinity): AsyncGenerator<Uint8Array, void> {
    const options = { signal: this.#signal };
    yield* this.#firstBlocks.slice(from, to);
    let block = Math.max(from, this.#firstBlocks.length);
    if (this.#isShort || block >= to) return;
    if (this.#hasSetmarks) await this.#skipByReading(block);
    else if (!(await this.#tape.seek({ file: this.number, block }, options))) return;

    while (block < to) {
      const maxBlocks = to === Infinity ? undefined : to - block;
      const run = this.#tape.readBlocks({ ...options, maxBlocks });
      try {
        for await (const data of run) {
          block++;
          yield data;
        }
      } catch (error) {
        throw isBadBlock(error) ? withRemedy(error) : error;
      }
      if (run.ending === 'setmark') continue;
      this.ending ??= run.ending;
      return;
    }
  }

  async *untilBadBlock(): ArchiveInput {
    try {
      yield* this.content.kind === 'unreadable' ? this.#firstBlocks : this.blocks();
    } catch (error) {
      if (!isBadBlock(error)) throw error;
    }
  }

  async #readHead(previous: Content | undefined): Promise<void> {
    let failure: TapeError | undefined;
    try {
      for (let length = 0; length < HEAD_BYTES && !this.#isShort;) {
        const result = await this.#tape.readBlock({ signal: this.#signal });
        if (result.kind === 'data') {
          this.#firstBlocks.push(result.data);
          length += result.data.length;
        } else if (result.kind === 'setmark') {
          this.#hasSetmarks = true;
        } else {
          this.ending = result.kind;
          this.#isShort = true;
        }
      }
    } catch (error) {
      if (!isBadBlock(error)) throw error;
      failure = withRemedy(error);
    }
    const blocks = this.#firstBlocks;
    this.#head = blocks.length === 1 ? blocks[0]! : concatBytes(blocks);
    this.content = contentOf(this.#head, previous, failure);
  }

  /** Blocks cannot be counted across a setmark, so spacing would go astray. */
  async #skipByReading(count: number): Promise<void> {
    const options = { signal: this.#signal };
    await this.#tape.seek({ file: this.number }, options);
    for (let left = count; left > 0;) {
      const { kind } = await this.#tape.readBlock(options);
      if (kind !== 'setmark') left--;
    }
  }
}

function withRemedy(error: TapeError): TapeError {
  if (error.status !== TapeStatus.DEVICE_DATA_ERROR) return error;
  const remedy = 'Clean the drive and try again. If that fails, salvage reads past bad blocks.';
  return new TapeError(error.status, error.message, { cause: error, sense: error.sense, remedy });
}

export function requireFileNumber(number: number): void {
  if (Number.isSafeInteger(number) && number >= 0) return;
  throw new TapeError(TapeStatus.INVALID_PARAMETER, `${number} is not the number of a tape file.`);
}

export function noSuchFile(number: number): TapeError {
  return new TapeError(TapeStatus.NOT_FOUND, `The tape has no file ${number}.`, {
    remedy: 'Tape files count from 0. List the tape to see them.',
  });
}

/** Of a file that the data ends in. */
export const UNCLOSED: Problem = {
  kind: 'incomplete',
  message: 'It has no closing filemark, so its writer was probably cut off.',
};
