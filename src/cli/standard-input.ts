import { fstatSync, read } from 'node:fs';
import { promisify } from 'node:util';
import { MiB } from '../core/bytes.js';
import { messageOf, TapeError } from '../core/error.js';
import { TapeStatus } from '../core/status.js';
import { untilCancelled } from './cancellation.js';

export const STDIN = 0;
const readInto = promisify(read);

/** Node's stream would read a file 64 KiB at a time, each into a new buffer. */
async function* fileChunks(): AsyncGenerator<Uint8Array> {
  const buffer = new Uint8Array(MiB);
  for (;;) {
    const { bytesRead } = await readInto(STDIN, buffer, 0, buffer.length, null);
    if (bytesRead === 0) return;
    yield buffer.subarray(0, bytesRead);
  }
}

/** Each chunk is valid until the next is asked for. */
export async function* standardInput(signal: AbortSignal): AsyncGenerator<Uint8Array> {
  const stats = fstatSync(STDIN);
  const source: AsyncIterable<Uint8Array> =
    stats.isFIFO() || stats.isSocket() ? process.stdin : fileChunks();
  const chunks = source[Symbol.asyncIterator]();
  const next = (): Promise<IteratorResult<Uint8Array>> =>
    chunks.next().catch((cause: unknown) => {
      const message = `Could not read standard input: ${messageOf(cause)}.`;
      throw new TapeError(TapeStatus.FILE_ERROR, message, { cause });
    });
  for (;;) {
    const chunk = await untilCancelled(next(), signal);
    if (chunk.done) return;
    yield chunk.value;
  }
}
