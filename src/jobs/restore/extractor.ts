import { KiB, NO_BYTES } from '../../core/bytes.js';
import type { ArchiveEntry, ArchiveEvent, Changes } from '../../formats/archive.js';
import type { Entry } from '../../formats/entry.js';
import { weightOf } from '../../formats/limits.js';
import { dataLength, encodeSparseMap } from '../../formats/tar/sparse-writer.js';
import type { Awaitable, Problem } from '../job.js';
import { Losses } from '../losses.js';
import { Pacer } from '../pacer.js';
import { cutOff, type ArchiveVisitor } from '../reading/read-archive.js';
import { isNotice, type Reporter } from '../reporter.js';
import type { CreateSha256, Sha256 } from '../sha256.js';
import type { IndexChecker, EntryProblem } from './index-checker.js';
import type { Selection } from './selection.js';
import type { RestoreTarget, TargetFile } from './target.js';

const MAX_HELD_ENTRIES = 500_000;

/** An entry on its way from the archive to the target. */
interface PendingEntry {
  readonly stored: ArchiveEntry;
  /** What the target is to make of it. */
  readonly entry: Entry;
  hash: Sha256 | undefined;
  sum?: string | undefined;
  /** A file that came in one piece is checked before the target hears of it. */
  bytes?: Uint8Array | undefined;
  file?: TargetFile | undefined;
}

/** Hands an archive's entries to a target. A file gets its name only when it is whole and has passed. */
export class Extractor implements ArchiveVisitor {
  entries = 0;
  bytes = 0;
  /** Without one, files are taken as they come. */
  checker: IndexChecker | undefined;
  readonly problem: (problem: Problem) => void;
  readonly target: RestoreTarget;
  /** What the archive has, and no target is given. */
  readonly losses = new Losses();
  readonly #selection: Selection;
  readonly #createSha256: CreateSha256;
  readonly #pacer: Pacer;
  #current: PendingEntry | undefined;
  #held: PendingEntry[] | undefined;
  #heldWeight = 0;
  #awaitsSums = false;
  /** Entries that went by while the index was still to come. */
  #unchecked: ArchiveEntry[] = [];
  /** Entries that the target did not take, by their stored paths. */
  readonly #refused = new Set<string>();
  #isFirstPass = true;
  #doubt: EntryProblem | undefined;

  constructor(
    target: RestoreTarget,
    selection: Selection,
    reporter: Reporter,
    createSha256: CreateSha256,
  ) {
    this.target = target;
    this.#selection = selection;
    this.#createSha256 = createSha256;
    this.#pacer = new Pacer(reporter.signal);
    this.problem = reporter.problem;
  }

  /** The entry under way. */
  get path(): string | undefined {
    return this.#current?.entry.path;
  }

  /** The check is still to come: files and links wait for `release`. */
  hold({ awaitsSums }: { awaitsSums: boolean }): void {
    this.#awaitsSums = awaitsSums;
    this.#held = [];
    this.#heldWeight = 0;
  }

  /** For a failed check that covers all the held files together. */
  distrust(problem: EntryProblem): void {
    this.#doubt = problem;
  }

