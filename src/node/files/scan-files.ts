// Looks at ordinary files, or reads small ones, many at a time. It is only a short cut: a file that
// it passes over or fails at is taken the ordinary way, which also says what is wrong.
import type { Koffi } from '../koffi.js';

/** A file's row of numbers. `MODE` is 0 for one that was passed over. */
export const Fact = {
  ...({ MODE: 0, UID: 1, GID: 2, SIZE: 3, INODE: 4, MTIME: 5, MTIME_NS: 6, CTIME: 7 } as const),
  ...({ CTIME_NS: 8, LINKS: 9, HOLE_BYTES: 10, MAY_HAVE_ATTRIBUTES: 11, OFFSET: 12 } as const),
  COUNT: 13,
} as const;

export interface ScanSettings {
  readonly Fact: typeof Fact;
  readonly readFlags: number;
  /** A larger file is not read. */
  readonly mostBytes: number;
  /** Nor is one that may have this much in holes. */
  readonly leastHoleBytes: number;
  /** Of `stx_attributes`: those that count as attributes too. */
  readonly flagBits: number;
}

export interface ScanRun {
  /** With its closing slash. Undefined if these files are to be passed over. */
  readonly folder: string | undefined;
  /** Then `folder` is a real path, and no link may redirect it. */
  readonly isConfined: boolean;
  readonly names: readonly string[];
}

export interface ScanOrder {
  readonly runs: readonly ScanRun[];
  /** Gets a row for each name. A file that has other names too is passed over. */
  readonly facts: Float64Array;
  /** If given, gets each file's bytes, at its `OFFSET`. One that changes meanwhile is passed over. */
  readonly bytes?: Uint8Array | undefined;
}

/** Gives the SHA-256 of each file that it has read. */
export type ScanFiles = (order: ScanOrder) => string[];

interface Calls {
  /** Names are in this folder while `work` runs. False if what that found is not to be used. */
  inFolder(folder: string, isConfined: boolean, work: () => void): boolean;
  /** Of a name in the folder, or an open file. */
  stat(file: string | number, into: Float64Array, at: number): boolean;
  /** Below 0 if it fails. */
  open(name: string): number;
  close(descriptor: number): void;
  /** Of the file that `stat` has just looked at. */
  mayHaveAttributes(descriptor: number): boolean;
}

/**
 * `koffi` is for Linux alone. A thread runs this as its own source text, so that it survives any
 * bundler: it may name nothing outside itself.
 */
