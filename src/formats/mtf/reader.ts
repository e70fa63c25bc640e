import { plural } from '../../core/text.js';
import type {
  ArchiveEntry,
  ArchiveReader,
  Continuation,
  InputGap,
  ReaderOptions,
} from '../archive.js';
import { Malformed, problem, type Steps } from '../sequential-reader.js';
import {
  Block,
  BLOCK_HEADER,
  BLOCK_TYPES,
  BlockFlag,
  blockTypeOf,
  Common,
  Eset,
} from './blocks.js';
import { firstEventOf, Item, ItemFlag, SECTOR, Sset, Tape, Volb } from './blocks.js';
import { Spanning } from './spanning.js';
import { StreamReader } from './stream-reader.js';

/** Differential, incremental and daily. */
const PARTIAL_KINDS = 0b111000;
const MOST_ZONE = 48;
const LARGEST_BLOCK = 1024;

export function createReader(options: ReaderOptions): ArchiveReader {
  return new MtfReader('Microsoft Tape Format data', options);
}

class MtfReader extends StreamReader {
  readonly #spanning = new Spanning();
  /** The SSET block of the set under way. */
  #set: Block | undefined;
  #zone: number | undefined;
  #device = '';
  #folder = '';
  #folderId: number | undefined;
  #isInBlock = false;

