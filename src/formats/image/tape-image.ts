import { MiB, NO_BYTES } from '../../core/bytes.js';
import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { malformed } from '../errors.js';
import { readAwsBlocks, scanAws } from './aws.js';
import type { ImageFormat, ImageRecord } from './encoder.js';
import type { ObjectIndex } from './object-index.js';
import type { Flaw, Scan } from './scan.js';
import { scanSimh, SIMH_HEADER } from './simh.js';
import { type ImageSource, Window } from './source.js';
import { scanTpc, TPC_HEADER } from './tpc.js';

export interface OpenImageOptions {
  /** Gives the part before any damage, with `damage` set, in place of refusing the image. */
  readonly allowDamage?: boolean | undefined;
  /** The file is known to have been an image, so it need not prove it with one whole block. */
  readonly trusted?: boolean | undefined;
  /** Takes an archive file, such as a tar, for a tape that holds it alone. */
  readonly allowPlain?: boolean | undefined;
  readonly signal?: AbortSignal | undefined;
}

export interface ImageDamage {
  /** The file ends inside a record, as when its writer was killed. */
  readonly cutOff: boolean;
  readonly message: string;
}

const FLAWS: Record<Flaw, string> = {
  'cut-off': 'it ends inside the block that starts',
  malformed: 'it has no valid block or mark',
  oversized: 'it has a block of more than 16,777,215 bytes',
};

/** HET counts as AWS. `plain` is an archive file, and no image at all. */
export type ReadableFormat = ImageFormat | 'tpc' | 'plain';

/** Bytes before each block's data. */
const HEADERS = { simh: SIMH_HEADER, tpc: TPC_HEADER, plain: 0 };

/** A tape image whose layout has been read and checked. The data stays where it is. */
export class TapeImage {
  readonly format: ReadableFormat;
  /** Of a plain file, such as `tar archive`. */
  readonly archive: string | undefined;
  /** Every block and mark, as runs. */
  readonly index: ObjectIndex;
  /** The offset after the last sound record: where the next one would go. */
  readonly end: number;
  readonly damage: ImageDamage | undefined;
  readonly #source: ImageSource;

  private constructor(
    source: ImageSource,
    format: ReadableFormat,
    { index, end, flaw }: Scan,
    archive?: string,
  ) {
    this.archive = archive;
    this.#source = source;
    this.format = format;
    this.index = index;
    this.end = end;
    this.damage = flaw && {
      cutOff: flaw === 'cut-off',
      message: `${source.name ?? 'The file'} is a damaged tape image: ${FLAWS[flaw]} at byte ${end}.`,
    };
  }

  /** The contents decide the format. An empty file is a blank SIMH tape. */
  static async open(source: ImageSource, options: OpenImageOptions = {}): Promise<TapeImage> {
    const name = source.name ?? 'The file';
    let [format, scan]: [ReadableFormat, Scan] = await recognise(source, options.signal);
    if (!scan.convincing) {
      const { describePlainFile, scanPlainFile } = await import('./plain.js');
      const archive = await describePlainFile(source);
      if (archive && options.allowPlain)
        return new TapeImage(source, 'plain', scanPlainFile(source), archive);
      if (archive) {
        throw new TapeError(TapeStatus.INVALID_FORMAT, `${name} is not a tape image: ${archive}.`, {
          remedy: 'To put it on a tape as it is, use `write`.',
        });
      }
      const tpc = await scanTpc(new Window(source, options.signal), /\.tpc$/i.test(name));
      if (tpc.convincing) [format, scan] = ['tpc', tpc];
    }
    if (!scan.convincing && !(options.trusted && scan.flaw !== 'malformed')) {
      const message = `${name} is not a SIMH or AWS tape image, nor HET, TPC or an archive; or its first block is damaged.`;
      const remedy = 'If it is a compressed image, unpack it first.';
      throw new TapeError(TapeStatus.INVALID_FORMAT, message, { remedy });
    }
    const image = new TapeImage(source, format, scan);
    if (image.damage && !options.allowDamage) {
      throw malformed(image.damage.message);
    }
    return image;
  }

  /** The bytes of `count` blocks of one run. They may be put in `into`, to spare an allocation. */
  async read(address: number, count: number, into?: Uint8Array): Promise<Uint8Array> {
    const run = this.index.runAt(address);
    if (!run?.length) return NO_BYTES;
    const offset = run.offset + (address - run.first) * run.stride;
    if (this.format === 'aws') return readAwsBlocks(this.#source, offset, run, count);
    const { length, stride } = run;
    const start = offset + HEADERS[this.format];
    const bytes = await this.#source.read(start, (count - 1) * stride + length, into);
    for (let n = 1; n < count && stride > length; n++) {
      bytes.copyWithin(n * length, n * stride, n * stride + length);
    }
    return bytes.subarray(0, count * length);
  }

  async *records(): AsyncGenerator<ImageRecord> {
    for (const { kind, length, stride, first, count } of this.index.runs) {
      const batch = Math.ceil(MiB / Math.max(stride, length));
      for (let done = 0; done < count; done += batch) {
        const size = Math.min(batch, count - done);
        const bytes = await this.read(first + done, size);
        for (let n = 0; n < size; n++) {
          const data = bytes.subarray(n * length, (n + 1) * length);
          if (kind === 'filemark' || kind === 'setmark') yield { kind };
          else yield { kind: kind === 'data' ? kind : 'bad', data };
        }
      }
    }
  }
}

/** A file can start like both formats, so the one that explains more of it wins. */
async function recognise(
  source: ImageSource,
  signal: AbortSignal | undefined,
): Promise<[ImageFormat, Scan]> {
  const aws = await scanAws(new Window(source, signal), source);
  if (aws.convincing && !aws.flaw) return ['aws', aws];
  const simh = await scanSimh(new Window(source, signal));
  const isAws = aws.convincing && (!simh.convincing || aws.end > simh.end);
  return isAws ? ['aws', aws] : ['simh', simh];
}
