// One tape file as a Web Stream. Each holds the drive from its first use until it ends.

import { cancellation, TapeError } from '../core/error.js';
import { TapeStatus } from '../core/status.js';
import { BlockBuffer } from './block-buffer.js';
import type { TapeSession } from './tape-session.js';
import type { Cancellable } from './tape.js';

export interface WriteFileOptions extends Cancellable {
  /** Default: the drive's. */
  readonly blockSize?: number | undefined;
}

type Own = (work: (tape: TapeSession) => Promise<void>) => Promise<void>;

export function createReadStream(own: Own, options: Cancellable): ReadableStream<Uint8Array> {
  let done: Promise<void> | undefined;
  let cancelled = false;
  let wake: (() => void) | undefined;
  const pump = async (tape: TapeSession, to: ReadableStreamDefaultController): Promise<void> => {
    const run = tape.readBlocks({ ...options, keep: true });
    let empty = true;
    for await (const block of run) {
      if (cancelled) return;
      empty = false;
      const pulled = new Promise<void>((resolve) => (wake = resolve));
      to.enqueue(block);
      await pulled;
      if (cancelled) return;
    }
    if (run.ending !== 'end-of-data') return;
    // Rule 5: a file that was never closed may have been cut off.
    const message = empty ? 'There are no more tape files.' : 'The tape file has no filemark.';
    throw new TapeError(TapeStatus.NO_DATA_DETECTED, message);
  };
  return new ReadableStream<Uint8Array>(
    {
      pull(controller) {
        wake?.();
        done ??= own((tape) => pump(tape, controller)).then(
          () => (cancelled ? undefined : controller.close()),
          (error: unknown) => controller.error(error),
        );
      },
      async cancel() {
        cancelled = true;
        wake?.();
        await done;
      },
    },
    { highWaterMark: 0 },
  );
}

export function createWriteStream(own: Own, options: WriteFileOptions): WritableStream<Uint8Array> {
  let buffer: BlockBuffer | undefined;
  let done: Promise<void>;
  const stop = (reason: unknown): void => buffer?.abort(cancellation(reason));
  return new WritableStream<Uint8Array>({
    start: (controller) =>
      new Promise<void>((started, failed) => {
        done = own(async (tape) => {
          buffer = new BlockBuffer(await tape.planBlockSize(options.blockSize, options));
          started();
          await tape.writeFrom(buffer, { ...options, pastEarlyWarning: true });
          await tape.writeMarks({ type: 'filemarks', count: 1 }, options);
        });
        done.catch((error: Error) => (buffer ? controller.error(error) : failed(error)));
      }),
    async write(chunk) {
      try {
        if (!ArrayBuffer.isView(chunk)) {
          throw new TapeError(TapeStatus.INVALID_PARAMETER, 'A chunk must be a Uint8Array.');
        }
        await buffer!.write(new Uint8Array(chunk.buffer, chunk.byteOffset, chunk.byteLength));
      } catch (error) {
        buffer!.abort(error);
        await done;
      }
    },
    close() {
      buffer!.end();
      return done;
    },
    async abort(reason) {
      stop(reason);
      await done.catch(() => undefined);
    },
  });
}
