import type { MessagePort } from 'node:worker_threads';
import type { Koffi } from '../koffi.js';
import type { Completion, DeviceCommand, Fault, OpenDevice, Refusal } from './device.js';

/** A command's place in shared memory. A message would cost each thread more than all its other work. */
export interface Slot {
  /** See {@link Field}. */
  readonly fields: Int32Array;
  readonly address: BigUint64Array;
  readonly cdb: Uint8Array;
}

export const Field = {
  /** An index into {@link DIRECTIONS}. Past its end, the command only breaks the chain. */
  DIRECTION: 0,
  CDB_LENGTH: 1,
  LENGTH: 2,
  TIMEOUT_MS: 3,
  CHAINED: 4,
  /** Moving fewer bytes than this is not plain success. */
  NEEDED: 5,
  /** The answer: the bytes moved after plain success, else -1, and a `Reply` is on the port. */
  TRANSFERRED: 6,
} as const;

/** Counts of commands, which wrap at 32 bits; and a flag. */
export const Counter = { ORDERED: 0, ANSWERED: 1, WITHDRAWN: 2, CLOSING: 3 } as const;
export const DIRECTIONS: readonly DeviceCommand['direction'][] = ['none', 'in', 'out'];
/** Enough commands for the drive to stream while the main thread hashes or collects garbage. */
export const THREAD_WINDOW = 8;
export const LAYOUT = { Field, Counter, DIRECTIONS, WAKE_AT: THREAD_WINDOW / 2 };

export interface ThreadData {
  readonly koffiPath: string;
  readonly target: unknown;
  readonly layout: typeof LAYOUT;
  readonly counters: Int32Array;
  /** Used in turn. Their number is a power of two. */
  readonly slots: readonly Slot[];
  readonly replies: MessagePort;
}

/** The thread's only message to its parent. */
export type Opening = { readonly maxTransferLength: number } | Refusal;
export type Reply<End = Completion> = End | Fault | 'not-run';

/**
 * Runs a drive's commands one at a time. It keeps the chain itself, so the next command of a window
 * starts without waiting for the main thread. Runs as its own source text, so that it survives any
 * bundler: it may name nothing outside itself.
 */
export function commandThread(open: OpenDevice<unknown>): void {
  const threads = process.getBuiltinModule('node:worker_threads');
  const { koffiPath, target, layout, counters, slots, replies } = threads.workerData as ThreadData;
  const { Field, Counter, DIRECTIONS, WAKE_AT } = layout;
  const port = threads.parentPort!;
  const koffi = process.getBuiltinModule('node:module').createRequire(koffiPath)(
    koffiPath,
  ) as Koffi;

  const device = open(koffi, target);
  if ('problem' in device) return port.postMessage(device satisfies Opening);
  port.postMessage({ maxTransferLength: device.maxTransferLength } satisfies Opening);

  let answered = 0;
  let isChainBroken = false;
  const isWithdrawn = (): boolean =>
    ((Atomics.load(counters, Counter.WITHDRAWN) - answered) | 0) > 0;

  const run = ({ fields, address, cdb }: Slot): number | Reply => {
    const mustNotRun = isWithdrawn() || (isChainBroken && fields[Field.CHAINED]);
    isChainBroken = true;
    if (mustNotRun) return 'not-run';
    const direction = DIRECTIONS[fields[Field.DIRECTION]!];
    if (!direction) return { fault: 'refused', detail: '' };
    const command = {
      cdb: cdb.subarray(0, fields[Field.CDB_LENGTH]),
      direction,
      address: address[0]!,
      length: fields[Field.LENGTH]!,
      timeoutMs: fields[Field.TIMEOUT_MS]!,
    };
    const end = device.run(command, isWithdrawn);
    if ('fault' in end || end.status !== 0 || end.transferred < fields[Field.NEEDED]!) return end;
    isChainBroken = false;
    return end.transferred;
  };

  for (;;) {
    while (Atomics.wait(counters, Counter.ORDERED, answered) !== 'not-equal');
    if (Atomics.load(counters, Counter.CLOSING)) return device.close();
    const slot = slots[answered & (slots.length - 1)]!;
    const reply = run(slot);
    if (typeof reply !== 'number') replies.postMessage(reply);
    slot.fields[Field.TRANSFERRED] = typeof reply === 'number' ? reply : -1;
    // Kept close behind, so that no count of commands makes it seem to be ahead.
    Atomics.compareExchange(counters, Counter.WITHDRAWN, answered, (answered + 1) | 0);
    Atomics.store(counters, Counter.ANSWERED, (answered = (answered + 1) | 0));
    // Waking the main thread costs more than a command, so it is left to sleep while many wait.
    const waiting = (Atomics.load(counters, Counter.ORDERED) - answered) | 0;
    if (waiting <= WAKE_AT) Atomics.notify(counters, Counter.ANSWERED);
  }
}
