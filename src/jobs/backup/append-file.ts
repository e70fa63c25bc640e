import { isBytes, MiB } from '../../core/bytes.js';
import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import type { BlockBuffer } from '../../drive/block-buffer.js';
import type { TapeDrive } from '../../drive/tape-drive.js';
import type { Awaitable } from '../job.js';
import { placeForWriting } from '../placement/place.js';
import { Reporter } from '../reporter.js';
import { FileWriter, fill } from './file-writer.js';
import { planBuffers } from './job-buffer.js';
import type { AppendFileOptions, AppendFileReport } from './types.js';

const READ_LENGTH = 4 * MiB;

/** Spares a copy: it puts the next bytes into the tape's own buffer, and gives 0 at the end. */
export interface ByteReader {
  readInto(space: Uint8Array): Awaitable<number>;
}

export type ByteStream = AsyncIterable<Uint8Array> | ReadableStream<Uint8Array> | ByteReader;

/** Appends a stream as one tape file, just as it is. */
export function appendFile(
  drive: TapeDrive,
  stream: ByteStream,
  options: AppendFileOptions = {},
): Promise<AppendFileReport> {
  const { signal, totalBytes, confirm, onProgress, onProblem } = options;
  const reporter = new Reporter(options);
  return drive.exclusive(
    async (tape) => {
      const blockSize = await tape.planBlockSize(options.blockSize, { signal });
      const buffer = (await planBuffers(tape, options))(blockSize);
      const place = await placeForWriting(tape, { signal, confirm, onProgress, onProblem });
      const { file } = place;
      const writer = new FileWriter(tape, place, signal);
      const tell = (final = false): void =>
        reporter.progress({ phase: 'writing', file, bytes: buffer.written, totalBytes }, final);
      // Not awaited: after a failure, a pipe may never give another byte.
      void fill(buffer, signal, () => copy(stream, buffer));
      try {
        const { earlyWarning, padding } = await writer.write(buffer, () => tell());
        tell(true);
        reporter.progress({ phase: 'closing' });
        await writer.close();
        if (!buffer.finished)
          throw new TapeError(TapeStatus.END_OF_MEDIA, 'The cartridge is full.');
        return { file, bytes: buffer.written, blockSize, padding, earlyWarning };
      } catch (error) {
        buffer.abort(error);
        // No filemark: raw data has no other way to show that it is cut off.
        throw await writer.abandon(error, 'tape file', 0);
      }
    },
    { signal },
  );
}

async function copy(stream: ByteStream, buffer: BlockBuffer): Promise<void> {
  const write = (bytes: Uint8Array): Promise<void> => {
    if (isBytes(bytes)) return buffer.write(bytes);
    throw new TapeError(TapeStatus.INVALID_PARAMETER, 'Each chunk must be a Uint8Array.');
  };
  if ('readInto' in stream) {
    await readAll(stream, buffer);
  } else if ('getReader' in stream) {
    // Not every browser can iterate over a stream.
    await stream.pipeTo(new WritableStream({ write }));
  } else {
    for await (const bytes of stream) await write(bytes);
  }
  if (buffer.produced > 0) return;
  // An empty file would be a second filemark, which most programs take for the end of the tape.
  throw new TapeError(TapeStatus.INVALID_PARAMETER, 'The input is empty, so nothing was written.');
}

async function readAll(reader: ByteReader, buffer: BlockBuffer): Promise<void> {
  for (;;) {
    const space = (await buffer.waitForSpace(READ_LENGTH)).subarray(0, READ_LENGTH);
    const count = await reader.readInto(space);
    if (count === 0) return;
    if (!(Number.isInteger(count) && count > 0 && count <= space.length)) {
      throw new TapeError(TapeStatus.INVALID_PARAMETER, `A read cannot give ${count} bytes.`);
    }
    buffer.commit(count);
  }
}
