import { type BigIntStats, readlinkSync } from 'node:fs';
import { ACCESS_ACL_XATTR, aclFromXattr, DEFAULT_ACL_XATTR } from '../../formats/acl.js';
import type { EntryType, Region } from '../../formats/entry.js';
import { decodeName } from '../../formats/tar/index.js';
import type { SourceEntry, SourceFile } from '../../jobs/backup/source.js';
import type { Problem } from '../../jobs/job.js';
import { Losses } from '../../jobs/losses.js';
import { splitDevice } from './device-number.js';
import { DiskFile } from './disk-file.js';
import { findRegions, mayHaveHoles } from './holes.js';
import { readOwnerNames } from './owner-names.js';
import type { Snapshot } from './read-ahead.js';
import { splitTime, type Stamps } from './stamps.js';
import { isMissing, onDisk, reasonOf } from './system.js';
import type { SystemCalls } from './system-calls.js';
import { type Found, look, type Place, unreadable, type Walked } from './walk.js';
import { modeToStore } from './windows.js';

type Draft = { -readonly [Name in keyof SourceEntry]: SourceEntry[Name] };

/** Undefined for a socket, which no archive can hold. Devices' numbers are known only on Linux. */
export function typeOf(stats: BigIntStats): EntryType | undefined {
  if (stats.isFile()) return 'file';
  if (stats.isDirectory()) return 'directory';
  if (stats.isSymbolicLink()) return 'symlink';
  if (stats.isFIFO()) return 'fifo';
  if (stats.isSocket() || process.platform !== 'linux') return undefined;
  return stats.isBlockDevice() ? 'block-device' : 'character-device';
}

export function regionsOf(calls: SystemCalls | string, found: Found): Region[] | undefined {
  if (typeof calls === 'string' || !mayHaveHoles(found.stats)) return undefined;
  return findRegions(calls, found.disk, Number(found.stats.size));
}

/** Gathers all that a backup keeps of each thing that the walk finds. */
export class SourceEntries {
  readonly losses = new Losses();
  readonly #calls: SystemCalls | string;
  readonly #report: (problem: Problem) => void;
  readonly #stamps: Stamps;
  readonly #users = readOwnerNames('passwd');
  readonly #groups = readOwnerNames('group');
  /** The stored path of each file that has other names too. */
  readonly #linked = new Map<string, string>();

  constructor(calls: SystemCalls | string, report: (problem: Problem) => void, stamps: Stamps) {
    this.#stamps = stamps;
    this.#calls = calls;
    this.#report = report;
  }

  /** The next file comes as a file, whatever other names it has. */
  forgetLinks(): void {
    this.#linked.clear();
  }

  entryFor(place: Walked | Snapshot): SourceEntry | undefined {
    if ('content' in place) {
      const entry = this.#entry(place, 'file');
      entry.content = place.content;
      entry.open = () => fileOf(place);
      return entry;
    }
    const found = look(place, this.#report);
    if (!found) return undefined;
    const { disk, path, stats } = found;
    const type = typeOf(stats);
    if (type === 'file') return this.#file(found);
    if (!type) {
      const message = `It is a ${stats.isSocket() ? 'socket' : 'device'}, and was left out.`;
      return void this.#report({ kind: 'unsupported', path, message });
    }
    if (type === 'directory' && found !== place) {
      const message = 'It became a folder while the backup ran, and was left out.';
      return void this.#report({ kind: 'vanished', path, message });
    }
    const entry = this.#entry(found, type);
    if (type.endsWith('-device')) return { ...entry, ...splitDevice(stats.rdev) };
    try {
      if (type === 'symlink') entry.linkTarget = decodeName(readlinkSync(onDisk(disk), 'buffer'));
      return entry;
    } catch (error) {
      return void this.#report(unreadable(path, 'It', error));
    }
  }

  #file(found: Found): SourceEntry {
    const { dev, ino, nlink, size, mtimeNs } = found.stats;
    // The size and time are part of it, since a deleted file's number may be used again.
    const identity = nlink > 1 ? `${dev}:${ino}:${size}:${mtimeNs}` : undefined;
    const linkTarget = identity && this.#linked.get(identity);
    if (linkTarget) return { ...this.#entry(found, 'hardlink'), linkTarget };
    const entry = this.#entry(found, 'file');
    entry.regions = regionsOf(this.#calls, found);
    entry.keep = () => void (identity && this.#linked.set(identity, found.path));
    entry.open = ({ withHoles = false } = {}) => {
      const file = new DiskFile(found, withHoles ? undefined : entry.regions);
      // Only now is it sure to be in the archive, for links to point at.
      entry.keep!();
      return file;
    };
    return entry;
  }

  #entry(found: Found | Snapshot, type: EntryType): Draft {
    const { size, mode } = found.stats;
    const [uid, gid] = [Number(found.stats.uid), Number(found.stats.gid)];
    const isRead = 'content' in found;
    const [seconds, mtimeNanoseconds] = isRead ? found.mtime : splitTime(found.stats.mtimeNs);
    const entry: Draft = {
      path: found.path,
      type,
      size: type === 'file' ? Number(size) : 0,
      mtime: seconds + Math.floor(mtimeNanoseconds / 1000) / 1e6,
      mtimeNanoseconds,
      mode: modeToStore(Number(mode), type === 'directory'),
      uid,
      gid,
      uname: this.#users.get(uid),
      gname: this.#groups.get(gid),
      stamp: this.#stamps.of(found),
    };
    if (!isRead || found.mayHaveAttributes) this.#addAttributes(entry, found);
    return entry;
  }

  #addAttributes(entry: Draft, { disk, path }: Place): void {
    const calls = this.#calls;
    const lose = (what: string, reason: string): void =>
      this.losses.add(path, `It is backed up without ${what}: ${reason}.`);
    if (typeof calls === 'string') return lose('any ACL, extended attributes or holes', calls);
    if (calls.hasFlags(disk)) lose('its chattr flags', 'a backup has no place for them');
    const attempt = <T>(read: () => T): T | undefined => {
      try {
        return read();
      } catch (error) {
        if (!isMissing(error)) lose('its ACL or an extended attribute', reasonOf(error));
        return undefined;
      }
    };
    let xattrs: Map<string, Uint8Array> | undefined;
    for (const name of attempt(() => calls.listXattrs(disk))?.sort() ?? []) {
      const value = attempt(() => calls.getXattr(disk, name));
      if (!value) continue;
      if (name === ACCESS_ACL_XATTR) entry.acl = aclFromXattr(value);
      else if (name === DEFAULT_ACL_XATTR) entry.defaultAcl = aclFromXattr(value);
      else entry.xattrs = (xattrs ??= new Map()).set(name, value);
    }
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