export function fileScanner(settings: ScanSettings, koffi: Koffi | undefined): ScanFiles {
  const crypto = process.getBuiltinModule('node:crypto');
  const fs = process.getBuiltinModule('node:fs');
  const os = process.getBuiltinModule('node:os');
  const { Fact, readFlags, mostBytes, leastHoleBytes, flagBits } = settings;
  const { S_IFMT, S_IFREG } = fs.constants;
  const STAT_BLOCK = 512;

  function nodeCalls(): Calls {
    const SECOND = 1_000_000_000n;
    let folder = '';
    const putTime = (time: bigint, into: Float64Array, at: number): void => {
      const fraction = ((time % SECOND) + SECOND) % SECOND;
      into[at] = Number((time - fraction) / SECOND);
      into[at + 1] = Number(fraction);
    };
    return {
      inFolder(path, isConfined, work) {
        folder = path;
        if (!isConfined) work();
        return !isConfined;
      },
      stat(file, into, at) {
        const stats =
          typeof file === 'number'
            ? fs.fstatSync(file, { bigint: true })
            : fs.lstatSync(folder + file, { bigint: true });
        into[at + Fact.MODE] = Number(stats.mode);
        into[at + Fact.UID] = Number(stats.uid);
        into[at + Fact.GID] = Number(stats.gid);
        into[at + Fact.SIZE] = Number(stats.size);
        into[at + Fact.INODE] = Number(stats.ino);
        into[at + Fact.LINKS] = Number(stats.nlink);
        into[at + Fact.HOLE_BYTES] = Number(stats.size) - Number(stats.blocks) * STAT_BLOCK;
        putTime(stats.mtimeNs, into, at + Fact.MTIME);
        putTime(stats.ctimeNs, into, at + Fact.CTIME);
        return true;
      },
      open: (name) => fs.openSync(folder + name, readFlags),
      close: fs.closeSync,
      mayHaveAttributes: () => true,
    };
  }

  /** These take half the time of Node's, which look up a whole path and make five objects for it. */
  function linuxCalls(koffi: Koffi): Calls {
    const libc = koffi.load(null);
    const statx = libc.func('int statx(int, const char *, int, unsigned int, void *)');
    const openat = libc.func('int openat(int, const char *, int)');
    const close = libc.func('int close(int)');
    const flistxattr = libc.func('long flistxattr(int, void *, size_t)');
    const [O_CLOEXEC, O_PATH] = [0o2000000, 0o10000000];
    const [AT_SYMLINK_NOFOLLOW, AT_EMPTY_PATH, STATX_BASIC_STATS] = [0x100, 0x1000, 0x7ff];
    // struct statx has this layout on every processor.
    const Statx = { NLINK: 16, UID: 20, GID: 24, MODE: 28, INO: 32, SIZE: 40, BLOCKS: 48 };
    const [ATTRIBUTES, CTIME, MTIME] = [8, 96, 112];
    const result = new Uint8Array(256);
    const view = new DataView(result.buffer);
    const u32 = (at: number): number => view.getUint32(at, true);
    const u64 = (at: number): number => u32(at + 4) * 2 ** 32 + u32(at);
    const i64 = (at: number): number => view.getInt32(at + 4, true) * 2 ** 32 + u32(at);
    let folder = -1;
    return {
      inFolder(path, isConfined, work) {
        folder = fs.openSync(path, O_PATH);
        const isInPlace = (): boolean =>
          !isConfined ||
          fs
            .readlinkSync(`/proc/self/fd/${folder}`, 'buffer')
            .equals(Buffer.from(path.slice(0, -1)));
        try {
          if (!isInPlace()) return false;
          work();
          return isInPlace();
        } finally {
          fs.closeSync(folder);
        }
      },
      stat(file, into, at) {
        const status: unknown =
          typeof file === 'number'
            ? statx(file, '', AT_EMPTY_PATH, STATX_BASIC_STATS, result)
            : statx(folder, file, AT_SYMLINK_NOFOLLOW, STATX_BASIC_STATS, result);
        into[at + Fact.MODE] = view.getUint16(Statx.MODE, true);
        into[at + Fact.UID] = u32(Statx.UID);
        into[at + Fact.GID] = u32(Statx.GID);
        into[at + Fact.SIZE] = u64(Statx.SIZE);
        into[at + Fact.INODE] = u64(Statx.INO);
        into[at + Fact.LINKS] = u32(Statx.NLINK);
        into[at + Fact.HOLE_BYTES] = u64(Statx.SIZE) - u64(Statx.BLOCKS) * STAT_BLOCK;
        into[at + Fact.MTIME] = i64(MTIME);
        into[at + Fact.MTIME_NS] = u32(MTIME + 8);
        into[at + Fact.CTIME] = i64(CTIME);
        into[at + Fact.CTIME_NS] = u32(CTIME + 8);
        return status === 0;
      },
      open: (name) => openat(folder, name, readFlags | O_CLOEXEC) as number,
      close,
      mayHaveAttributes: (descriptor) =>
        (u32(ATTRIBUTES) & flagBits) !== 0 || flistxattr(descriptor, null, 0) !== 0,
    };
  }

  let calls: Calls;
  try {
    calls = koffi && os.endianness() === 'LE' ? linuxCalls(koffi) : nodeCalls();
  } catch {
    // musl has had statx only since 1.2.5.
    calls = nodeCalls();
  }
  const after = new Float64Array(Fact.COUNT);

  function look(file: string | number, facts: Float64Array, at: number): boolean {
    if (!calls.stat(file, facts, at)) return false;
    return (facts[at + Fact.MODE]! & S_IFMT) === S_IFREG && facts[at + Fact.LINKS]! <= 1;
  }

  function read(
    name: string,
    facts: Float64Array,
    at: number,
    to: Uint8Array,
    offset: number,
  ): string | undefined {
    const descriptor = calls.open(name);
    if (descriptor < 0) return undefined;
    try {
      if (!look(descriptor, facts, at)) return undefined;
      const size = facts[at + Fact.SIZE]!;
      if (size > mostBytes || offset + size >= to.length) return undefined;
      if (facts[at + Fact.HOLE_BYTES]! >= leastHoleBytes) return undefined;
      if (fs.readSync(descriptor, to, offset, size + 1, 0) !== size) return undefined;
      facts[at + Fact.MAY_HAVE_ATTRIBUTES] = calls.mayHaveAttributes(descriptor) ? 1 : 0;
      if (!calls.stat(descriptor, after, 0)) return undefined;
      for (let fact = Fact.MODE; fact <= Fact.CTIME_NS; fact++) {
        if (after[fact] !== facts[at + fact]) return undefined;
      }
      return crypto.hash('sha256', to.subarray(offset, offset + size));
    } finally {
      calls.close(descriptor);
    }
  }

  return ({ runs, facts, bytes }) => {
    const sums: string[] = [];
    let [start, offset] = [0, 0];
    const take = (name: string, at: number): boolean => {
      try {
        if (!bytes) return look(name, facts, at);
        const sum = read(name, facts, at, bytes, offset);
        if (sum === undefined) return false;
        sums.push(sum);
        facts[at + Fact.OFFSET] = offset;
        // V8 copies shared memory byte by byte unless it is aligned.
        offset += Math.ceil(facts[at + Fact.SIZE]! / 8) * 8;
        return true;
      } catch {
        return false;
      }
    };
    for (const { folder, isConfined, names } of runs) {
      const before = [sums.length, offset] as const;
      const takeAll = (): void => {
        for (let row = 0, at = start; row < names.length; row++, at += Fact.COUNT) {
          if (!take(names[row]!, at)) facts[at + Fact.MODE] = 0;
        }
      };
      let isGood: boolean;
      try {
        isGood = folder !== undefined && calls.inFolder(folder, isConfined, takeAll);
      } catch {
        isGood = false;
      }
      const end = start + names.length * Fact.COUNT;
      if (!isGood) {
        facts.fill(0, start, end);
        [sums.length, offset] = before;
      }
      start = end;
    }
    return sums;
  };
}