  override push(bytes: Uint8Array): void {
    super.push(this.#spanning.withoutEnding(bytes));
  }

  override gap(gap: InputGap): void {
    super.gap(this.#spanning.release().length > 0 ? { ...gap, length: undefined } : gap);
  }

  override end(): void {
    const rest = this.#spanning.release();
    if (rest.length > 0) super.push(rest);
    super.end();
  }

  /** On tape, only the next tape file says whether a set has ended. */
  get mayBeWhole(): boolean {
    return !this.#isInBlock && !this.#spanning.label && this.queue.length === 0;
  }

  continuation(): Continuation | undefined {
    return this.#set && !this.hasEnded
      ? this.#spanning.continuation(this.#set, this.isInData)
      : undefined;
  }

  protected *read(): Steps {
    for (;;) {
      this.#isInBlock = false;
      const { offset: end } = this.queue;
      if (this.hasEnded) yield* this.skipPadding(() => this.#isBlock());
      else yield* this.skipZeros();
      const { offset } = this.queue;
      const header = yield* this.peek(BLOCK_HEADER);
      const type = blockTypeOf(header);
      if (!type) throw new Malformed("a block's header fails its checksum");
      if (offset - end >= LARGEST_BLOCK && (type === 'FILE' || type === 'DIRB')) {
        yield problem(
          'damaged',
          `Zeros stand in the place of entries, from byte ${end} to ${offset}.`,
        );
        this.hasLostBytes = true;
      }
      this.#isInBlock = true;
      const block = new Block(yield* this.take(firstEventOf(header)));
      this.startStreams(block);
      yield* this.#readBlock(block, offset);
    }
  }

  protected *search(): Steps {
    this.isInData = false;
    yield* this.dropUntil(BLOCK_HEADER, startsBlock);
  }

  protected *finish(): Steps {
    if (this.leftOut.size === 0) return;
    yield problem('unsupported', `Windows ${[...this.leftOut].join(' and ')} are not restored.`);
  }

  *#isBlock(): Steps<boolean> {
    const header = yield* this.tryPeek(BLOCK_HEADER);
    return header !== undefined && blockTypeOf(header) !== undefined;
  }

  *#readBlock(block: Block, offset: number): Steps {
    const { type } = block;
    if (type === 'FILE') return yield* this.#readFileBlock(block, offset);
    if (type === 'SFMB') {
      const size = (this.#spanning.label?.number(Tape.softFilemarkSize, 2) ?? 0) * SECTOR;
      return yield* this.skip(Math.max(0, offset + size - this.queue.offset));
    }
    if (type === 'TAPE') this.#spanning.label = block;
    else if (type === 'EOTM') this.#spanning.isTapeFull = true;
    else if (type === 'SSET') yield* this.#startSet(block);
    else if (type === 'ESET') yield* this.#endSet(block);
    else if (type === 'VOLB') {
      this.#folder = this.#device = pathOf(
        (block.string(Volb.device, this.decode) ?? '').replaceAll('\\', '\0'),
      );
    } else if (type === 'DIRB') {
      this.#folder = pathOf(`${this.#device}\0${yield* this.readName(block, Item.path)}`);
      this.#folderId = block.number(Item.folderId, 4);
      const mtime = block.date(Item.modified, this.#zone);
      yield this.start({ path: this.#folder || '.', type: 'directory', size: 0, mtime, offset });
      yield this.close();
    } else if (type === 'MSDA') {
      yield problem(
        'not-written',
        'It holds a database of SQL Server, which only that program can restore.',
      );
    }
    yield* this.skipStreams();
  }

  *#startSet(block: Block): Steps {
    if (this.#set && !this.hasEnded)
      yield problem('incomplete', 'A set stops before its end, and another starts.');
    if (block.isContinued)
      yield problem('incomplete', 'This set began on an earlier cartridge. Start with that one.');
    this.#set = block;
    this.hasEnded = false;
    this.#device = this.#folder = '';
    const zone = (block.number(Sset.zone, 1) << 24) >> 24;
    this.#zone = Math.abs(zone) <= MOST_ZONE ? zone : undefined;
    this.isEncryptedSet = block.has(Common.attributes, BlockFlag.ENCRYPTED_SET);
    const name = pathOf(block.string(Sset.name, this.decode) ?? '');
    const incremental = block.has(Sset.kind, PARTIAL_KINDS);
    yield {
      kind: 'facts',
      facts: { ...(name && { setName: name }), ...(incremental && { incremental }) },
    };
  }

  *#endSet(block: Block): Steps {
    // A second one follows the catalogue.
    if (this.hasEnded) return;
    this.hasEnded = true;
    const corrupt = block.number(Eset.corruptFiles, 4);
    if (corrupt > 0)
      yield problem('damaged', `The backup program counted ${plural(corrupt, 'corrupt file')}.`);
    if (block.has(Common.attributes, BlockFlag.ABORTED_SET)) {
      yield problem('incomplete', 'The backup was stopped before it had written all its files.');
    }
  }

  *#readFileBlock(block: Block, offset: number): Steps {
    const folderId = block.number(Item.folderId, 4);
    const isOrphan = this.hasLostBytes && folderId !== this.#folderId;
    const folder = isOrphan ? `lost+found/#${folderId}` : this.#folder;
    const path = pathOf(`${folder}\0${yield* this.readName(block, Item.name)}`);
    if (block.isContinued) {
      yield problem('cut-off', 'It began on an earlier cartridge.', path);
      return yield* this.search();
    }
    const mode = block.has(Item.attributes, ItemFlag.READ_ONLY) ? 0o444 : undefined;
    const facts: Omit<ArchiveEntry, 'size'> = {
      path,
      type: 'file',
      mtime: block.date(Item.modified, this.#zone),
      mode,
      offset,
    };
    yield* this.readFile(block, facts);
  }
}

function startsBlock(bytes: Uint8Array, at: number): boolean {
  const isCapital = (byte = 0): boolean => byte >= 0x41 && byte <= 0x5a;
  if (!isCapital(bytes[at]) || !isCapital(bytes[at + 1]) || !isCapital(bytes[at + 3])) return false;
  return BLOCK_TYPES.includes(blockTypeOf(bytes.subarray(at, at + BLOCK_HEADER)) ?? '');
}

/** From names with a NUL after each. */
function pathOf(names: string): string {
  return names.split('\0').filter(Boolean).join('/');
}
