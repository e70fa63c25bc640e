import type { ArchiveEntry, ArchiveProblem, ArchiveReader, ReaderOptions } from '../archive.js';
import { MAX_HELD_NAMES, MAX_NAME_BYTES, weightOf } from '../limits.js';
import { Malformed, problem, SequentialReader, type Steps } from '../sequential-reader.js';
import { PERMISSION_BITS, typeOfMode } from '../unix-mode.js';
import { isAllZeros } from '../zeros.js';
import { hasMagic, type Header, LONGEST_MAGIC, type Variant, VARIANTS } from './header.js';

const TRAILER = 'TRAILER!!!';

interface Member {
  readonly header: Header;
  readonly variant: Variant;
  readonly name: string;
  /** Of the header, the name and their padding. */
  readonly length: number;
}

/** A file with several names, until all of them have gone by. */
interface LinkedFile {
  seen: number;
  weight: number;
  /** The name under which its data came. */
  path?: string;
  size?: number;
  /** Names that came before the data. */
  readonly waiting: ArchiveEntry[];
}

export function createReader(options: ReaderOptions): ArchiveReader {
  return new CpioReader('cpio archive', options);
}

class CpioReader extends SequentialReader {
  /** That of the archive under way. */
  #variant: Variant | undefined;
  readonly #linked = new Map<string, LinkedFile>();
  #heldNames = 0;

  protected *read(): Steps {
    for (;;) {
      const member = yield* this.#peekMember();
      if (typeof member === 'string') throw new Malformed(member);
      const { offset } = this.queue;
      this.queue.drop(member.length);
      this.#variant = member.variant;
      this.hasEnded = member.name === TRAILER;
      if (!this.hasEnded) {
        yield* this.#readMember(member, offset);
        continue;
      }
      yield* this.finish();
      this.#variant = undefined;
      yield* this.skipPadding(() => this.#isHeader());
    }
  }

  protected *search(): Steps {
    const variants = this.#variant ? [this.#variant] : VARIANTS;
    const mayStart = (bytes: Uint8Array, at: number): boolean =>
      variants.some((variant) => hasMagic(variant, bytes, at));
    for (;;) {
      yield* this.dropUntil(LONGEST_MAGIC, mayStart);
      if (yield* this.#isHeader()) return;
      this.queue.drop(1);
    }
  }

  /** Names whose data never came are those of an empty file, unless something was lost. */
  protected *finish(): Steps {
    for (const file of this.#linked.values()) {
      if (this.hasEnded && !this.hasLostBytes) yield* this.#emitEmpty(file);
      for (const { path } of file.waiting) {
        yield problem(
          'cut-off',
          'Its data is stored under another of its names, which was not found.',
          path,
        );
      }
    }
    this.#linked.clear();
    this.#heldNames = 0;
  }

  *#isHeader(): Steps<boolean> {
    const member = yield* this.#peekMember();
    if (typeof member === 'string') return false;
    return member.name === TRAILER || typeOfMode(member.header.mode) !== undefined;
  }

  /** Or what is wrong with it. */
  *#peekMember(): Steps<Member | string> {
    const start = yield* this.peek(LONGEST_MAGIC);
    const variant = this.#variant ?? VARIANTS.find((each) => hasMagic(each, start));
    if (!variant || !hasMagic(variant, start)) return 'there is no header';
    const header = variant.parse(yield* this.peek(variant.length));
    if (!header || header.nameSize < 2) return 'a header is malformed';
    if (header.nameSize > MAX_NAME_BYTES) return `a name is longer than ${MAX_NAME_BYTES} bytes`;
    const end = variant.length + header.nameSize;
    const length = end + paddingOf(end, variant);
    const name = (yield* this.peek(length)).subarray(variant.length, end);
    const nul = name.indexOf(0);
    const isSound =
      variant.alignment === 2 ? nul === name.length - 1 : nul > 0 && isAllZeros(name.subarray(nul));
    return isSound
      ? { header, variant, name: this.decode(name.subarray(0, nul)), length }
      : 'a name is malformed';
  }

