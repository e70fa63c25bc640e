import { hasStatus, messageOf, reworded } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import type { TapeDrive } from '../../drive/tape-drive.js';
import type { TapeSession } from '../../drive/tape-session.js';
import { Reporter } from '../reporter.js';
import { createDefaultSha256 } from '../sha256.js';
import { ImageWriter } from './image-writer.js';
import { leavePartition, rewindTo } from './partitions.js';
import { partitionName, RECORD_KIND, recordName } from './record.js';
import { gapProblem, reportingSetmarks, scan } from './scanner.js';
import type { Gap, ImageDestination, ImageOptions, ImageReport } from './types.js';
import type { ImagingRecord, OutputFile, RecordedCartridge, RecordedImage } from './types.js';

const MAX_NOTICES = 1000;

/**
 * Copies every block and mark of every partition, up to the end of data. If it cannot, it rejects,
 * and what it had read stays under a name that says so, with its record.
 */
export function imageTape(
  drive: TapeDrive,
  destination: ImageDestination,
  options: ImageOptions = {},
): Promise<ImageReport> {
  return drive.exclusive((tape) => new Imaging(drive, tape, destination, options).run(), options);
}

class Imaging {
  readonly #drive: TapeDrive;
  readonly #tape: TapeSession;
  readonly #destination: ImageDestination;
  readonly #options: ImageOptions;
  readonly #reporter: Reporter;
  readonly #format: ImagingRecord['format'];
  readonly #outputs: OutputFile[] = [];
  readonly #images: RecordedImage[] = [];
  readonly #gaps: Gap[] = [];
  readonly #notices: string[] = [];
  readonly #startedAt = new Date().toISOString();
  #bytes = 0;

  constructor(
    drive: TapeDrive,
    tape: TapeSession,
    destination: ImageDestination,
    options: ImageOptions,
  ) {
    this.#drive = drive;
    this.#tape = tape;
    this.#destination = destination;
    this.#options = options;
    this.#reporter = new Reporter(options);
    this.#format = options.format ?? (/\.aws$/i.test(destination.name) ? 'aws' : 'simh');
  }

  async run(): Promise<ImageReport> {
    const { name } = this.#destination;
    const cartridge = await describeCartridge(this.#tape, this.#options.signal);
    const count = cartridge.partitions;
    const names = Array.from({ length: count }, (_, partition) => partitionName(name, partition));
    await this.#destination.check?.([...names, recordName(name)]);
    const stopListening = this.#drive.on('notice', ({ message }) => {
      if (this.#notices.length < MAX_NOTICES) this.#notices.push(message);
    });
    try {
      await reportingSetmarks(this.#tape, async () => {
        for (const partition of names.keys()) await this.#imagePartition(partition, count);
      });
    } catch (error) {
      throw await this.#abandon(cartridge, error);
    } finally {
      stopListening();
      await leavePartition(this.#tape, count);
    }
    this.#reporter.progress({ phase: 'closing' });
    const record = this.#record(cartridge, undefined);
    // The record comes first: without it, an AWS image would not show its gaps.
    await this.#save(record, recordName(name)).catch(async (error: unknown) => {
      throw await this.#abandon(cartridge, error);
    });
    for (const output of this.#outputs) await output.commit();
    return { ...this.#reporter.report(), record, recordName: recordName(name) };
  }

  async #imagePartition(partition: number, count: number): Promise<void> {
    const { signal, salvage = false, createSha256 = createDefaultSha256 } = this.#options;
    const reporter = this.#reporter;
    reporter.progress({ phase: 'positioning', file: 0 });
    await rewindTo(this.#tape, partition, count, { signal });
    const name = partitionName(this.#destination.name, partition);
    const writer = new ImageWriter(
      await this.#destination.create(name),
      this.#format,
      createSha256(),
    );
    this.#outputs.push(writer.output);
    const tell = (final: boolean): void =>
      reporter.progress(
        { phase: 'reading', file: writer.counts.filemarks, bytes: this.#bytes },
        final,
      );
    try {
      for await (const found of scan(this.#tape, { partition, file: 0, salvage, signal })) {
        await writer.add(found);
        if (found.kind === 'data') this.#bytes += found.data.length;
        if (found.kind === 'gap') {
          this.#gaps.push(found.gap);
          reporter.problem(gapProblem(found.gap));
        }
        tell(false);
      }
      tell(true);
    } finally {
      this.#images.push({ name, partition, ...(await writer.close()) });
    }
  }

  /** Gives the error to reject with. */
  async #abandon(cartridge: RecordedCartridge, cause: unknown): Promise<unknown> {
    const last = this.#outputs.at(-1);
    // A full disk may have taken not one byte.
    const isEmpty = hasStatus(cause, TapeStatus.FILE_ERROR) && (await last?.removeIfEmpty?.());
    if (isEmpty) {
      this.#outputs.pop();
      this.#images.splice(this.#outputs.length);
    }
    const kept = this.#outputs[0]?.name;
    if (kept === undefined) return cause;
    // The disk may be what failed. The image's name still marks it.
    await this.#save(this.#record(cartridge, messageOf(cause)), recordName(kept)).catch(() => {});
    const message = `${messageOf(cause)} The image is incomplete: what was read is in "${kept}".`;
    return reworded(cause, message);
  }

  #record(cartridge: RecordedCartridge, failure: string | undefined): ImagingRecord {
    const { vendor, product, revision, serial } = this.#drive.identity;
    const finished = failure === undefined;
    return {
      kind: RECORD_KIND,
      version: 1,
      format: this.#format,
      finished,
      failure,
      startedAt: this.#startedAt,
      endedAt: new Date().toISOString(),
      drive: { vendor, product, revision, serial },
      cartridge,
      images: this.#images.map((image) =>
        finished ? image : { ...image, name: this.#outputs[image.partition]!.name },
      ),
      gaps: this.#gaps,
      notices: this.#notices,
    };
  }

  async #save(record: ImagingRecord, name: string): Promise<void> {
    const output = await this.#destination.create(name);
    try {
      try {
        await output.write(new TextEncoder().encode(`${JSON.stringify(record, undefined, 2)}\n`));
      } finally {
        await output.close();
      }
    } catch (error) {
      await output.removeIfEmpty?.();
      throw error;
    }
    await output.commit();
  }
}

async function describeCartridge(
  tape: TapeSession,
  signal: AbortSignal | undefined,
): Promise<RecordedCartridge> {
  const { partitionCount } = await tape.getMediaParameters({ signal });
  // An old drive may refuse either. If the session was interrupted, the next command says so.
  const mounted = (await tape.getMediaTypes({ signal }).catch(() => undefined))?.mounted;
  const memory = (await tape.query('device-error-data', { signal }).catch(() => undefined))
    ?.cartridge;
  return {
    partitions: Math.max(1, partitionCount),
    type: mounted?.name,
    density: mounted?.density,
    writeOnce: mounted?.writeOnce,
    manufacturer: memory?.manufacturer,
    serial: memory?.serial,
    barcode: memory?.barcode,
  };
}
