import { readFile, stat } from 'node:fs/promises';
import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import type { ImageSource } from '../../formats/image/source.js';
import { MAX_RECORD_BYTES, recordName, recordText } from '../../jobs/rescue/record.js';
import { ImageFile } from '../virtual/image-file.js';
import { fileError, isMissing } from './system.js';

export interface ImageInput {
  readonly source: ImageSource;
  /** The text of the JSON file beside it, if there is one. */
  readonly record: string | undefined;
  close(): Promise<void>;
}

/** Opens an image for `writeImage`, for reading only. */
export async function openImageInput(path: string): Promise<ImageInput> {
  const record = await readRecordText(recordName(path));
  try {
    const source = new ImageFile(path, path, 'read');
    return { source, record, close: () => source.close() };
  } catch (error) {
    throw fileError(`"${path}" cannot be read`, error);
  }
}

async function readRecordText(path: string): Promise<string | undefined> {
  try {
    const stats = await stat(path);
    if (!stats.isFile()) return undefined;
    if (stats.size <= MAX_RECORD_BYTES) return recordText(await readFile(path));
    throw new TapeError(
      TapeStatus.LIMIT_EXCEEDED,
      `"${path}" is too large to be an image's record.`,
    );
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw fileError(`"${path}" cannot be read`, error);
  }
}
