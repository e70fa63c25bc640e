// Takes a walk's ordinary files in batches, with a second thread: their system calls take as long as
// all the rest of a backup.
import { availableParallelism } from 'node:os';
import { setImmediate } from 'node:timers/promises';
import type { Worker } from 'node:worker_threads';
import { MiB } from '../../core/bytes.js';
import { hasRawBytes } from '../../formats/tar/index.js';
import { type Koffi, koffiPath } from '../koffi.js';
import { isConfined, plainPath } from './confined-path.js';
import { READ_FLAGS, SMALL_FILE_BYTES } from './disk-file.js';
import { LEAST_HOLE_BYTES } from './holes.js';
import { Fact, fileScanner, type ScanFiles, type ScanOrder, type ScanRun } from './scan-files.js';
import { FLAG_BITS, type SystemCalls } from './system-calls.js';
import { sharedBytes, startThread, ThreadCalls } from './thread.js';
import { countOf, type Files, MOST_RUN_FILES, type Step } from './walk.js';

/** Fewer entries than this would be done before the thread had started. */
export const ENTRIES_BEFORE_THREAD = 1000;
const BATCH_ENTRIES = 1024;
const BATCH_BYTES = 8 * MiB;
const MOST_WITH_THREAD = 4;
const MOST_LOOKED_AHEAD = 12;
/** One thread serves a survey and the backup that follows it. */
const IDLE_MS = 5000;

const SETTINGS = {
  Fact,
  readFlags: READ_FLAGS,
  mostBytes: SMALL_FILE_BYTES,
  leastHoleBytes: LEAST_HOLE_BYTES,
  flagBits: FLAG_BITS,
};

const THREAD = `() => {
  const { parentPort, workerData } = process.getBuiltinModule('node:worker_threads');
  const { settings, koffi } = workerData;
  const load = (path) => process.getBuiltinModule('node:module').createRequire(path)(path);
  const scan = (${fileScanner.toString()})(settings, koffi && load(koffi));
  parentPort.on('message', (order) => parentPort.postMessage(scan(order)));
}`;

/** It lasts until the next is asked for. */
export interface Batch {
  readonly steps: readonly Step[];
  /** A row for each name of each run of files. */
  readonly facts: Float64Array;
  /** With `sums`, of the files that were read. */
  readonly bytes: Uint8Array | undefined;
  readonly sums: readonly string[];
}

type Slot = Pick<Batch, 'facts' | 'bytes'>;
type Pending = Slot & Pick<Batch, 'steps'> & { sums: string[] | Promise<string[] | undefined> };

export class Scanner {
  readonly calls: SystemCalls | string;
  readonly #koffi: Koffi | undefined;
  #here: ScanFiles | undefined;
  #thread: ThreadCalls<string[]> | undefined;
  #isReady = false;
  #idle: NodeJS.Timeout | undefined;

  constructor(calls: SystemCalls | string) {
    this.calls = calls;
    this.#koffi = typeof calls === 'string' ? undefined : calls.koffi;
  }

  /** The thread takes a tenth of a second to start. */
  prepare(): void {
    this.#useThread();
  }

  /** The thread looks at as many as it can keep up with, and this one at the rest. */
  look(walked: Iterator<Step, void>): AsyncGenerator<Batch, void> {
    let count = 0;
    return this.#batches(walked, MOST_LOOKED_AHEAD, 0, (order) => {
      count += order.runs.reduce((sum, { names }) => sum + names.length, 0);
      const thread =
        count > ENTRIES_BEFORE_THREAD || this.hasThread ? this.#useThread() : undefined;
      if (thread && this.#isReady && thread.underWay < MOST_WITH_THREAD) return thread.call(order);
      return (this.#here ??= fileScanner(SETTINGS, this.#koffi))(order);
    });
  }

  /** Only the thread reads: a slow disk must not keep this one from the drive for a whole batch. */
  read(walked: Iterator<Step, void>): AsyncGenerator<Batch, void> {
    const scan = async (order: ScanOrder): Promise<string[] | undefined> =>
      this.#useThread()?.call(order);
    return this.#batches(walked, MOST_WITH_THREAD, BATCH_BYTES, scan);
  }

  get hasThread(): boolean {
    return this.#thread !== undefined;
  }

  async *#batches(
    walked: Iterator<Step, void>,
    depth: number,
    byteCount: number,
    scan: (order: ScanOrder) => Pending['sums'],
  ): AsyncGenerator<Batch, void> {
    const pending: Pending[] = [];
    const send = (used?: Slot): boolean => {
      const steps = takeBatch(walked);
      if (steps.length === 0) return false;
      const { facts, bytes } = used ?? newSlot(byteCount);
      const runs = steps.filter((step) => 'names' in step).map(runOf);
      pending.push({ steps, facts, bytes, sums: scan({ runs, facts, bytes }) });
      return true;
    };
    while (pending.length < depth && send()) await setImmediate();
    for (let batch; (batch = pending.shift()); send(batch)) {
      const sums = await batch.sums;
      if (!sums) batch.facts.fill(0);
      yield { ...batch, sums: sums ?? [] };
    }
  }

  #useThread(): ThreadCalls<string[]> | undefined {
    if (!this.#idle) this.#start();
    this.#idle!.refresh();
    return this.#thread;
  }

  #start(): void {
    const data = { settings: SETTINGS, koffi: this.#koffi && koffiPathIfAny() };
    const worker = availableParallelism() > 1 ? startThread(THREAD, data) : undefined;
    this.#idle = setTimeout(() => this.#stop(worker), IDLE_MS).unref();
    this.#thread = worker && new ThreadCalls(worker);
    void this.#thread?.call({ runs: [] }).then((answer) => (this.#isReady = !!answer));
  }

  #stop(worker: Worker | undefined): void {
    if (this.#thread?.underWay) return void this.#idle!.refresh();
    void worker?.terminate();
    [this.#thread, this.#idle, this.#isReady] = [undefined, undefined, false];
  }
}

function koffiPathIfAny(): string | undefined {
  try {
    return koffiPath();
  } catch {
    // A bundler may have moved it.
    return undefined;
  }
}

function newSlot(byteCount: number): Slot {
  const rowBytes = Fact.COUNT * Float64Array.BYTES_PER_ELEMENT;
  return {
    facts: new Float64Array(sharedBytes(BATCH_ENTRIES * rowBytes).buffer),
    bytes: byteCount > 0 ? sharedBytes(byteCount) : undefined,
  };
}

function takeBatch(walked: Iterator<Step, void>): Step[] {
  const steps: Step[] = [];
  for (let count = 0, next; count <= BATCH_ENTRIES - MOST_RUN_FILES; count += countOf(next.value)) {
    if ((next = walked.next()).done) break;
    steps.push(next.value);
  }
  return steps;
}

function runOf({ disk, names }: Files): ScanRun {
  const plain = plainPath(disk);
  const cut = plain.lastIndexOf('/') + 1;
  return {
    folder: hasRawBytes(plain) ? undefined : plain.slice(0, cut),
    isConfined: isConfined(disk),
    names: cut === plain.length ? names : names.map((name) => plain.slice(cut) + name),
  };
}