  *#readMember({ header, variant, name }: Member, offset: number): Steps {
    const { mode, uid, gid, mtime, size, deviceMajor, deviceMinor } = header;
    const type = typeOfMode(mode);
    const path = name.length > 1 && name.endsWith('/') ? name.slice(0, -1) : name;
    const stored = size + paddingOf(size, variant);
    if (type === undefined || type === 'socket') {
      const isHarmless = type === 'socket' || size === 0;
      const message = `It is ${type ? 'a socket' : 'of an unknown type'}, and was left out.`;
      yield problem(isHarmless ? 'unsupported' : 'damaged', message, path);
      return yield* this.skip(stored);
    }
    const entry = { path, type, size: 0, mtime, mode: mode & PERMISSION_BITS, uid, gid, offset };
    if (type === 'file') return yield* this.#readFile({ ...entry, size }, header, variant);
    if (type === 'symlink') {
      if (size > MAX_NAME_BYTES)
        throw new Malformed(`a link is longer than ${MAX_NAME_BYTES} bytes`);
      const target = (yield* this.take(stored)).subarray(0, size);
      yield this.start({ ...entry, linkTarget: this.decode(target).replace(/\0$/, '') });
    } else {
      yield* this.skip(stored);
      yield this.start(type.endsWith('device') ? { ...entry, deviceMajor, deviceMinor } : entry);
    }
    yield this.close();
  }

  *#readFile(entry: ArchiveEntry, header: Header, variant: Variant): Steps {
    const { size } = entry;
    const file = this.#linkedFile(header, variant, entry.path);
    const isRepeat =
      file?.path !== undefined && (size === file.size || (size === 0 && variant.sharesData));
    if (file && isRepeat) {
      yield* this.skip(size + paddingOf(size, variant));
      yield* this.#emitLink(entry, file.path!);
    } else if (file && size === 0 && variant.sharesData) {
      file.waiting.push(entry);
      if (file.seen === header.nlink) yield* this.#emitEmpty(file);
    } else {
      yield this.start(entry);
      const end = this.close(yield* this.#readData(header, variant));
      yield end;
      // Where each name has the data, a later one may have it whole.
      const isUsable = variant.sharesData || (end.kind === 'entry-end' && !end.damage);
      if (file && isUsable) Object.assign(file, { path: entry.path, size });
      for (const link of file?.waiting.splice(0) ?? []) yield* this.#emitLink(link, entry.path);
    }
    if (!file || file.seen < header.nlink || file.waiting.length > 0) return;
    this.#linked.delete(keyOf(header));
    this.#heldNames -= file.weight;
  }

  /** Gives what is wrong with it. Without a sum, only the header after it can vouch for it. */
  *#readData({ size, check }: Header, variant: Variant): Steps<ArchiveProblem | undefined> {
    let sum = 0;
    const onData = (data: Uint8Array): void => void (sum = (sum + sumOf(data)) % 2 ** 32);
    const slack = paddingOf(size, variant);
    const lookahead = slack + variant.length;
    const passed = yield* this.copy(size, {
      slack,
      lookahead,
      onData: check === undefined ? undefined : onData,
    });
    yield* this.tryPeek(slack - passed);
    this.queue.drop(slack - passed);
    if (check !== undefined) {
      return sum === check
        ? undefined
        : { kind: 'checksum', message: 'Its sum differs from the one in its header.' };
    }
    const next = size > 0 ? yield* this.tryPeek(variant.length) : undefined;
    const isInPlace =
      !next || hasMagic(variant, next) || (variant.alignment !== 2 && variant.parse(next));
    return isInPlace
      ? undefined
      : { kind: 'damaged', message: 'It may be wrong: no header follows it.' };
  }

  #linkedFile(header: Header, variant: Variant, path: string): LinkedFile | undefined {
    if (header.nlink < 2) return undefined;
    const key = keyOf(header);
    const file = this.#linked.get(key) ?? { seen: 0, weight: 0, waiting: [] };
    if (this.#heldNames >= MAX_HELD_NAMES) {
      if (header.size > 0 || !variant.sharesData) return undefined;
      throw new Malformed(`more than ${MAX_HELD_NAMES} hard links wait for their files`);
    }
    this.#linked.set(key, file);
    this.#heldNames += weightOf(path);
    file.weight += weightOf(path);
    file.seen++;
    return file;
  }

  *#emitEmpty(file: LinkedFile): Steps {
    const [first, ...links] = file.waiting.splice(0);
    if (!first) return;
    yield this.start(first);
    yield this.close();
    for (const link of links) yield* this.#emitLink(link, first.path);
  }

  *#emitLink(entry: ArchiveEntry, linkTarget: string): Steps {
    yield this.start({ ...entry, type: 'hardlink', size: 0, linkTarget });
    yield this.close();
  }
}

/** The old headers cut an inode's number short, so two files may have the same. */
function keyOf({ identity, mode, mtime, nlink }: Header): string {
  return `${identity}:${mode}:${mtime}:${nlink}`;
}

function paddingOf(length: number, { alignment }: Variant): number {
  return (alignment - (length % alignment)) % alignment;
}

function sumOf(bytes: Uint8Array): number {
  let sum = 0;
  for (let at = 0; at < bytes.length; at++) sum += bytes[at]!;
  return sum;
}