  async release(): Promise<void> {
    const doubt = this.#doubt;
    const held = this.#held ?? [];
    this.#awaitsSums = false;
    for (const entry of this.#unchecked.splice(0)) this.checker?.noteSeen(entry);
    // Not cancelled by the signal: nothing may be left under a temporary name.
    const pacer = new Pacer(undefined);
    // Whatever is still held after a failure is left to `abandon`.
    held.reverse();
    for (let pending; (pending = held.pop());) {
      await this.#settle(pending, pending.entry.size > 0 ? doubt : undefined);
      if (pacer.due) await pacer.pause();
    }
    this.#held = undefined;
  }

  /** After the target has failed: leaves nothing under a temporary name, and reports nothing. */
  async abandon(): Promise<void> {
    const files = [this.#current, ...(this.#held ?? [])].map((pending) => pending?.file);
    this.#current = this.#held = undefined;
    for (const file of files) await Promise.allSettled([(async () => file?.discard())()]);
  }

  startNextPass(): void {
    this.#doubt = undefined;
    this.#isFirstPass = false;
    this.#refused.clear();
  }

  take(event: ArchiveEvent): Awaitable<void> {
    if (event.kind === 'entry') return this.#start(event.entry);
    if (event.kind === 'changes') return this.#change(event.changes);
    if (event.kind === 'passed-over' && this.#isFirstPass && this.#selection.includes(event.path)) {
      this.losses.add(event.path, `The archive has ${event.what}, which cannot be restored.`);
    }
    const current = this.#current;
    if (!current) return;
    if (event.kind === 'data') return this.#takeData(current, event.data);
    if (event.kind === 'hole') return this.#takeHole(current, event.length);
    if (event.kind !== 'entry-end') return;
    if (event.late) Object.assign(current.entry, event.late);
    return event.damage ? this.cutOff(event.damage) : this.#finish(current);
  }

  /** No more bytes will come for the entry under way, if there is one. */
  async cutOff(finding?: EntryProblem): Promise<void> {
    const current = this.#current;
    this.#current = undefined;
    if (!current) return;
    await this.#reject(await this.#fileOf(current), { ...cutOff(current.entry.path), ...finding });
  }

  /** A folder may have been renamed from anywhere, so only a restore of everything follows that. */
  #change(changes: Changes): Awaitable<void> {
    if (!this.#isFirstPass) return;
    if (this.#selection.isEverything) return this.target.applyChanges?.(changes);
    const folders = changes.folders.filter(({ path }) => this.#selection.includes(path));
    return this.target.applyChanges?.({
      renames: [],
      folders: folders.map(({ path, children }) => ({ path, children })),
    });
  }

  #start(stored: ArchiveEntry): Awaitable<void> {
    this.checker?.noteSeen(stored);
    if (this.#awaitsSums) this.#unchecked.push(stored);
    const entry = this.#selection.admit(stored);
    if (!entry && stored.type === 'directory' && this.#selection.isOnTheWay(stored.path)) {
      this.target.describeFolder?.(stored);
    }
    const isHashed = entry?.type === 'file' && (this.checker !== undefined || this.#awaitsSums);
    const { regions, size } = stored;
    // A sparse file's sum covers its map and its data, as a backup stores them.
    const map = isHashed && regions ? encodeSparseMap(regions, size) : undefined;
    const length = regions && map ? map.length + dataLength(regions) : size;
    const hash = isHashed ? this.#createSha256(length) : undefined;
    this.#current = entry && { stored, entry, hash };
    if (map) return hash?.update(map);
  }

  async #takeData(current: PendingEntry, data: Uint8Array): Promise<void> {
    if (data.length === current.entry.size && !this.#held && !current.stored.sizeIsEstimate) {
      current.bytes = data;
      return current.hash?.update(data);
    }
    const file = current.file ?? (await this.#create(current));
    if (file) await Promise.all([file.write(data), current.hash?.update(data)]);
  }

  async #takeHole(current: PendingEntry, length: number): Promise<void> {
    const file = current.file ?? (await this.#create(current));
    // If this one stands for a gap on the tape, the sum fails, as it should.
    if (!file || file.skip) return file?.skip?.(length);
    const zeros = new Uint8Array(Math.min(length, 256 * KiB));
    for (let left = length; left > 0; left -= zeros.length) {
      await file.write(zeros.subarray(0, left));
      if (this.#pacer.due) await this.#pacer.pause();
    }
  }

  async #create(pending: PendingEntry): Promise<TargetFile | undefined> {
    pending.file = await this.target.createFile(pending.entry);
    if (pending.file) return pending.file;
    this.#noteOutcome(pending, false);
    return (this.#current = undefined);
  }

  async #finish(current: PendingEntry): Promise<void> {
    if (current.entry.type === 'file' && !current.file) current.bytes ??= NO_BYTES;
    await current.file?.close();
    current.sum = await current.hash?.digest();
    current.hash = this.#current = undefined;
    if (this.#held && current.entry.type !== 'directory') this.#held.push(current);
    else return this.#settle(current);
    // Without sums to wait for, the limit on memory comes before the wait for a compressor's check.
    this.#heldWeight += weightOf(current.entry.path + (current.entry.linkTarget ?? ''));
    if (this.#awaitsSums || this.#heldWeight < MAX_HELD_ENTRIES) return;
    await this.release();
    this.hold({ awaitsSums: false });
  }

  async #settle(pending: PendingEntry, doubt?: EntryProblem): Promise<void> {
    const { stored, entry, sum, bytes } = pending;
    const finding = doubt ?? this.checker?.check(stored, sum);
    const problem = finding && { ...finding, path: entry.path };
    if (problem && !isNotice(problem)) return this.#reject(await this.#fileOf(pending), problem);

    const target = this.target;
    if (entry.type === 'hardlink' && this.#refused.has(stored.linkTarget ?? '')) {
      const isOwnTarget = stored.path === stored.linkTarget;
      if (!isOwnTarget && (await target.isVacant?.(entry)))
        return this.#selection.deferLink(stored);
    }
    let isMade: boolean | undefined;
    if (entry.type !== 'file') isMade = await target.createEntry(entry);
    else if (bytes && target.writeFile)
      isMade = await target.writeFile(entry, bytes, this.#retract);
    else isMade = await (await this.#fileOf(pending))?.commit();
    this.#noteOutcome(pending, isMade);
    if (!isMade) return;
    if (problem) this.problem(problem);
    this.entries++;
    this.bytes += entry.size;
  }

  #noteOutcome({ stored, entry }: PendingEntry, isMade: boolean | undefined): void {
    if (entry.type === 'hardlink') return;
    if (!isMade) this.#refused.add(stored.path);
    else if (this.#refused.size > 0) this.#refused.delete(stored.path);
  }

  readonly #retract = ({ size }: Entry): void => {
    this.entries--;
    this.bytes -= size;
  };

  async #fileOf({ entry, bytes, file }: PendingEntry): Promise<TargetFile | undefined> {
    if (!bytes) return file;
    const made = await this.target.createFile(entry);
    if (bytes.length > 0) await made?.write(bytes);
    await made?.close();
    return made;
  }

  async #reject(file: TargetFile | undefined, problem: Problem): Promise<void> {
    const kept = await file?.discard();
    const where = kept === undefined ? '' : ` What there is of it was kept as "${kept}".`;
    this.problem({ ...problem, message: problem.message + where });
  }
}
