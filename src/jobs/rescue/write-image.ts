import { MiB } from '../../core/bytes.js';
import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import type { TapeDrive } from '../../drive/tape-drive.js';
import type { TapeSession } from '../../drive/tape-session.js';
import type { Run } from '../../formats/image/object-index.js';
import type { ImageSource } from '../../formats/image/source.js';
import { type CreateBuffer, planBuffers } from '../backup/job-buffer.js';
import { requireConfirmation } from '../placement/confirmation.js';
import { describeLoss } from '../placement/loss.js';
import { type Place, placeForWriting } from '../placement/place.js';
import { Reporter } from '../reporter.js';
import { WriteFailure } from '../write-failure.js';
import { checkDrive, type CheckedImage, checkImage } from './check-image.js';
import { leavePartition, rewindTo } from './partitions.js';
import type { WriteImageOptions, WriteImageReport } from './types.js';

const MAX_MARKS_AT_ONCE = 0xffff;

/** Puts a SIMH or AWS image's blocks and marks on tape as they are, and adds none. */
export async function writeImage(
  drive: TapeDrive,
  source: ImageSource,
  options: WriteImageOptions = {},
): Promise<WriteImageReport> {
  const { signal, partition = 0 } = options;
  const reporter = new Reporter(options);
  const checked = await checkImage(source, options, reporter);
  if (checked.image.index.runs.every(({ kind }) => kind === 'bad')) {
    throw new TapeError(
      TapeStatus.INVALID_PARAMETER,
      'The image is blank: it has nothing to write.',
    );
  }
  return drive.exclusive(async (tape) => {
    const count = Math.max(1, (await tape.getMediaParameters({ signal })).partitionCount);
    if (count > 1 || partition !== 0) await rewindTo(tape, partition, count, { signal });
    try {
      await checkDrive(tape, checked, signal);
      const createBuffer = await planBuffers(tape, options);
      const place = await (partition === 0 ? placeForWriting : placeInPartition)(tape, {
        ...options,
        onProblem: reporter.problem,
      });
      const counts = await new Copier(tape, checked, place, options, reporter).run(createBuffer);
      return { ...reporter.report(), file: place.file, ...counts };
    } finally {
      if (partition !== 0) await leavePartition(tape, count);
    }
  }, options);
}

/** A later partition is written only from its start, where the tape stands. */
async function placeInPartition(tape: TapeSession, options: WriteImageOptions): Promise<Place> {
  const { partition = 0, overwrite, confirm, signal } = options;
  const loss = await describeLoss(tape, options);
  if (loss) {
    const message = `Partition ${partition} is not blank. ${loss.message}`;
    await requireConfirmation({ ...loss, message }, overwrite ? confirm : undefined);
  }
  await rewindTo(tape, partition, partition + 1, { signal });
  return { file: 0, overwrites: loss !== undefined };
}

class Copier {
  readonly #tape: TapeSession;
  readonly #checked: CheckedImage;
  readonly #place: Place;
  readonly #options: WriteImageOptions;
  readonly #reporter: Reporter;
  readonly #counts = { blocks: 0, bytes: 0, filemarks: 0 };
  #bytesOnTape = 0;

  constructor(
    tape: TapeSession,
    checked: CheckedImage,
    place: Place,
    options: WriteImageOptions,
    reporter: Reporter,
  ) {
    this.#tape = tape;
    this.#checked = checked;
    this.#place = place;
    this.#options = options;
    this.#reporter = reporter;
  }

  async run(
    createBuffer: CreateBuffer,
  ): Promise<Pick<WriteImageReport, 'blocks' | 'bytes' | 'filemarks'>> {
    try {
      for (const run of withSetmarks(this.#checked)) {
        if (run.kind === 'data') await this.#writeBlocks(run, createBuffer);
        else if (run.kind === 'setmark') await this.#writeMarks('setmarks', run.count);
        else if (run.kind === 'filemark') await this.#writeMarks('filemarks', run.count);
      }
      this.#tell(true);
      this.#reporter.progress({ phase: 'closing' });
      // An image need not end with a filemark. A count of 0 empties the drive's buffer all the same.
      await this.#tape.writeMarks({ type: 'filemarks', count: 0 });
      return this.#counts;
    } catch (error) {
      throw new WriteFailure(error, 'copy of the image', {
        bytesSent: this.#counts.bytes,
        bytesOnTape: this.#bytesOnTape,
        overwrote: this.#place.overwrites,
      });
    }
  }

  async #writeMarks(type: 'filemarks' | 'setmarks', total: number): Promise<void> {
    for (let left = total; left > 0; left -= MAX_MARKS_AT_ONCE) {
      const count = Math.min(left, MAX_MARKS_AT_ONCE);
      await this.#tape.writeMarks({ type, count }, { signal: this.#options.signal });
    }
    if (type === 'filemarks') this.#counts.filemarks += total;
    this.#bytesOnTape = this.#counts.bytes;
  }

  async #writeBlocks({ first, count, length }: Stretch, createBuffer: CreateBuffer): Promise<void> {
    const { signal } = this.#options;
    const buffer = createBuffer(length, count * length);
    const fill = async (): Promise<void> => {
      const batch = Math.ceil(MiB / length);
      for (let done = 0; done < count; done += batch) {
        await buffer.write(
          await this.#checked.image.read(first + done, Math.min(batch, count - done)),
        );
      }
      buffer.end();
    };
    const filling = fill().catch((error: unknown) => buffer.abort(error));
    const before = this.#counts.bytes;
    const onProgress = (written: number): void => {
      this.#counts.bytes = before + written;
      this.#tell(false);
    };
    try {
      // The tape that was imaged may have been filled past the early warning too.
      await this.#tape.writeFrom(buffer, { signal, pastEarlyWarning: true, onProgress });
      this.#counts.blocks += count;
    } finally {
      this.#counts.bytes = before + buffer.written;
      await filling;
    }
  }

  #tell(final: boolean): void {
    const { bytes, filemarks } = this.#counts;
    const totalBytes = this.#checked.image.index.totals.bytes;
    const file = this.#place.file + filemarks;
    this.#reporter.progress({ phase: 'writing', file, bytes, totalBytes }, final);
  }
}

type Stretch = Pick<Run, 'kind' | 'first' | 'count' | 'length'>;

/** The image's runs, cut where its record puts a setmark. */
function* withSetmarks({ image, setmarks }: CheckedImage): Generator<Stretch> {
  let next = 0;
  for (const { kind, length, first: start, count } of image.index.runs) {
    for (let first = start; first < start + count;) {
      for (; setmarks[next] === first; next++)
        yield { kind: 'setmark', first, count: 1, length: 0 };
      const end = Math.min(start + count, setmarks[next] ?? Infinity);
      yield { kind, length, first, count: end - first };
      first = end;
    }
  }
  const count = setmarks.length - next;
  if (count > 0) yield { kind: 'setmark', first: image.index.count, count, length: 0 };
}
