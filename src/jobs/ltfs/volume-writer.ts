import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import type { BlockBuffer } from '../../drive/block-buffer.js';
import { MAX_ENTRIES } from '../../formats/backup/entry-table.js';
import { LeftOutList } from '../../formats/backup/left-out.js';
import { fitsXml } from '../../formats/ltfs/xml.js';
import { fill } from '../backup/file-writer.js';
import { planBuffers } from '../backup/job-buffer.js';
import type { BackupSource, SourceEntry, SourceTotals } from '../backup/source.js';
import type { BackupOptions, BackupReport } from '../backup/types.js';
import type { Problem } from '../job.js';
import { Pacer } from '../pacer.js';
import { askPosition } from '../placement/probes.js';
import { createDefaultSha256 } from '../sha256.js';
import { WriteFailure } from '../write-failure.js';
import { FilePacker, type Packed } from './file-packer.js';
import { goToEnd, IndexWriter } from './index-writer.js';
import { listedVolume } from './list.js';
import { misplaced } from './partition.js';
import { Room } from './room.js';
import { type NamedNode, TreeBuilder } from './tree-builder.js';
import { factsOf, stateOf, type Volume } from './volume.js';

const INDEX_EVERY_BYTES = 50e9;
const INDEX_EVERY_MS = 5 * 60_000;
export const REPAIR = 'Repair it with `ltfs check --repair`, or on the console’s Rescue tab.';

export type Added = Pick<
  BackupReport,
  'file' | 'volumes' | 'blockSize' | 'entries' | 'bytes' | 'leftOut' | 'tapeBytes' | 'ltfs'
> & {
  /** On the volume, of the files and links. */
  readonly paths: readonly string[];
};

/** A file or link that waits for its last block to be on tape. */
interface Pending {
  readonly sourcePath: string;
  readonly named: NamedNode;
  readonly packed: Packed | undefined;
  /** In the buffer. */
  readonly end: number;
}

/** Writes runs of files, each closed by an index. A cut at any point leaves the last index good. */
export class VolumeWriter {
  readonly #volume: Volume;
  readonly #totals: SourceTotals | undefined;
  readonly #options: BackupOptions;
  readonly #tree: TreeBuilder;
  readonly #indexes: IndexWriter;
  readonly #room: Room;
  readonly #entries: AsyncGenerator<SourceEntry, void>;
  /** Taken from the source, and not yet dealt with. */
  #next: SourceEntry | undefined;
  #pending: Pending[] = [];
  /** By their paths in the source, for the hard links that may come. */
  readonly #files = new Map<string, Pending>();
  readonly #paths: string[] = [];
  readonly #counts = { entries: 0, bytes: 0, leftOut: 0 };
  /** `#changes` when the last index was written. */
  #indexedChanges: number;
  #bytesSent = 0;
  #bytesOnTape = 0;
  #hasBegun = false;
  #isFull = false;

