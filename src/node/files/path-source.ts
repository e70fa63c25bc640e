import { lstatSync, readlinkSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { throwIfCancelled } from '../../core/error.js';
import { decodeName } from '../../formats/tar/index.js';
import type { BackupSource, SourceEntry, SourceTotals } from '../../jobs/backup/source.js';
import type { SourceFile, SurveyContext } from '../../jobs/backup/source.js';
import type { EntryType } from '../../formats/entry.js';
import type { Problem } from '../../jobs/job.js';
import { DiskFile } from './disk-file.js';
import { readOwnerNames } from './owner-names.js';
import { readAhead, type Snapshot } from './read-ahead.js';
import { findRoots } from './roots.js';
import { onDisk } from './system.js';
import { type Exclude, type Found, look, unreadable, walk, type Walked } from './walk.js';

export interface PathSourceOptions {
  /** True leaves a file or a whole folder out, with a notice. `path` is absolute. */
  readonly exclude?: Exclude | undefined;
}

const ENTRIES_BETWEEN_PAUSES = 2000;

/** Files and folders on this computer, for `backup`. `a/b` is stored under `b`. */
export function pathSource(
  paths: readonly string[],
  { exclude }: PathSourceOptions = {},
): BackupSource {
  return {
    survey: (context) => survey(paths, exclude, context),
    async *entries(report) {
      const maker = new EntryMaker();
      for await (const batch of readAhead(walk(findRoots(paths, report), exclude, report))) {
        for (const place of batch) {
          const entry = maker.make(place, report);
          if (entry) yield entry;
        }
      }
    },
  };
}

async function survey(
  paths: readonly string[],
  exclude: Exclude | undefined,
  { signal, onProgress }: SurveyContext,
): Promise<SourceTotals> {
  // The backup itself meets the same problems, and reports them.
  const ignore = (): void => {};
  const linked = new Set<string>();
  let entries = 0;
  let bytes = 0;
  for (const place of walk(findRoots(paths, ignore), exclude, ignore)) {
    const stats = look(place, ignore)?.stats;
    if (!stats) continue;
    if (stats.isFile()) {
      const isNew = stats.nlink < 2 || linked.size < linked.add(`${stats.dev}:${stats.ino}`).size;
      if (isNew) bytes += stats.size;
    } else if (!stats.isDirectory() && !stats.isSymbolicLink()) continue;
    if (++entries % ENTRIES_BETWEEN_PAUSES > 0) continue;
    onProgress({ entries, bytes });
    await setImmediate();
    throwIfCancelled(signal);
  }
  return { entries, bytes };
}

class EntryMaker {
  readonly #users = readOwnerNames('passwd');
  readonly #groups = readOwnerNames('group');
  /** The stored path of each file that has other names too. */
  readonly #linked = new Map<string, string>();

  make(place: Walked | Snapshot, report: (problem: Problem) => void): SourceEntry | undefined {
    if ('content' in place) return this.#entry(place, 'file', undefined, () => fileOf(place));
    const found = look(place, report);
    if (!found) return undefined;
    const { disk, path, stats } = found;
    try {
      if (stats.isFile()) return this.#file(found);
      if (stats.isDirectory()) return this.#entry(found, 'directory');
      if (stats.isSymbolicLink()) {
        return this.#entry(found, 'symlink', decodeName(readlinkSync(onDisk(disk), 'buffer')));
      }
      const what = stats.isFIFO() ? 'named pipe' : stats.isSocket() ? 'socket' : 'device';
      report({ kind: 'unsupported', path, message: `It is a ${what}, and was left out.` });
    } catch (error) {
      report(unreadable(path, 'It', error));
    }
    return undefined;
  }

  #file(found: Found): SourceEntry {
    const { path, stats } = found;
    const identity = stats.nlink > 1 ? identityOf(found) : undefined;
    const first = identity && this.#linked.get(identity);
    if (first) return this.#entry(found, 'hardlink', first);
    return this.#entry(found, 'file', undefined, () => {
      const file = new DiskFile(found);
      // Only now is it sure to be in the archive, for links to point at.
      if (identity) this.#linked.set(identity, path);
      return file;
    });
  }

  #entry(
    found: Found | Snapshot,
    type: EntryType,
    linkTarget?: string,
    open?: () => SourceFile,
  ): SourceEntry {
    const { size, mtimeMs, mode, uid, gid } = found.stats;
    const seconds = Math.floor(mtimeMs / 1000);
    // Microseconds are all that a double holds. Rounding must not reach the next second.
    const microseconds = Math.min(Math.round((mtimeMs - seconds * 1000) * 1000), 999_999);
    const entry: SourceEntry = {
      path: found.path,
      type,
      size: type === 'file' ? size : 0,
      mtime: seconds + microseconds / 1e6,
      mode: mode & 0o7777,
      linkTarget,
      uid,
      gid,
      uname: this.#users.get(uid),
      gname: this.#groups.get(gid),
      content: 'content' in found ? found.content : undefined,
    };
    if (open) entry.open = open;
    return entry;
  }
}

function fileOf({ content }: Snapshot): SourceFile {
  let offset = 0;
  return {
    read(into) {
      const part = content.bytes.subarray(offset, offset + into.length);
      into.set(part);
      offset += part.length;
      return part.length;
    },
    close: () => undefined,
  };
}

/** The size and time are part of it, since a deleted file's number may be used again. */
function identityOf({ disk, stats }: Found): string {
  const exact = Number.isSafeInteger(stats.ino) ? stats : lstatSync(onDisk(disk), { bigint: true });
  return `${exact.dev}:${exact.ino}:${stats.size}:${stats.mtimeMs}`;
}
