import { KiB, MiB, NO_BYTES, viewOf } from '../../core/bytes.js';
import { messageOf, TapeError, throwIfCancelled } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';

/** The bytes of an image, to be read at any offset. */
export interface ImageSource {
  readonly size: number;
  /** For messages. */
  readonly name?: string | undefined;
  /** About how many bytes could be read in the time that one more `read` costs. */
  readonly seekCost?: number | undefined;
  /** All `length` bytes: in new memory, or at the start of `into` if it fills that at once. */
  read(offset: number, length: number, into?: Uint8Array): Uint8Array | Promise<Uint8Array>;
}

export function blobSource(blob: Blob & { readonly name?: string }): ImageSource {
  const read = async (offset: number, length: number): Promise<Uint8Array> => {
    try {
      return new Uint8Array(await blob.slice(offset, offset + length).arrayBuffer());
    } catch (cause) {
      const message = `Could not read ${blob.name ?? 'the image'}: ${messageOf(cause)}`;
      throw new TapeError(TapeStatus.FILE_ERROR, message, { cause });
    }
  };
  return { size: blob.size, name: blob.name, seekCost: 256 * KiB, read };
}

/** Enough for one record's end and the next one's start. */
const GLANCE = 32;

/** The part of an image that a scan is looking at. It reads past small blocks and skips big ones. */
export class Window {
  readonly size: number;
  readonly #source: ImageSource;
  readonly #signal: AbortSignal | undefined;
  #view = viewOf(NO_BYTES);
  #start = 0;

  constructor(source: ImageSource, signal: AbortSignal | undefined) {
    this.size = source.size;
    this.#source = source;
    this.#signal = signal;
  }

  holds(offset: number, length: number): boolean {
    return offset >= this.#start && offset + length <= this.#start + this.#view.byteLength;
  }

  async moveTo(offset: number): Promise<void> {
    throwIfCancelled(this.#signal);
    const held = this.#view.byteLength;
    const skipped = offset - (this.#start + held);
    const dense = skipped < (this.#source.seekCost ?? 16 * KiB);
    const wanted = dense ? Math.min(MiB, Math.max(GLANCE, 4 * held)) : GLANCE;
    this.#view = viewOf(await this.#source.read(offset, Math.min(wanted, this.size - offset)));
    this.#start = offset;
  }

  uint8(offset: number): number {
    return this.#view.getUint8(offset - this.#start);
  }

  uint16(offset: number): number {
    return this.#view.getUint16(offset - this.#start, true);
  }

  uint32(offset: number): number {
    return this.#view.getUint32(offset - this.#start, true);
  }
}
