import { NO_BYTES } from '../../core/bytes.js';
import { TapeError } from '../../core/error.js';
import { formatSize } from '../../core/text.js';
import type { ArchiveEntry, ArchiveEvent, ArchiveProblem, ArchiveReader } from '../archive.js';
import type { Continuation, InputGap, ReaderOptions } from '../archive.js';
import { isAllZeros } from '../zeros.js';
import { changesIn } from './dumpdir.js';
import { nameDecoder } from './names.js';
import { joinVolume, labelIn, volumeIn } from './volumes.js';
import { isTarHeader } from './fields.js';
import { paddingAfter, TAR_BLOCK } from './layout.js';
import { TarParser } from './parser.js';
import { Tail } from './tail.js';
import { dataLength } from './sparse-writer.js';
import type { TarEvent } from './types.js';

/** A file that ends in this many zeros may have been hit by zeros that follow it. */
const SUSPECT_ZEROS = 16;
const ENTRY_END: ArchiveEvent = { kind: 'entry-end' };

export function createReader(options: ReaderOptions): ArchiveReader {
  return new TarReader(options);
}

/** Gives every entry that can still be read. After damage it goes on at the next header, as tar does. */
class TarReader implements ArchiveReader {
  readonly #parser: TarParser;
  readonly #options: ReaderOptions;
  readonly #queue: ArchiveEvent[] = [];
  /** From the first damage on, a header or an end marker may be part of some file's data. */
  #isInDoubt = false;
  #isSearching = false;
  #sawEnd = false;
  #block = NO_BYTES;
  #volume = 1;
  /** From an end marker on, until it is known that more follows. */
  #tail: Tail | undefined;
  /** The zeros before the header that is being read. */
  #crossed: Tail | undefined;
  #firstEntry: ArchiveEntry | undefined;
  #lastPath = '';
  /** Of the entry under way. */
  #lostBytes = 0;
  #endsInZeros = false;
  /** Such an entry's end waits until the zeros are known to be its own. */
  #isEndHeld = false;
  /** What comes once the bytes pushed so far have been read. */
  #pending: InputGap | 'end' | undefined;

  constructor(options: ReaderOptions) {
    this.#parser = new TarParser({ ...options, endsAtOneZeroBlock: true });
    this.#options = options;
    if (options.startsAnywhere) this.#search();
  }

