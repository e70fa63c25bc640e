/// <reference lib="es2024.sharedmemory" />
import { once } from 'node:events';
import { MessageChannel, receiveMessageOnPort, Worker } from 'node:worker_threads';
import type { MessagePort } from 'node:worker_threads';
import { messageOf, TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { koffiPath, type Koffi } from '../koffi.js';
import { Obstacle } from '../usb/obstacle.js';
import { commandThread, Counter, DIRECTIONS, Field, LAYOUT } from './command-thread.js';
import type { Opening, Reply, Slot, ThreadData } from './command-thread.js';
import type { Completion, DeviceCommand, OpenDevice } from './device.js';

const SLOTS = 16;
/** The longest that an answer goes unnoticed, behind a command that takes its time. */
const LOOK_MS = 100;
const LONGEST_CDB = 32;
/** Each system keeps a timeout in 32 bits, some with a sign. */
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

export interface Order<End> {
  readonly cdb: Uint8Array;
  /** A command that the main thread refused still takes its turn, to break the chain in order. */
  readonly direction: DeviceCommand['direction'] | 'refused';
  /** The thread has only its address. */
  readonly data: Uint8Array;
  readonly timeoutMs: number;
  readonly chained: boolean;
  /** Moving fewer bytes than this is not plain success. */
  readonly needed: number;
  /** A number is plain success: the bytes that were moved. It must not throw. */
  readonly resolve: (reply: number | Reply<End>) => void;
  readonly reject: (error: TapeError) => void;
}

/** The main thread's end of a drive's own thread. */
export class CommandQueue<End extends Completion = Completion> {
  readonly maxTransferLength: number;
  readonly #koffi: Koffi;
  readonly #thread: Worker;
  readonly #counters: Int32Array;
  readonly #slots: readonly Slot[];
  readonly #replies: MessagePort;
  /** Oldest first. The first `SLOTS` of them are in shared memory. */
  readonly #pending: Order<End>[] = [];
  readonly #exited: Promise<void>;
  #answered = 0;
  #isListening = false;
  /** What every command gets from now on. */
  #end: TapeError | undefined;

  private constructor(
    koffi: Koffi,
    thread: Worker,
    shared: Pick<ThreadData, 'counters' | 'slots' | 'replies'>,
    maxTransferLength: number,
  ) {
    this.maxTransferLength = maxTransferLength;
    this.#koffi = koffi;
    this.#thread = thread;
    this.#counters = shared.counters;
    this.#slots = shared.slots;
    this.#replies = shared.replies;
    thread.on('error', (cause) => {
      const message = `The connection to the drive failed: ${messageOf(cause)}`;
      this.#end ??= new TapeError(TapeStatus.DEVICE_NOT_CONNECTED, message, { cause });
    });
    // Only then is the system sure to be done with the commands' memory.
    this.#exited = new Promise<void>((resolve) => thread.on('exit', () => resolve())).then(() => {
      this.#end ??= closed();
      for (const { reject } of this.#pending.splice(0)) reject(this.#end);
      Atomics.notify(this.#counters, Counter.ANSWERED);
    });
    thread.unref();
  }

  /** Throws an `Obstacle`. */
  static async open<Target, End extends Completion>(
    koffi: Koffi,
    open: OpenDevice<Target, End>,
    target: Target,
  ): Promise<CommandQueue<End>> {
    const counters = sharedIntegers(Counter);
    const slots = Array.from({ length: SLOTS }, () => ({
      fields: sharedIntegers(Field),
      address: new BigUint64Array(new SharedArrayBuffer(BigUint64Array.BYTES_PER_ELEMENT)),
      cdb: new Uint8Array(new SharedArrayBuffer(LONGEST_CDB)),
    }));
    const { port1, port2: replies } = new MessageChannel();
    const workerData: ThreadData = {
      koffiPath: koffiPath(),
      target,
      layout: LAYOUT,
      counters,
      slots,
      replies,
    };
    const thread = new Worker(`(${commandThread.toString()})(${open.toString()})`, {
      eval: true,
      execArgv: [],
      workerData,
      transferList: [replies],
    });
    const [opening] = (await once(thread, 'message').catch((error: unknown) => {
      throw new Obstacle('no-answer', messageOf(error));
    })) as [Opening];
    if ('problem' in opening) throw new Obstacle(opening.problem, opening.detail);
    const shared = { counters, slots, replies: port1 };
    return new CommandQueue(koffi, thread, shared, opening.maxTransferLength);
  }

  push(order: Order<End>): void {
    if (this.#end) return order.reject(this.#end);
    const count = this.#pending.push(order);
    if (count <= SLOTS) this.#share(count - 1);
    if (!this.#isListening) void this.#listen();
  }

  /** No command that waits will run, and the one that runs is given up where the system allows it. */
  withdraw(): void {
    if (this.#pending.length === 0) return;
    Atomics.store(this.#counters, Counter.WITHDRAWN, this.#answered + this.#pending.length);
  }

  close(): Promise<void> {
    this.#end ??= closed();
    if (Atomics.exchange(this.#counters, Counter.CLOSING, 1) === 0) {
      this.#thread.ref();
      this.withdraw();
      this.#wakeThread();
    }
    return this.#exited;
  }

  #share(index: number): void {
    const { cdb, direction, data, timeoutMs, chained, needed } = this.#pending[index]!;
    const slot = this.#slots[(this.#answered + index) & (SLOTS - 1)]!;
    const { fields } = slot;
    slot.cdb.set(cdb);
    slot.address[0] = data.length === 0 ? 0n : this.#koffi.address(data);
    fields[Field.DIRECTION] =
      direction === 'refused' ? DIRECTIONS.length : DIRECTIONS.indexOf(direction);
    fields[Field.CDB_LENGTH] = cdb.length;
    fields[Field.LENGTH] = data.length;
    fields[Field.TIMEOUT_MS] = Math.min(Math.ceil(timeoutMs), LONGEST_TIMEOUT_MS);
    fields[Field.CHAINED] = Number(chained);
    fields[Field.NEEDED] = needed;
    this.#wakeThread();
  }

  #wakeThread(): void {
    Atomics.add(this.#counters, Counter.ORDERED, 1);
    Atomics.notify(this.#counters, Counter.ORDERED);
  }

  async #listen(): Promise<void> {
    this.#isListening = true;
    this.#thread.ref();
    const timer = setInterval(() => Atomics.notify(this.#counters, Counter.ANSWERED), LOOK_MS);
    while (this.#pending.length > 0) {
      const waiting = Atomics.waitAsync(this.#counters, Counter.ANSWERED, this.#answered);
      // A thread that keeps ahead must not starve the event loop.
      await (waiting.async ? waiting.value : new Promise(setImmediate));
      if (this.#end) break;
      const answered = Atomics.load(this.#counters, Counter.ANSWERED);
      while (this.#answered !== answered) this.#settle();
    }
    clearInterval(timer);
    if (!this.#end) this.#thread.unref();
    this.#isListening = false;
  }

  #settle(): void {
    const transferred = this.#slots[this.#answered & (SLOTS - 1)]!.fields[Field.TRANSFERRED]!;
    const { resolve } = this.#pending.shift()!;
    this.#answered = (this.#answered + 1) | 0;
    if (this.#pending.length >= SLOTS) this.#share(SLOTS - 1);
    resolve(
      transferred < 0 ? (receiveMessageOnPort(this.#replies)!.message as Reply<End>) : transferred,
    );
  }
}

function sharedIntegers(names: object): Int32Array {
  const length = Object.keys(names).length * Int32Array.BYTES_PER_ELEMENT;
  return new Int32Array(new SharedArrayBuffer(length));
}

function closed(): TapeError {
  return new TapeError(TapeStatus.DEVICE_NOT_CONNECTED, 'The drive is closed.');
}
