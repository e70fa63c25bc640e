import { fstatSync, read } from 'node:fs';
import { promisify } from 'node:util';
import { messageOf, TapeError } from '../core/error.js';
import { TapeStatus } from '../core/status.js';
import type { ByteStream } from '../jobs/backup/append-file.js';
import { untilCancelled } from './cancellation.js';

export const STDIN = 0;
const readInto = promisify(read);

function attempt<T>(reading: Promise<T>, signal: AbortSignal): Promise<T> {
  const explained = reading.catch((cause: unknown) => {
    const message = `Could not read standard input: ${messageOf(cause)}.`;
    throw new TapeError(TapeStatus.FILE_ERROR, message, { cause });
  });
  return untilCancelled(explained, signal);
}

async function* pipeChunks(signal: AbortSignal): AsyncGenerator<Uint8Array> {
  const chunks = (process.stdin as AsyncIterable<Uint8Array>)[Symbol.asyncIterator]();
  for (let chunk; !(chunk = await attempt(chunks.next(), signal)).done;) yield chunk.value;
}

export function standardInput(signal: AbortSignal): ByteStream {
  const stats = fstatSync(STDIN);
  if (stats.isFIFO() || stats.isSocket()) return pipeChunks(signal);
  // Node's stream would read a file 64 KiB at a time, each into a new buffer.
  return {
    readInto: async (space) =>
      (await attempt(readInto(STDIN, space, 0, space.length, null), signal)).bytesRead,
  };
}