  constructor(
    volume: Volume,
    source: BackupSource,
    totals: SourceTotals | undefined,
    options: BackupOptions,
  ) {
    this.#volume = volume;
    this.#totals = totals;
    this.#options = options;
    this.#tree = new TreeBuilder(volume.index, this.#report);
    this.#indexes = new IndexWriter(volume, volume.index, volume.dataEnding.last!.header.location);
    this.#room = new Room(volume);
    this.#indexedChanges = this.#changes;
    const report = this.#report;
    this.#entries = (async function* () {
      yield* source.entries(report);
    })();
  }

  run(): Promise<Added> {
    return this.#run().finally(() => this.#entries.return());
  }

  async #run(): Promise<Added> {
    const volume = this.#volume;
    const { reporter, indexEnding, label } = volume;
    const replaced = indexEnding.last!.span.start;
    let stop: { cause: unknown } | undefined;
    try {
      await this.#room.measureIndexPartition();
      await goToEnd(volume, volume.dataPartition);
      this.#isFull = (await askPosition(volume.tape, reporter.signal))?.pastEarlyWarning ?? false;
      while (!stop && !this.#isFull && (await this.#peek())) stop = await this.#writeRun();
    } catch (cause) {
      if (!this.#canGoOn(cause)) throw this.#failure(cause, false);
      stop = { cause };
    }
    reporter.progress({ phase: 'closing' });
    const ltfs = factsOf(volume, this.#indexes.index);
    if (this.#hasBegun) {
      await this.#indexes.writeToIndexPartition(replaced).catch((cause: unknown) => {
        throw this.#failure(cause, false);
      });
      const state = { ...stateOf(volume), ...ltfs };
      await this.#options.onVolume?.(await listedVolume(volume.index, state, [], undefined));
    }
    if (stop) throw this.#failure(stop.cause, true);
    for (; await this.#peek(); this.#next = undefined) this.#didNotFit(this.#next!.path);
    this.#tree.finish();
    const written = {
      blockSize: label.blockSize,
      tapeBytes: this.#bytesSent + this.#indexes.bytes,
    };
    return { file: 0, volumes: 1, ...written, ...this.#counts, ltfs, paths: this.#paths };
  }

  /** Gives what stopped it, if that was a cancellation or the source. The volume is then sound. */
  async #writeRun(): Promise<{ cause: unknown } | undefined> {
    const { tape, reporter, label, dataPartition } = this.#volume;
    const { signal } = reporter;
    await this.#room.measure();
    const start = dataPartition.end!;
    const buffer = (await planBuffers(tape, this.#options))(label.blockSize);
    const before = this.#bytesSent;
    const tell = (final = false): void => {
      this.#bytesSent = before + buffer.written;
      const { bytes: totalBytes, entries: totalEntries } = this.#totals ?? {};
      const entries = this.#counts.entries + this.#pending.length;
      const amounts = {
        bytes: this.#bytesSent,
        totalBytes,
        entries,
        totalEntries,
        path: this.#next?.path,
      };
      reporter.progress({ phase: 'writing', file: 0, ...amounts }, final);
    };
    tell(true);
    const filled = fill(buffer, signal, () => this.#pack(buffer, start));
    let stop: { cause: unknown } | undefined;
    try {
      if ((await tape.writeFrom(buffer, { signal, onProgress: () => tell() })).earlyWarning)
        this.#isFull = true;
    } catch (cause) {
      stop = { cause };
    }
    buffer.abort(new TapeError(TapeStatus.END_OF_MEDIA, 'The cartridge is full.'));
    await filled;
    tell(true);
    if (stop && !this.#canGoOn(stop.cause)) {
      this.#hasBegun = true;
      throw stop.cause;
    }
    await this.#closeRun(start, buffer.written, stop !== undefined).catch((cause: unknown) => {
      throw this.#failure(cause, false);
    });
    return stop;
  }

  async #closeRun(start: number, written: number, isStopped: boolean): Promise<void> {
    const { label, dataPartition } = this.#volume;
    for (const { sourcePath, named, packed, end } of this.#pending.splice(0)) {
      if (end > written) {
        if (!isStopped) this.#didNotFit(sourcePath);
        continue;
      }
      this.#tree.attach(named, packed && { extents: packed.extents, sha256: await packed.sha256 });
      this.#paths.push(named.path);
      this.#counts.entries++;
      this.#counts.bytes += named.node.size;
    }
    const isUntouched = isStopped && !this.#hasBegun;
    if (written === 0 && (isUntouched || this.#changes === this.#indexedChanges)) return;
    this.#hasBegun = true;
    // Each extent's address was counted, and only the drive can say that the count is right.
    const [counted, reported] = [
      start + Math.ceil(written / label.blockSize),
      await dataPartition.address({}),
    ];
    if (counted !== reported)
      throw misplaced(`The drive is at block ${reported}, and not at block ${counted}.`);
    const { label: comment = '' } = this.#options;
    const before = this.#indexes.bytes;
    await this.#indexes.writeToData({
      generation: this.#indexes.index.generation + 1,
      highestUid: this.#tree.highestUid,
      comment: [...comment].filter(fitsXml).join(''),
    });
    this.#room.noteIndex(this.#indexes.bytes - before);
    this.#indexedChanges = this.#changes;
    this.#bytesOnTape = this.#bytesSent;
  }

  /** Until an index is due, or the room that the drive last told of is used up. */
  async #pack(buffer: BlockBuffer, block: number): Promise<void> {
    const { reporter, label } = this.#volume;
    const { createSha256 = createDefaultSha256, indexEvery = INDEX_EVERY_BYTES } = this.#options;
    const packer = new FilePacker(
      buffer,
      { partition: label.dataPartition, block },
      reporter,
      createSha256,
    );
    const pacer = new Pacer(reporter.signal);
    const dueAt = performance.now() + INDEX_EVERY_MS;
    for (let taken = 0; (await this.#peek()) && !buffer.aborted; taken++) {
      if (taken > 0 && (buffer.produced >= indexEvery || performance.now() >= dueAt)) return;
      const isIndexFull =
        this.#volume.index.count + this.#counts.entries + this.#pending.length >= MAX_ENTRIES;
      if (isIndexFull || !this.#room.take(this.#next!)) return void (this.#isFull ||= taken === 0);
      await this.#add(this.#next!, packer, buffer);
      this.#next = undefined;
      if (pacer.due) await pacer.pause();
    }
  }

  async #add(entry: SourceEntry, packer: FilePacker, buffer: BlockBuffer): Promise<void> {
    const { path, type, linkTarget = '' } = entry;
    const original = type === 'hardlink' ? this.#files.get(linkTarget) : undefined;
    if (type === 'hardlink' && !original) {
      return this.#report({
        kind: 'unreadable',
        path,
        message: 'The file that it is a link to was left out.',
      });
    }
    let named = this.#tree.name(entry);
    if (named === 'attached') this.#counts.entries++;
    if (typeof named !== 'object') return;
    if (original) {
      const { size, symlink } = original.named.node;
      named = { ...named, node: { ...named.node, size, symlink }, xattrs: original.named.xattrs };
    }
    const packed = type === 'file' ? await packer.pack(entry, this.#report) : original?.packed;
    if (type === 'file' && !packed) return;
    const pending = { sourcePath: path, named, packed, end: buffer.produced };
    this.#pending.push(pending);
    this.#files.set(path, pending);
  }

  get #changes(): number {
    return this.#counts.entries + this.#tree.highestUid;
  }

  async #peek(): Promise<SourceEntry | undefined> {
    return (this.#next ??= (await this.#entries.next()).value ?? undefined);
  }

  #didNotFit(path: string): void {
    this.#report({ kind: 'not-written', path, message: 'It did not fit on the cartridge.' });
  }

  readonly #report = (problem: Problem): void => {
    if (LeftOutList.records(problem.kind) || problem.kind === 'not-written') this.#counts.leftOut++;
    this.#volume.reporter.problem(problem);
  };

  /** After a failure of the drive's, nothing more is written: rule 2 in docs/architecture.md. */
  #canGoOn(cause: unknown): boolean {
    const { tape } = this.#volume;
    const isDrives =
      cause instanceof WriteFailure || (cause instanceof TapeError && cause.sense !== undefined);
    return !isDrives && !tape.interrupted && !tape.position.lost;
  }

  #failure(cause: unknown, isConsistent: boolean): unknown {
    if (cause instanceof WriteFailure || (!this.#hasBegun && cause instanceof TapeError))
      return cause;
    const account = {
      bytesSent: this.#bytesSent,
      bytesOnTape: this.#bytesOnTape,
      overwrote: false,
    };
    const failure = new WriteFailure(cause, 'backup', account);
    failure.message += ` The LTFS volume can be read as of generation ${this.#indexes.index.generation}.`;
    if (!isConsistent) failure.message += ` It may need a repair before it takes more. ${REPAIR}`;
    return failure;
  }
}
