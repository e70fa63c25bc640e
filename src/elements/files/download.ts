import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { formatSize } from '../../core/text.js';

/** The most that a download may hold, since the browser must keep it whole until it is saved. */
export const MAX_DOWNLOAD_BYTES = 2e9;
/** Up to here a download is handier than a dialog that asks where to save. */
const SMALL_DOWNLOAD_BYTES = 10e6;
const WRITE_BYTES = 4e6;
const BLOB_BYTES = 8e6;
const REMEDY =
  'Choose fewer files, use the command line, or use Chrome or Edge on localhost or HTTPS, ' +
  'where a page can write straight to disk.';

export function checkDownloadSize(bytes: number): void {
  if (bytes <= MAX_DOWNLOAD_BYTES) return;
  throw new TapeError(
    TapeStatus.LIMIT_EXCEEDED,
    `A download can hold ${formatSize(MAX_DOWNLOAD_BYTES)} at most, and this needs more.`,
    { remedy: REMEDY },
  );
}

export function download(name: string, content: Blob): void {
  const link = document.createElement('a');
  link.href = URL.createObjectURL(new Blob([content], { type: 'application/octet-stream' }));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** A file being saved. Nothing stands under its name before `close`. */
export interface Output {
  /** The caller may reuse `bytes` once this has resolved. */
  write(bytes: Uint8Array): Promise<void>;
  close(): Promise<void>;
  abort(): Promise<void>;
}

/** Gathers bytes as blobs, which the browser keeps outside the page's own memory. */
export class BlobBuilder {
  readonly #blobs: Blob[] = [];
  #parts: Uint8Array<ArrayBuffer>[] = [];
  #held = 0;

  async add(bytes: Uint8Array): Promise<void> {
    this.#parts.push(bytes.slice());
    this.#held += bytes.length;
    if (this.#held >= BLOB_BYTES) await this.#flush();
  }

  async finish(): Promise<Blob> {
    await this.#flush();
    return new Blob(this.#blobs);
  }

  async #flush(): Promise<void> {
    const blob = new Blob(this.#parts);
    this.#blobs.push(blob);
    this.#parts = [];
    this.#held = 0;
    // A browser with no room makes the blob all the same, and says so only when it is read.
    await blob
      .slice(-1)
      .arrayBuffer()
      .catch((cause: unknown) => {
        const message = 'The browser has no room for a download of this size.';
        throw new TapeError(TapeStatus.LIMIT_EXCEEDED, message, { remedy: REMEDY, cause });
      });
  }
}

function downloadOutput(name: string): Output {
  const builder = new BlobBuilder();
  let size = 0;
  return {
    async write(bytes) {
      checkDownloadSize((size += bytes.length));
      await builder.add(bytes);
    },
    close: async () => download(name, await builder.finish()),
    abort: () => Promise.resolve(),
  };
}

/** Each write is a round trip to another process, and a tape's blocks can be tiny, so they are joined. */
export async function fileOutput(handle: FileSystemFileHandle): Promise<Output> {
  const stream = await handle.createWritable();
  let held = new Uint8Array(0);
  let length = 0;
  const flush = async (): Promise<void> => {
    await stream.write(held.subarray(0, length));
    length = 0;
  };
  return {
    async write(bytes) {
      if (length + bytes.length > held.length) {
        if (length > 0) await flush();
        const size = Math.max(bytes.length, Math.min(WRITE_BYTES, 4 * held.length));
        if (size > held.length) held = new Uint8Array(size);
      }
      held.set(bytes, length);
      length += bytes.length;
    },
    async close() {
      await flush();
      // A spanned restore keeps many closed files waiting for their checksums.
      held = new Uint8Array(0);
      await stream.close();
    },
    abort: () => stream.abort(),
  };
}

interface Pickers {
  showSaveFilePicker?(options: { suggestedName: string }): Promise<FileSystemFileHandle>;
  showDirectoryPicker?(options: {
    mode: 'read' | 'readwrite';
    id: string;
  }): Promise<FileSystemDirectoryHandle>;
  showOpenFilePicker?(): Promise<FileSystemFileHandle[]>;
}

const pickers = globalThis as Pickers;

function unlessDismissed(error: unknown): undefined {
  if (error instanceof DOMException && error.name === 'AbortError') return undefined;
  throw error;
}

/** Streams to a file that the user picks, else downloads. Undefined if they dismiss the picker. */
export async function chooseOutput(name: string, size?: number): Promise<Output | undefined> {
  if (!pickers.showSaveFilePicker || (size ?? Infinity) <= SMALL_DOWNLOAD_BYTES) {
    checkDownloadSize(size ?? 0);
    return downloadOutput(name);
  }
  const handle = await pickers.showSaveFilePicker({ suggestedName: name }).catch(unlessDismissed);
  return handle && fileOutput(handle);
}

export function canChooseFolder(): boolean {
  return pickers.showDirectoryPicker !== undefined;
}

export async function chooseFolder(): Promise<FileSystemDirectoryHandle | undefined> {
  return pickers.showDirectoryPicker?.({ mode: 'readwrite', id: 'tape' }).catch(unlessDismissed);
}

/** A file or folder to read, now and on later days. */
export async function chooseSource(isFolder: boolean): Promise<FileSystemHandle | undefined> {
  return isFolder
    ? pickers.showDirectoryPicker?.({ mode: 'read', id: 'source' }).catch(unlessDismissed)
    : (await pickers.showOpenFilePicker?.().catch(unlessDismissed))?.[0];
}
