import * as fs from 'node:fs';
import type { Entry } from '../../formats/entry.js';
import type { Problem } from '../../jobs/job.js';
import { onDisk, reasonOf } from './system.js';
import type { Order } from './writer-thread.js';

const SET_ID_BITS = 0o6000;

/** Gives restored entries their owners, modes and times. */
export class Attributes {
  readonly #report: (problem: Problem) => void;
  readonly #keepSetuid: boolean;
  readonly #uid = process.geteuid?.();
  readonly #gid = process.getegid?.();
  readonly #umask = process.umask();
  readonly #refused = new Set<string>();

  constructor(keepSetuid: boolean, report: (problem: Problem) => void) {
    this.#keepSetuid = keepSetuid;
    this.#report = report;
  }

  /** What to create a file with. It is never more open than it will end up. */
  creationMode({ mode = 0o666 }: Entry): number {
    return mode & 0o777;
  }

  /** What `setOnFile` would do, for another thread. Undefined if it might have something to report. */
  planFor(entry: Entry): Pick<Order, 'creationMode' | 'mode' | 'owner' | 'time'> | undefined {
    const { mode = 0 } = entry;
    if (mode & SET_ID_BITS || this.#refused.size > 0) return undefined;
    return {
      creationMode: this.creationMode(entry),
      mode: this.#needsChmod(mode) ? mode : undefined,
      owner: this.#newOwner(entry),
      time: timeOf(entry),
    };
  }

  setOnFile(descriptor: number, entry: Entry): void {
    const isOwned = this.#setOwner(entry, (uid, gid) => fs.fchownSync(descriptor, uid, gid));
    let { mode = 0 } = entry;
    if (mode & SET_ID_BITS && !(this.#keepSetuid && isOwned)) {
      mode &= ~SET_ID_BITS;
      const message = 'It is restored without its set-user-ID or set-group-ID bit.';
      this.#report({ kind: 'unsupported', path: entry.path, message });
    }
    if (this.#needsChmod(mode)) {
      this.#attempt('mode', entry, () => fs.fchmodSync(descriptor, mode));
    }
    const time = timeOf(entry);
    this.#attempt('time', entry, () => fs.futimesSync(descriptor, time, time));
  }

  /** For a folder or a symbolic link. */
  setOnPath(disk: string, entry: Entry): void {
    const path = onDisk(disk);
    this.#setOwner(entry, (uid, gid) => fs.lchownSync(path, uid, gid));
    const time = timeOf(entry);
    this.#attempt('time', entry, () => fs.lutimesSync(path, time, time));
    if (entry.type !== 'directory') return;
    this.#attempt('mode', entry, () => fs.chmodSync(path, entry.mode ?? 0o777 & ~this.#umask));
  }

  #needsChmod(mode: number): boolean {
    return (mode & (this.#umask | ~0o777)) !== 0;
  }

  /** Only root can give files away. */
  #newOwner({ uid, gid }: Entry): [number, number] | undefined {
    if (this.#uid !== 0 || uid === undefined || gid === undefined) return undefined;
    return uid === this.#uid && gid === this.#gid ? undefined : [uid, gid];
  }

  /** Answers whether the entry now has the owner that it had. */
  #setOwner(entry: Entry, change: (uid: number, gid: number) => void): boolean {
    const owner = this.#newOwner(entry);
    if (owner) return this.#attempt('owner', entry, () => change(...owner));
    return entry.uid === this.#uid && entry.gid === this.#gid;
  }

  /** FAT and network file systems refuse these for every entry, so each is reported once. */
  #attempt(what: string, { path }: Entry, change: () => void): boolean {
    try {
      change();
      return true;
    } catch (error) {
      const message = `Its ${what} could not be set, and others may not be: ${reasonOf(error)}.`;
      if (!this.#refused.has(what)) this.#report({ kind: 'unsupported', path, message });
      this.#refused.add(what);
      return false;
    }
  }
}

/** Node cuts a time down to microseconds, and takes a negative one for "now" unless it is text. */
function timeOf({ mtime }: Entry): number | string {
  if (mtime < 0) return String(mtime);
  return Number.isInteger(mtime) ? mtime : mtime + 4e-7;
}
