import { writeSync } from 'node:fs';
import { Socket } from 'node:net';
import { KiB } from '../core/bytes.js';
import { messageOf, TapeError, throwIfCancelled } from '../core/error.js';
import { TapeStatus } from '../core/status.js';
import { untilCancelled } from './cancellation.js';
import { ReaderGoneError } from './failure.js';
import { jsonPieces } from './json.js';
import { printable } from './printable.js';

const BATCH_LENGTH = 64 * KiB;
export const STDOUT = 1;

function writeToSocket(bytes: Uint8Array): Promise<void> {
  return new Promise((resolve, reject) => {
    process.stdout.write(bytes, (error) => (error ? reject(error) : resolve()));
  });
}

/** Node's own stream for a file ignores a short write, which is how a disk first fills up. */
function writeToFile(bytes: Uint8Array): void {
  for (let done = 0; done < bytes.length;) done += writeSync(STDOUT, bytes, done);
}

/** Standard output. Each method resolves once the system has taken all that it was given. */
export class Output {
  readonly #signal: AbortSignal;
  readonly #beforeWrite: () => void;

  constructor(signal: AbortSignal, beforeWrite: () => void) {
    this.#signal = signal;
    this.#beforeWrite = beforeWrite;
  }

  async bytes(bytes: Uint8Array): Promise<void> {
    throwIfCancelled(this.#signal);
    try {
      if (!(process.stdout instanceof Socket)) writeToFile(bytes);
      else await untilCancelled(writeToSocket(bytes), this.#signal);
    } catch (error) {
      if (error instanceof TapeError) throw error;
      if ((error as NodeJS.ErrnoException).code === 'EPIPE') throw new ReaderGoneError();
      const message = `Could not write to standard output: ${messageOf(error)}.`;
      throw new TapeError(TapeStatus.FILE_ERROR, message, { cause: error });
    }
  }

  /** Each string is one line, whatever characters it holds. */
  lines(lines: Iterable<string>): Promise<void> {
    return this.#text(lines, (line) => `${printable(line)}\n`, '');
  }

  json(value: unknown): Promise<void> {
    return this.#text(jsonPieces(value), (piece) => piece, '\n');
  }

  async #text(pieces: Iterable<string>, format: (s: string) => string, end: string): Promise<void> {
    this.#beforeWrite();
    let batch = '';
    for (const piece of pieces) {
      batch += format(piece);
      if (batch.length < BATCH_LENGTH) continue;
      await this.bytes(Buffer.from(batch));
      batch = '';
    }
    await this.bytes(Buffer.from(batch + end));
  }
}
