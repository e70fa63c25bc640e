import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { AwsEncoder } from './aws.js';
import { MAX_BLOCK_LENGTH } from './scan.js';
import { simhFrame, simhMarks } from './simh.js';

export type ImageFormat = 'simh' | 'aws';

export type ImageRecord =
  | { readonly kind: 'data'; readonly data: Uint8Array }
  /** An unreadable block, with whatever was recovered of it. */
  | { readonly kind: 'bad'; readonly data?: Uint8Array | undefined }
  | { readonly kind: 'filemark' | 'setmark' };

/** Older readers take a bad record of no length for a filemark. */
const NOTHING_RECOVERED = new Uint8Array(2);

/** Turns records, in order, into the bytes of an image. The image ends where its bytes do. */
export class ImageEncoder {
  readonly #aws: AwsEncoder | undefined;

  constructor(format: ImageFormat) {
    this.#aws = format === 'aws' ? new AwsEncoder() : undefined;
  }

  /** AWS has no bad blocks or setmarks. In SIMH, only this package reads a setmark. */
  canHold(kind: ImageRecord['kind']): boolean {
    return !this.#aws || kind === 'data' || kind === 'filemark';
  }

  /** The parts to write, one after another. They refer to the record's data without copying it. */
  encode(record: ImageRecord): Uint8Array[] {
    if (!this.canHold(record.kind)) {
      throw new TapeError(
        TapeStatus.INVALID_PARAMETER,
        'An AWS image cannot hold unreadable blocks or setmarks.',
      );
    }
    if (record.kind !== 'data' && record.kind !== 'bad') {
      return this.#aws?.filemark() ?? [simhMarks(record.kind, 1)];
    }
    const data = record.kind === 'bad' && !record.data?.length ? NOTHING_RECOVERED : record.data;
    if (!data?.length || data.length > MAX_BLOCK_LENGTH) {
      throw new TapeError(
        TapeStatus.INVALID_BLOCK_LENGTH,
        'A block in a tape image holds from 1 to 16,777,215 bytes.',
      );
    }
    if (this.#aws) return this.#aws.block(data);
    const [head, tail] = simhFrame(data.length, record.kind);
    return [head, data, tail];
  }
}
