// What the layers of all compressors share.
import { MiB } from '../core/bytes.js';
import { TapeError } from '../core/error.js';
import { TapeStatus } from '../core/status.js';
import { formatSize } from '../core/text.js';
import { type ArchiveInput, isGap, type LayerModule } from './archive.js';
import type { ByteQueue } from './byte-queue.js';
import { isBadInput, malformed, pastLimit } from './errors.js';
import { isAllZeros } from './zeros.js';

type Output = Iterable<Uint8Array> | AsyncIterable<Uint8Array>;

/** The most that a stream may ask to have kept of its own output. */
export const MAX_WINDOW_BYTES = 128 * MiB;

/**
 * Unpacks one member after another, in bounded memory. Each piece that it yields is valid until the
 * next is asked for. Bad data throws `INVALID_FORMAT` or `LIMIT_EXCEEDED`.
 */
export interface Decompressor {
  push(bytes: Uint8Array): Output;
  /** Gives what it has held back, and throws `CutOff` unless the last member was whole. */
  finish(): Output | void;
  /** After a member it has met bytes that start no other, and ignores all from there on. */
  readonly hasMetGarbage?: boolean;
}

interface Traits {
  /** It gives no byte that has not passed a checksum. */
  readonly isCheckedFirst?: boolean;
  readonly hasNoEndMark?: boolean;
}

/** All that was given before it is right. */
export class CutOff extends TapeError {
  constructor(name: string) {
    super(TapeStatus.INVALID_FORMAT, `The ${name} data is cut off.`);
  }
}

export function damagedData(name: string, why: string): TapeError {
  return malformed(`The ${name} data is damaged: ${why}.`);
}

export const NEEDS_WASM = "needs WebAssembly, which this page's security policy forbids";

/** For a stream that may be sound, but that we cannot or will not unpack. */
export function beyondUs(name: string, why: string): TapeError {
  const message = `The ${name} data ${why}. Save the tape file raw, and unpack it with its own program.`;
  return pastLimit(message);
}

export function windowTooLarge(name: string, limit: number): TapeError {
  return beyondUs(name, `needs more than the limit of ${formatSize(limit)} of memory`);
}

/** Between two members: skips zeros, and gives the next `length` bytes once they are there. */
export function afterPadding(queue: ByteQueue, length: number): Uint8Array | undefined {
  while (queue.peek(1)?.[0] === 0) queue.drop(1);
  return queue.peek(length);
}

export function decompressing(
  name: string,
  create: () => Decompressor,
  { isCheckedFirst, hasNoEndMark }: Traits = {},
): LayerModule['unwrap'] {
  return async function* (input, report): ArchiveInput {
    const decompressor = create();
    let hasFailed = false;
    const fail = (error: unknown): void => {
      if (!isBadInput(error)) throw error;
      hasFailed = true;
      if (hasNoEndMark && report.hasArchiveEnded()) return;
      report.problem({ kind: 'damaged', message: error.message });
      if (isCheckedFirst || error instanceof CutOff || error.status === TapeStatus.LIMIT_EXCEEDED)
        return;
      const message = `It may be wrong: the ${name} data is damaged, and does not tell where.`;
      report.distrust({ kind: 'checksum', message });
    };
    for await (const item of input) {
      if (hasFailed) continue;
      // A writer may leave its buffer's contents in the last block, but in no later one.
      if (decompressor.hasMetGarbage && !isGap(item) && !isAllZeros(item)) {
        hasFailed = true;
        const message = `More follows the ${name} data, and is not the start of any.`;
        report.problem({ kind: 'damaged', message });
        continue;
      }
      try {
        yield* isGap(item) ? (decompressor.finish() ?? []) : decompressor.push(item);
      } catch (error) {
        if (!(error instanceof CutOff)) fail(error);
      }
      if (!isGap(item)) continue;
      hasFailed = true;
      yield { length: undefined, isFinal: true };
      const message = `${name} data cannot be unpacked past a gap. The rest of the archive is lost.`;
      report.problem({ kind: 'damaged', message });
    }
    try {
      if (!hasFailed) yield* decompressor.finish() ?? [];
    } catch (error) {
      fail(error);
    }
  };
}
