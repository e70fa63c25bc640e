// Lets a format's reader be written as one loop, which waits for bytes where it needs them.
import { KiB } from '../core/bytes.js';
import { formatSize } from '../core/text.js';
import type { ArchiveEntry, ArchiveEvent, ArchiveProblem, ArchiveReader } from './archive.js';
import type { InputGap, LateFacts, ReaderOptions } from './archive.js';
import { ByteQueue } from './byte-queue.js';
import { MAX_STALE_BYTES } from './limits.js';
import { type NameDecoder, nameDecoder } from './tar/names.js';
import { leadingZeros } from './zeros.js';

/** Gives events, or undefined when it needs more input. */
export type Steps<T = void> = Generator<ArchiveEvent | undefined, T>;

/** What a format's loop throws at bytes that make no sense. It says what is wrong with them. */
export class Malformed extends Error {}

const GAP = new Error();
const END_OF_INPUT = new Error();

export abstract class SequentialReader implements ArchiveReader {
  hasEnded = false;
  protected readonly queue: ByteQueue;
  protected readonly decode: NameDecoder;
  protected hasLostBytes = false;
  readonly #name: string;
  readonly #isReblocked: boolean;
  readonly #steps: Steps;
  #gap: InputGap | undefined;
  #isAtEnd = false;
  #pushes = 0;
  /** Of the entry under way. */
  #entry: ArchiveEntry | undefined;
  #given = 0;
  #lost = 0;

  /** `name` is for messages, such as `cpio archive`. */
  constructor(name: string, options: ReaderOptions) {
    this.#name = name;
    this.#isReblocked = options.isReblocked ?? false;
    this.queue = new ByteQueue(options.offset);
    this.decode = nameDecoder(options.encoding);
    this.#steps = this.#run(options.startsAnywhere ?? false);
  }

  /** Reads from a header on, for as long as there is input. */
  protected abstract read(): Steps;
  /** Stops before the next header that `read` can start from. */
  protected abstract search(): Steps;
  /** The last events, once the input has ended. */
  protected abstract finish(): Steps;

  get isComplete(): boolean {
    return this.hasEnded;
  }

  push(bytes: Uint8Array): void {
    this.#pushes++;
    this.queue.push(bytes);
  }

  gap(gap: InputGap): void {
    this.#gap = gap;
  }

  end(): void {
    this.#isAtEnd = true;
  }

  next(): ArchiveEvent | undefined {
    return this.#steps.next().value ?? void this.queue.keep();
  }

  protected get entry(): ArchiveEntry | undefined {
    return this.#entry;
  }

  /** Bytes of the entry under way that are still to be given. */
  protected get left(): number {
    return this.#entry ? this.#entry.size - this.#given : 0;
  }

  protected start(entry: ArchiveEntry): ArchiveEvent {
    this.#entry = entry;
    this.#given = this.#lost = 0;
    return { kind: 'entry', entry };
  }

  protected close(damage?: ArchiveProblem, late?: LateFacts): ArchiveEvent {
    const lost = this.#lost > 0 && `A gap hit it: zeros stand in for ${formatSize(this.#lost)}.`;
    this.#entry = undefined;
    return { kind: 'entry-end', damage: lost ? { kind: 'damaged', message: lost } : damage, late };
  }

  protected hole(length: number): ArchiveEvent {
    this.#given += length;
    return { kind: 'hole', length };
  }

  /** The next bytes, which stay in the queue. They last until the next wait. */
  protected *peek(length: number): Steps<Uint8Array> {
    while (this.queue.length < length) yield* this.#wait();
    return this.queue.peek(length)!;
  }

