// The calls on files that Node lacks, through Linux's C library. They fail as Node's own do.
import { constants, endianness } from 'node:os';
import { KiB } from '../../core/bytes.js';
import { messageOf } from '../../core/error.js';
import { decodeName, encodeName, hasRawBytes } from '../../formats/tar/index.js';
import { type Koffi, loadKoffi } from '../koffi.js';
import { isConfined, reach } from './confined-path.js';

/** An open file's descriptor, or a path whose last name is not followed if it is a link. */
export type FileHandle = number | string;

/** Linux's limit, both for one value and for a file's list of names. */
const XATTR_MAX_BYTES = 64 * KiB;
/** The kernel allocates as much as it is offered. */
const USUAL_XATTR_BYTES = KiB;
const AT_FDCWD = -100;
const AT_SYMLINK_NOFOLLOW = 0x100;
/** Immutable, append-only and no-dump, in the `stx_attributes` that `statx` gives at byte 8. */
export const FLAG_BITS = 0x70;
const FLAGS_AT = endianness() === 'LE' ? 8 : 15;
const WHENCE = { data: 3, hole: 4 };
const { ENODATA, ENOTSUP, ENXIO, ERANGE } = constants.errno;

type Call = (...parameters: unknown[]) => number | bigint;
type Library = ReturnType<Koffi['load']>;

let loading: Promise<SystemCalls | string> | undefined;

/** Text says why there are none, and fits after a colon. */
export function loadSystemCalls(): Promise<SystemCalls | string> {
  if (process.platform !== 'linux') return Promise.resolve('that is done only on Linux');
  return (loading ??= loadKoffi('It')
    .then((koffi) => new SystemCalls(koffi))
    .catch((error: unknown) => messageOf(error).replace(/^It/, 'it').replace(/\.$/, '')));
}

export class SystemCalls {
  readonly koffi: Koffi;
  readonly #library: Library;
  readonly #functions = new Map<string, Call>();
  readonly #buffer = Buffer.alloc(XATTR_MAX_BYTES);

  constructor(koffi: Koffi) {
    this.koffi = koffi;
    this.#library = koffi.load(null);
  }

  /** None on a file system that has no such thing. */
  listXattrs(path: string): string[] {
    const list = this.#function('long llistxattr(const char *, void *, size_t)');
    const bytes = this.#filled((length) => list(cString(path), this.#buffer, length));
    return bytes?.length ? decodeName(bytes.subarray(0, -1)).split('\0') : [];
  }

  getXattr(path: string, name: string): Uint8Array | undefined {
    const get = this.#function('long lgetxattr(const char *, const char *, void *, size_t)');
    const bytes = this.#filled((length) => get(cString(path), cString(name), this.#buffer, length));
    return bytes && new Uint8Array(bytes);
  }

  /** Those of `chattr` that bar a change or a dump. False where the system cannot tell. */
  hasFlags(path: string): boolean {
    try {
      const statx = this.#function('int statx(int, const char *, int, unsigned int, void *)');
      const status = statx(AT_FDCWD, cString(path), AT_SYMLINK_NOFOLLOW, 0, this.#buffer);
      return status === 0 && (this.#buffer[FLAGS_AT]! & FLAG_BITS) !== 0;
    } catch {
      return false;
    }
  }

  setXattr(file: FileHandle, name: string, value: Uint8Array): void {
    const rest = [cString(name), value, value.length, 0];
    this.#check(this.#onFile('setxattr', 'const char *, const void *, size_t, int', file, rest));
  }

  removeXattr(file: FileHandle, name: string): void {
    this.#check(this.#onFile('removexattr', 'const char *', file, [name]), ENODATA, ENOTSUP);
  }

  /** Both the time of access and that of change. */
  setTime(file: FileHandle, seconds: number, nanoseconds: number): void {
    const times = [seconds, nanoseconds, seconds, nanoseconds];
    const byPath = 'int utimensat(int, const char *, const long *, int)';
    this.#check(
      typeof file === 'number'
        ? this.#function('int futimens(int, const long *)')(file, times)
        : this.#function(byPath)(AT_FDCWD, cString(file), times, AT_SYMLINK_NOFOLLOW),
    );
  }

  /** Where the next data or hole starts. Undefined if there is none before the file's end. */
  seek(descriptor: number, what: keyof typeof WHENCE, from: number): number | undefined {
    const name = this.koffi.sizeof('long') === 8 ? 'lseek' : 'lseek64';
    const seek = this.#function(`int64_t ${name}(int, int64_t, int)`);
    return this.#check(seek(descriptor, from, WHENCE[what]), ENXIO);
  }

  /** `mode` has the type's bits too. */
  makeNode(path: string, mode: number, device: bigint): void {
    const make = this.#function('int mknod(const char *, unsigned int, uint64_t)');
    this.#check(make(cString(path), mode, device));
  }

  /** By the system's own lookup, which knows a directory server's users too. */
  readonly findId = (table: 'passwd' | 'group', name: string): number | undefined => {
    const find = this.#function(`void *get${table === 'passwd' ? 'pw' : 'gr'}nam(const char *)`);
    const found = find(cString(name));
    // Both structures start with two pointers, and then have the number.
    const offset = 2 * this.koffi.sizeof('void *');
    return found ? (this.koffi.decode(found, offset, 'uint32_t') as number) : undefined;
  };

  #onFile(name: string, types: string, file: FileHandle, rest: unknown[]): number | bigint {
    return typeof file === 'number'
      ? this.#function(`int f${name}(int, ${types})`)(file, ...rest)
      : this.#function(`int l${name}(const char *, ${types})`)(cString(file), ...rest);
  }

  /** Valid until the next call. */
  #filled(fill: (length: number) => number | bigint): Buffer | undefined {
    let result = fill(USUAL_XATTR_BYTES);
    if (result < 0 && this.koffi.errno() === ERANGE) result = fill(XATTR_MAX_BYTES);
    const length = this.#check(result, ENODATA, ENOTSUP);
    return length === undefined ? undefined : this.#buffer.subarray(0, length);
  }

  #check(result: number | bigint, ...harmless: number[]): number | undefined {
    if (result >= 0) return Number(result);
    const errno = this.koffi.errno();
    if (harmless.includes(errno)) return undefined;
    const code = Object.entries(constants.errno).find(([, number]) => number === errno)?.[0];
    throw Object.assign(new Error(code ?? `error ${errno}`), { errno: -errno, code });
  }

  #function(prototype: string): Call {
    let call = this.#functions.get(prototype);
    if (!call) this.#functions.set(prototype, (call = this.#library.func(prototype) as Call));
    return call;
  }
}

function cString(text: string): string | Buffer {
  if (isConfined(text)) return Buffer.concat([reach(text, false), Buffer.of(0)]);
  // C would stop there, and so act on another name than the one that was checked.
  if (text.includes('\0')) throw new Error('the name holds a zero byte');
  return hasRawBytes(text) ? Buffer.from(encodeName(`${text}\0`)) : text;
}
