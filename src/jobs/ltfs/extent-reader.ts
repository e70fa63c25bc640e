import { hasStatus, TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { malformed } from '../../formats/errors.js';
import type { Extent } from '../../formats/ltfs/index-model.js';
import { isUnreadable } from '../placement/probes.js';
import type { Gap } from '../rescue/types.js';
import { type LabelledTape, partitionOf } from './labels.js';
import type { Partition } from './partition.js';

/** How often a bad block is tried, where reading goes on past it. */
const TRIES = 3;

/** Bytes of an extent that are in a block which cannot be read. */
export interface LostBytes {
  readonly lost: number;
  readonly error: TapeError;
}

/** Reads extents. It moves the tape only where one does not follow the last. */
export class ExtentReader {
  readonly #labelled: LabelledTape;
  readonly #gaps: Gap[] | undefined;
  #partition: Partition | undefined;
  /** The block that the tape stands at. */
  #next: number | undefined;
  /** The last block of the last extent, which the next may share. */
  #kept: { partition: Partition; block: number; content: Uint8Array | TapeError } | undefined;

  /** With `gaps`, it notes each bad block there and reads on. */
  constructor(labelled: LabelledTape, gaps: Gap[] | undefined) {
    this.#labelled = labelled;
    this.#gaps = gaps;
  }

  /**
   * Each piece is valid until the next is asked for, and the last until the next extent is read.
   * It throws `INVALID_FORMAT` where the tape does not have what the index says.
   */
  async *read(extent: Extent): AsyncGenerator<Uint8Array | LostBytes, void> {
    const { blockSize } = this.#labelled.label;
    const partition = partitionOf(this.#labelled, extent.partition);
    if (!partition)
      throw malformed('The index puts it in a partition that the volume does not have.');
    let block = extent.block + Math.floor(extent.skip / blockSize);
    let skip = extent.skip % blockSize;
    let left = extent.length;
    for await (const content of this.#blocks(
      partition,
      block,
      Math.ceil((skip + left) / blockSize),
    )) {
      const length = Math.min(left, blockSize - skip);
      if (content instanceof TapeError) {
        yield { lost: length, error: content };
      } else if (content.length < skip + length || content.length > blockSize) {
        throw malformed(
          `Block ${block} of partition ${partition.number} is not as long as the index says.`,
        );
      } else {
        yield content.subarray(skip, skip + length);
      }
      [block, skip, left] = [block + 1, 0, left - length];
    }
    if (left > 0)
      throw malformed(
        `Partition ${partition.number} has no data at block ${block}, where the index puts it.`,
      );
  }

  /** Ends early at a filemark or the end of data. */
  async *#blocks(
    partition: Partition,
    first: number,
    count: number,
  ): AsyncGenerator<Uint8Array | TapeError, void> {
    const { tape, reporter } = this.#labelled;
    const end = first + count;
    let block = first;
    if (this.#kept?.partition === partition && this.#kept.block === block) {
      block++;
      yield this.#kept.content;
    }
    for (let tries = 1; block < end;) {
      const isThere = this.#partition === partition && this.#next === block;
      [this.#partition, this.#next] = [partition, undefined];
      try {
        if (!isThere && !(await partition.locate(block))) return;
        for await (const data of tape.readBlocks({
          signal: reporter.signal,
          maxBlocks: end - block,
        })) {
          tries = 1;
          if (++block < end) {
            yield data;
            continue;
          }
          this.#next = end;
          this.#kept = { partition, block: end - 1, content: new Uint8Array(data) };
          yield this.#kept.content;
        }
        return;
      } catch (error) {
        const isPassable = isUnreadable(error) && !hasStatus(error, TapeStatus.KEY_NEEDED);
        if (!this.#gaps || !isPassable) throw error;
        if (tries++ < TRIES) continue;
        tries = 1;
        this.#noteGap(partition, block, error);
        this.#kept = { partition, block: block++, content: error as TapeError };
        yield this.#kept.content;
      }
    }
  }

  /** The volume counts as tape file 0, so a gap's block is its address. */
  #noteGap({ number: partition }: Partition, block: number, { message, sense }: TapeError): void {
    const { blockSize } = this.#labelled.label;
    const gaps = this.#gaps!;
    const last = gaps.at(-1);
    if (last?.partition === partition && last.block + last.blocks === block) {
      const blocks = last.blocks + 1;
      gaps[gaps.length - 1] = { ...last, blocks, estimatedBytes: blocks * blockSize };
      return;
    }
    const place = { partition, file: 0, block, blocks: 1, offset: block * blockSize };
    gaps.push({ ...place, estimatedBytes: blockSize, error: message, sense: sense?.code });
  }
}