  /** As `peek`, but undefined where a gap or the end comes first. */
  protected *tryPeek(length: number): Steps<Uint8Array | undefined> {
    while (this.queue.length < length && !this.#gap && !this.#isAtEnd) yield;
    return this.queue.peek(length);
  }

  protected *take(length: number): Steps<Uint8Array> {
    const bytes = yield* this.peek(length);
    this.queue.drop(length);
    return bytes;
  }

  protected *skip(length: number): Steps {
    for (let left = length; (left -= this.queue.drop(left)) > 0;) left -= yield* this.#wait(left);
  }

  /**
   * Gives the next bytes as the entry's data. `slack` more follow that a gap may take with no harm;
   * the result is how many it took. An entry's only piece is copied unless `lookahead` bytes follow.
   */
  protected *copy(
    length: number,
    { slack = 0, lookahead = Infinity, onData }: CopyOptions = {},
  ): Steps<number> {
    let left = length;
    while (left > 0) {
      if (this.queue.length === 0) {
        const passed = yield* this.#wait(left + slack);
        const lost = Math.min(left, passed);
        this.#lost += lost;
        left -= passed;
        if (lost > 0) yield this.hole(lost);
        continue;
      }
      const data = this.queue.take(left);
      const mustLast = data.length === this.#entry!.size && this.queue.length < lookahead;
      left -= data.length;
      this.#given += data.length;
      onData?.(data);
      yield { kind: 'data', data: mustLast ? new Uint8Array(data) : data };
    }
    return -left;
  }

  /** Behind an end marker. Returns at the start of another archive; data in a later block is damage. */
  protected *skipPadding(isHeader: () => Steps<boolean>, unit = 1): Steps {
    const { queue } = this;
    const [pushes, end] = [this.#pushes, queue.offset];
    for (let isFirst = true; ; isFirst = false) {
      yield* this.skipZeros(unit);
      const isLater = this.#isReblocked
        ? queue.offset - end > MAX_STALE_BYTES
        : this.#pushes > pushes;
      const inBlock = queue.length;
      if ((isFirst || isLater) && (yield* isHeader())) return;
      if (isLater) throw new Malformed('data follows its end, and starts no other archive');
      queue.drop(inBlock);
    }
  }

  /** In whole units of `unit` bytes. */
  protected *skipZeros(unit = 1): Steps {
    for (;;) {
      yield* this.peek(unit);
      const bytes = this.queue.peek(Math.min(this.queue.length, 64 * KiB))!;
      const zeros = leadingZeros(bytes);
      this.queue.drop(zeros - (zeros % unit));
      if (zeros < bytes.length) return;
    }
  }

  /** Stops where `isStart` holds. It is given at least `length` bytes from `at` on. */
  protected *dropUntil(length: number, isStart: (bytes: Uint8Array, at: number) => boolean): Steps {
    for (;;) {
      yield* this.peek(length);
      const bytes = this.queue.peek(Math.min(this.queue.length, 64 * KiB))!;
      const last = bytes.length - length;
      let at = 0;
      while (at <= last && !isStart(bytes, at)) at++;
      this.queue.drop(at);
      if (at <= last) return;
    }
  }

  /** For more input. Passes a gap of a known length up to `passable`, and gives that length. */
  *#wait(passable = 0): Steps<number> {
    if (this.#isAtEnd) throw END_OF_INPUT;
    if (!this.#gap) yield;
    const gap = this.#gap;
    if (!gap) return 0;
    this.#gap = undefined;
    this.hasLostBytes = true;
    this.queue.drop(Infinity);
    this.queue.offset += gap.length ?? gap.estimate ?? 0;
    if (gap.length && gap.length <= passable) return gap.length;
    throw GAP;
  }

  *#run(isSearching: boolean): Steps {
    for (;;) {
      try {
        if (isSearching) yield* this.search();
        yield* this.read();
      } catch (error) {
        if (error === END_OF_INPUT) return yield* this.finish();
        if (error !== GAP && !(error instanceof Malformed)) throw error;
        const message =
          error === GAP
            ? 'A gap hit it, and its end is lost.'
            : 'It may be wrong: what should follow it is damaged.';
        if (this.#entry) yield this.close({ kind: 'damaged', message });
        if (error instanceof Malformed) {
          const where = `The ${this.#name} cannot be read at byte ${this.queue.offset}`;
          yield problem(
            'damaged',
            `${where}: ${error.message}. Reading went on at the next header.`,
          );
          this.queue.drop(1);
        }
        isSearching = this.hasLostBytes = true;
      }
    }
  }
}

interface CopyOptions {
  readonly slack?: number;
  readonly lookahead?: number;
  readonly onData?: ((data: Uint8Array) => void) | undefined;
}

export function problem(
  kind: ArchiveProblem['kind'],
  message: string,
  path?: string,
): ArchiveEvent {
  return { kind: 'problem', problem: { kind, path, message } };
}
