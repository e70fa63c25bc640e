import { MiB, NO_BYTES } from '../../core/bytes.js';
import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import type { BackupSource, SourceEntry, SourceFile } from '../../jobs/backup/source.js';
import type { Problem } from '../../jobs/job.js';
import { breathe } from '../browser/breathe.js';
import type { Pick } from './picks.js';

const SLICE_BYTES = 2 * MiB;
/** Each read is a round trip to another process, so several are kept under way. */
const SLICES_AHEAD = 3;
const SMALL_FILES_AHEAD = 32;
const SMALL_FILE_BYTES = MiB / 4;

function readSlice(file: File, start: number): Promise<ArrayBuffer> {
  const whole = file.size <= SLICE_BYTES;
  const slice = (whole ? file : file.slice(start, start + SLICE_BYTES)).arrayBuffer();
  // It may fail before it is wanted, or never be wanted.
  slice.catch(() => {});
  return slice;
}

function readError(cause: unknown): TapeError {
  return cause instanceof DOMException && cause.name === 'NotFoundError'
    ? new TapeError(TapeStatus.NOT_FOUND, 'It is no longer there.', { cause })
    : new TapeError(
        TapeStatus.FILE_ERROR,
        'The browser could not read it. If it has changed since it was chosen, choose it again.',
        { cause },
      );
}

async function openFile(file: File, first = readSlice(file, 0)): Promise<SourceFile> {
  const ahead = [first];
  let asked = SLICE_BYTES;
  const nextSlice = async (): Promise<Uint8Array> => {
    for (; ahead.length < SLICES_AHEAD && asked < file.size; asked += SLICE_BYTES) {
      ahead.push(readSlice(file, asked));
    }
    try {
      const slice = await ahead.shift();
      await breathe();
      return slice ? new Uint8Array(slice) : NO_BYTES;
    } catch (error) {
      throw readError(error);
    }
  };
  let held = await nextSlice();
  const take = (into: Uint8Array): number => {
    const part = held.subarray(0, into.length);
    into.set(part);
    held = held.subarray(part.length);
    return part.length;
  };
  return {
    read(into) {
      if (held.length > 0) return take(into);
      return nextSlice().then((slice) => {
        held = slice;
        return take(into);
      });
    },
    // A browser refuses to read a file that has changed, so no change goes unseen.
    close: () => undefined,
  };
}

function* entriesOf(
  picks: readonly Pick[],
  report: (problem: Problem) => void,
): Generator<SourceEntry> {
  const now = Math.floor(Date.now() / 1000);
  const files = picks.flatMap((pick) => pick.items.flatMap((item) => item.file ?? []));
  const early = new Map<number, Promise<ArrayBuffer>>();
  let current = 0;
  let lookedAt = 0;
  for (const pick of picks) {
    for (const { path: below, file, failure } of pick.items) {
      const path = pick.name + below;
      if (failure !== undefined) {
        report({ kind: 'unreadable', path, message: `The browser could not read it: ${failure}` });
      } else if (file) {
        for (; lookedAt < Math.min(files.length, current + SMALL_FILES_AHEAD); lookedAt++) {
          const coming = files[lookedAt]!;
          if (coming.size <= SMALL_FILE_BYTES) early.set(lookedAt, readSlice(coming, 0));
        }
        const first = early.get(current);
        early.delete(current++);
        const mtime = file.lastModified / 1000;
        const open = (): Promise<SourceFile> => openFile(file, first);
        yield { path, type: 'file', size: file.size, mtime, mode: 0o644, open };
      } else {
        yield { path, type: 'directory', size: 0, mtime: now, mode: 0o755 };
      }
    }
  }
}

export function pickedSource(picks: readonly Pick[]): BackupSource {
  return {
    survey: () =>
      Promise.resolve({
        entries: picks.reduce((sum, pick) => sum + pick.items.length, 0),
        bytes: picks.reduce((sum, pick) => sum + pick.bytes, 0),
      }),
    entries: (report) => entriesOf(picks, report),
  };
}
