import { closeSync, ftruncateSync, openSync, renameSync, rmSync, writeSync } from 'node:fs';
import type { Entry } from '../../formats/entry.js';
import type { Awaitable, Problem } from '../../jobs/job.js';
import type { TargetFile } from '../../jobs/restore/target.js';
import type { Attributes } from './attributes.js';
import { withLegalName } from './folder.js';
import { onDisk, removeQuietly } from './system.js';
import type { SystemCalls } from './system-calls.js';
import type { Spot, TargetTree } from './target-tree.js';
import { WRITE_BEHIND_BYTES, WriteBehind } from './write-behind.js';

export interface TargetContext {
  readonly tree: TargetTree;
  readonly attributes: Attributes;
  readonly calls: SystemCalls | string;
  readonly report: (problem: Problem) => void;
  /** Reports what went wrong with one entry, or throws if the next would fare no better. */
  readonly fail: (path: string, error: unknown) => void;
}

/** A file under a temporary name in its own folder, until it is known to be whole. */
export class PendingFile implements TargetFile {
  readonly #context: TargetContext;
  readonly #entry: Entry;
  readonly #spot: Spot;
  readonly #temporary: string;
  #descriptor: number | undefined;
  #behind: WriteBehind | undefined;
  #length = 0;
  #written = 0;
  #isSettled = false;

  constructor(context: TargetContext, entry: Entry, spot: Spot, temporary: string) {
    this.#context = context;
    this.#entry = entry;
    this.#spot = spot;
    this.#temporary = temporary;
    this.#descriptor = openSync(onDisk(temporary), 'wx', context.attributes.creationMode(entry));
  }

  write(bytes: Uint8Array): Awaitable<void> {
    // A smaller file would be whole before the thread pool had a share in it.
    if (this.#entry.size <= WRITE_BEHIND_BYTES || this.#isSettled) return this.#writeNow(bytes);
    const position = this.#length;
    this.#written = this.#length += bytes.length;
    return this.#waitFor(
      (this.#behind ??= new WriteBehind(this.#descriptor!)).write(bytes, position),
    );
  }

  /** All the steps at once. */
  writeWhole(bytes: Uint8Array): boolean {
    this.#writeNow(bytes);
    this.#close();
    return this.#commit();
  }

  #writeNow(bytes: Uint8Array): void {
    this.#step(() => {
      for (let at = 0; at < bytes.length;) {
        at += writeSync(this.#descriptor!, bytes, at, bytes.length - at, this.#length + at);
      }
      this.#written = this.#length += bytes.length;
    });
  }

  skip(length: number): void {
    this.#length += length;
  }

  close(): Awaitable<void> {
    return this.#afterWrites(() => this.#close());
  }

  commit(): Awaitable<boolean> {
    return this.#afterWrites(() => this.#commit());
  }

  discard(): Awaitable<string | undefined> {
    return this.#afterWrites(() => this.#discard());
  }

  #close(): void {
    this.#step(() => {
      if (this.#length > this.#written) ftruncateSync(this.#descriptor!, this.#length);
      const { attributes } = this.#context;
      attributes.set(this.#descriptor!, this.#entry, attributes.passesOn(this.#spot.folder.disk));
      this.#release();
    });
  }

  #commit(): boolean {
    const isDone = this.#step(() => this.#context.tree.install(this.#spot, this.#temporary));
    this.#isSettled = true;
    return isDone;
  }

  /** What was read of a damaged file may be all that is left of it, so it is kept. */
  #discard(): string | undefined {
    const { folder, name } = this.#spot;
    let kept: string | undefined;
    this.#step(() => {
      this.#release();
      if (this.#written === 0) return rmSync(onDisk(this.#temporary));
      withLegalName(`${name}.damaged`, (legal) => {
        const free = folder.occupant(legal) ? folder.freeNameLike(legal) : legal;
        renameSync(onDisk(this.#temporary), folder.pathOf(free));
        folder.markAsOurs(free);
        kept = folder.prefix + free;
      });
    });
    this.#isSettled = true;
    return kept;
  }

  #afterWrites<T>(work: () => T): Awaitable<T> {
    const behind = this.#behind;
    this.#behind = undefined;
    return behind ? this.#waitFor(behind.flush()).then(work) : work();
  }

  #waitFor(writing: Promise<void>): Promise<void> {
    return writing.catch((error: unknown) => {
      this.#step(() => {
        throw error;
      });
    });
  }

  /** After a failure the file is gone, and further steps do nothing. */
  #step(work: () => void): boolean {
    if (this.#isSettled) return false;
    try {
      work();
      return true;
    } catch (error) {
      this.#isSettled = true;
      try {
        this.#release();
      } catch {
        // The first error is the one to tell.
      }
      removeQuietly(this.#temporary);
      this.#context.fail(this.#entry.path, error);
      return false;
    }
  }

  #release(): void {
    const descriptor = this.#descriptor;
    this.#descriptor = undefined;
    if (descriptor !== undefined) closeSync(descriptor);
  }
}