  get hasEnded(): boolean {
    return (this.#tail?.zeros ?? 0) >= 2 * TAR_BLOCK;
  }

  get isComplete(): boolean {
    return this.#sawEnd;
  }

  push(bytes: Uint8Array): void {
    this.#block = bytes;
    (this.#tail ?? this.#parser).push(bytes);
  }

  gap(gap: InputGap): void {
    this.#pending = gap;
  }

  end(): void {
    this.#pending = 'end';
  }

  /** Nothing but its missing end marker tells a GNU volume from an archive that was cut off. */
  continuation(): Continuation | undefined {
    const { entry, dataLeft: left, offset } = this.#parser;
    if (this.#sawEnd || this.#options.isReblocked || offset % TAR_BLOCK !== 0) return undefined;
    const volume = this.#volume + 1;
    const join: Continuation['join'] = (head) => {
      const joined = joinVolume(head, volume, entry && { entry, left }, this.#options.encoding);
      if (typeof joined === 'number') this.#volume = volume;
      return joined;
    };
    return { volume, mayBeOnNextCartridge: true, takesAny: !entry, join };
  }

  next(): ArchiveEvent | undefined {
    for (;;) {
      if (this.#queue.length > 0) return this.#queue.shift();
      if (this.#tail?.goesOn(this.#pending !== undefined)) this.#crossZeros(this.#tail);
      let event;
      try {
        event = this.#parser.next();
      } catch (error) {
        if (!(error instanceof TapeError)) throw error;
        this.#releaseEnd();
        const message = `${error.message} Reading went on at the next header.`;
        if (!this.#isSearching) this.#report({ kind: 'damaged', message });
        this.#search();
        continue;
      }
      if (event) {
        const translated = this.#translate(event);
        if (translated && this.#queue.length === 0) return translated;
        if (translated) this.#queue.push(translated);
        continue;
      }
      const pending = this.#pending;
      this.#pending = undefined;
      if (this.#isEndHeld && (pending || !(this.#tail || isAllZeros(this.#block)))) {
        this.#releaseEnd();
      }
      if (typeof pending === 'object') this.#passGap(pending);
      return this.#queue.shift();
    }
  }

  #passGap({ length, estimate }: InputGap): void {
    this.#isInDoubt = true;
    // A gap inside a file loses neither the rest of it nor the next header.
    if (length && length <= this.#parser.skippable) {
      const lost = this.#parser.skip(length);
      this.#lostBytes += lost;
      if (lost > 0) this.#queue.push({ kind: 'hole', length: lost });
      return;
    }
    if (this.#parser.entry) this.#queue.push(damagedEnd('A gap hit it, and its end is lost.'));
    const tail = this.#tail;
    const unparsed = tail ? tail.offset + tail.zeros + tail.rest.length - this.#parser.offset : 0;
    this.#search(unparsed + (length ?? estimate ?? 0));
  }

  #translate(event: TarEvent): ArchiveEvent | undefined {
    switch (event.kind) {
      case 'data':
        this.#endsInZeros =
          event.data.at(-1) === 0 && isAllZeros(event.data.subarray(-SUSPECT_ZEROS));
        // It may have to outlast the block.
        if (!this.#endsInZeros || event.data.length !== this.#parser.entry?.size) return event;
        return { kind: 'data', data: new Uint8Array(event.data) };
      case 'hole':
        return event;
      case 'entry':
        return this.#start(event);
      case 'entry-end':
        if (this.#lostBytes > 0) {
          return damagedEnd(`A gap hit it: zeros stand in for ${formatSize(this.#lostBytes)}.`);
        }
        this.#isEndHeld = this.#endsInZeros;
        return this.#isEndHeld ? undefined : event;
      case 'end': {
        const offset = this.#parser.offset - TAR_BLOCK;
        const isReblocked = this.#options.isReblocked ?? false;
        this.#sawEnd = true;
        this.#tail = new Tail(offset, this.#block, this.#parser.takeRest(), isReblocked);
        return undefined;
      }
      case 'attribute-file':
        return { kind: 'passed-over', path: this.#lastPath, what: 'its Solaris attribute files' };
      case 'continuation':
        return {
          kind: 'problem',
          problem: { kind: 'cut-off', path: event.path, message: event.message },
        };
      default: {
        const label = labelIn(event);
        this.#volume = volumeIn(label) ?? this.#volume;
        // Only an archive's start has these.
        if (this.#firstEntry) this.#crossed = this.#firstEntry = undefined;
        return label === undefined ? undefined : { kind: 'facts', facts: { label } };
      }
    }
  }

  #start(event: TarEvent & { kind: 'entry' }): ArchiveEvent | undefined {
    const { confirm } = this.#options;
    const found = event.entry;
    const crossed = this.#crossed;
    this.#crossed = undefined;
    if (crossed?.hidesEntries(this.#firstEntry, found)) this.#reportZeros(crossed, 'seem to');
    else if (crossed) this.#firstEntry = undefined;
    this.#releaseEnd();

    const length = found.regions ? dataLength(found.regions) : found.size;
    const end = this.#parser.offset + length + paddingAfter(length);
    const entry = this.#isInDoubt && confirm ? confirm(found, end) : found;
    if (!entry) return void this.#search();
    if (this.#isSearching && !confirm) this.#report(wentOnAt(entry));
    this.#isSearching = this.#sawEnd = this.#endsInZeros = false;
    this.#lostBytes = 0;
    this.#firstEntry ??= entry;
    this.#lastPath = entry.path;
    if (event.hasFlags) {
      this.#queue.push({ kind: 'passed-over', path: entry.path, what: 'its file flags' });
    }
    if (event.dumpdir) {
      const changes = changesIn(entry.path, event.dumpdir, nameDecoder(this.#options.encoding));
      this.#queue.push({ kind: 'facts', facts: { incremental: true } });
      // After damage it may belong to an archive that is stored in a file.
      if (!this.#isInDoubt) this.#queue.push({ kind: 'changes', changes });
    }
    return { kind: 'entry', entry };
  }

  /** Goes on with what follows the zeros: another archive, or the rest of this one. */
  #crossZeros(tail: Tail): void {
    const { rest, zeros, offset } = tail;
    const isHeader = isTarHeader(rest);
    const intoBlock = isHeader ? 0 : zeros % TAR_BLOCK;
    this.#parser.resync(offset + zeros - intoBlock - this.#parser.offset);
    this.#parser.push(new Uint8Array(intoBlock));
    this.#parser.push(rest);
    this.#tail = undefined;
    this.#crossed = isHeader ? tail : undefined;
    if (isHeader) this.#sawEnd = false;
    else this.#reportZeros(tail, 'are followed by data that starts no archive, so they');
  }

  #reportZeros({ offset, zeros }: Tail, verdict: string): void {
    if (this.#isEndHeld)
      this.#queue.push(damagedEnd('The zeros that it ends in may not be its own.'));
    this.#isEndHeld = false;
    const message = `The ${formatSize(zeros)} of zeros at byte ${offset} of the tar archive ${verdict} stand in the place of entries.`;
    if (!this.#isSearching) this.#report({ kind: 'damaged', message });
    this.#isInDoubt = this.#isSearching = true;
  }

  #releaseEnd(): void {
    if (this.#isEndHeld) this.#queue.push(ENTRY_END);
    this.#isEndHeld = false;
  }

  #search(missing?: number): void {
    this.#parser.resync(missing);
    this.#tail = this.#crossed = undefined;
    this.#isInDoubt = this.#isSearching = true;
  }

  #report(problem: ArchiveProblem): void {
    this.#queue.push({ kind: 'problem', problem });
  }
}

function damagedEnd(message: string): ArchiveEvent {
  return { kind: 'entry-end', damage: { kind: 'damaged', message } };
}

function wentOnAt({ path }: ArchiveEntry): ArchiveProblem {
  const message =
    `The next header is that of "${path}". Entries whose headers were lost cannot be named. If one ` +
    'was itself a tar archive, its members may be among the restored files.';
  return { kind: 'damaged', message };
}
