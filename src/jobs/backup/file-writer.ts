import {
  cancellation,
  hasStatus,
  messageOf,
  reworded,
  TapeError,
  throwIfCancelled,
} from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import type { BlockBuffer } from '../../drive/block-buffer.js';
import type { TapeSession } from '../../drive/tape-session.js';
import type { Place } from '../placement/place.js';
import { WriteFailure } from '../write-failure.js';

const FILLING_PROGRESS_MS = 200;

export interface Written {
  /** The cartridge is full. The buffer is `finished` if all of it fitted. */
  readonly earlyWarning: boolean;
  readonly padding: number;
}

/** Writes tape files one after another, and keeps account of what is known to be on tape. */
export class FileWriter {
  /** The tape file that is being written, or comes next. */
  file: number;
  readonly #tape: TapeSession;
  readonly #signal: AbortSignal | undefined;
  readonly #overwrites: boolean;
  #bytesSent = 0;
  #bytesOnTape = 0;

  constructor(tape: TapeSession, place: Place, signal: AbortSignal | undefined) {
    this.#tape = tape;
    this.#signal = signal;
    this.file = place.file;
    this.#overwrites = place.overwrites;
  }

  get bytesSent(): number {
    return this.#bytesSent;
  }

  /** Until the buffer is finished or the cartridge is full. */
  async write(buffer: BlockBuffer, onProgress: () => void): Promise<Written> {
    const before = this.#bytesSent - buffer.written;
    // Small files can take minutes to fill the buffer, and no block is written until then.
    let { produced } = buffer;
    const timer = setInterval(() => {
      if (produced !== buffer.produced) onProgress();
      produced = buffer.produced;
    }, FILLING_PROGRESS_MS);
    try {
      const written = await this.#tape.writeFrom(buffer, { signal: this.#signal, onProgress });
      // Only the producer knows whether the warned block was the last.
      if (buffer.written === buffer.produced && !buffer.finished) await buffer.waitForStart();
      return written;
    } finally {
      clearInterval(timer);
      this.#bytesSent = before + buffer.written;
    }
  }

  /** The filemark is not immediate, so it empties the drive's buffer: rule 4. */
  async close(): Promise<void> {
    await this.#tape.writeMarks({ type: 'filemarks', count: 1 });
    this.#bytesOnTape = this.#bytesSent;
    this.file++;
  }

  /**
   * Gives the error to end the job with. If the drive is still sound, what it has accepted is first
   * put on tape, with `marks` filemarks after it in all. The data itself stays cut off.
   */
  async abandon(cause: unknown, what: string, marks: 0 | 1 | 2): Promise<unknown> {
    const { MEDIA_WRITE_PROTECTED, WORM_VIOLATION, ACCESS_DENIED } = TapeStatus;
    const wasRefused = hasStatus(cause, MEDIA_WRITE_PROTECTED, WORM_VIOLATION, ACCESS_DENIED);
    const isSound = !this.#tape.interrupted && !this.#tape.position.lost;
    if (this.#bytesSent === 0 && isSound && (wasRefused || !isDriveFailure(cause))) {
      return cause instanceof TapeError ? cause : reworded(cause, messageOf(cause));
    }
    const isClosed = this.#bytesSent === this.#bytesOnTape;
    if (isSound && !isDriveFailure(cause) && (!isClosed || marks === 2)) {
      try {
        await this.#tape.writeMarks({ type: 'filemarks', count: isClosed ? 1 : marks });
        this.#bytesOnTape = this.#bytesSent;
      } catch {
        // The first failure is the one to tell, and the account says that this did not work.
      }
    }
    return new WriteFailure(cause, what, {
      bytesSent: this.#bytesSent,
      bytesOnTape: this.#bytesOnTape,
      overwrote: this.#overwrites,
    });
  }
}

function isDriveFailure(error: unknown): boolean {
  return error instanceof TapeError && error.sense !== undefined;
}

/** Runs a buffer's producer. Its end, or its failure, reaches the tape's side through the buffer. */
export async function fill(
  buffer: BlockBuffer,
  signal: AbortSignal | undefined,
  produce: () => Promise<void>,
): Promise<void> {
  const cancel = (): void => buffer.abort(cancellation(signal?.reason));
  signal?.addEventListener('abort', cancel);
  try {
    throwIfCancelled(signal);
    await produce();
    buffer.end();
  } catch (error) {
    buffer.abort(error);
  } finally {
    signal?.removeEventListener('abort', cancel);
  }
}
