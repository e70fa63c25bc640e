import { malformed, pastLimit } from '../errors.js';
import { isAllZeros } from '../zeros.js';
import { checkNameLength, Extensions } from './extensions.js';
import { checkedSize, hasUstarMagic, isTarHeader } from './fields.js';
import { readBytes, readNumber } from './fields.js';
import { type Field, Gnu, MAX_METADATA_BYTES, paddingAfter } from './layout.js';
import { Star, TAR_BLOCK, TYPEFLAGS, Ustar } from './layout.js';
import { encodeName, type NameDecoder } from './names.js';
import { paxTime, readPaxRecords } from './pax.js';
import { isStarHeader, type Reading, SparseMap } from './sparse.js';
import type { EntryType, Region } from '../entry.js';
import type { TarEntry, TarEvent } from './types.js';

/** One thing in an archive, once its headers have been read. */
export interface Member {
  readonly event: TarEvent | undefined;
  /** Bytes that follow the headers, without their padding. */
  readonly stored: number;
  readonly regions?: readonly Region[] | undefined;
}

type EntryEvent = TarEvent & { kind: 'entry' };

const TYPES = new Map(Object.entries(TYPEFLAGS).map(([type, flag]) => [flag, type as EntryType]));
const MAX_GLOBAL_RECORDS = 1000;

/** Makes sense of the headers of v7, ustar, GNU and pax archives. */
export class MemberReader {
  /** The last block read was all zeros: half of the end marker. */
  afterZeroBlock = false;
  readonly #decode: NameDecoder;
  readonly #extensions: Extensions;
  /** From a pax volume's global header: the next entry is only the rest of this file. */
  #continued: TarEvent | undefined;

  readonly #endsAtOneZeroBlock: boolean;

  constructor(decode: NameDecoder, endsAtOneZeroBlock = false) {
    this.#endsAtOneZeroBlock = endsAtOneZeroBlock;
    this.#decode = decode;
    this.#extensions = new Extensions(decode);
  }

  *read(offset: number): Reading<Member> {
    const extensions = this.#extensions;
    extensions.clear();
    for (let extended = false; ; extended = true) {
      const block = yield TAR_BLOCK;
      if (!isTarHeader(block)) return this.#notAHeader(block, extended);
      this.afterZeroBlock = false;
      const flag = String.fromCharCode(block[Ustar.typeflag.offset]!);
      if (flag === 'x' || flag === 'X') {
        readPaxRecords(yield* metadata(block), (key, value) => extensions.add(key, value));
      } else if (flag === 'L' || flag === 'K') {
        checkNameLength(readNumber(block, Ustar.size) - 1);
        const bytes = yield* metadata(block);
        const name = this.#decode(readBytes(bytes, { offset: 0, length: bytes.length }));
        extensions[flag === 'L' ? 'longName' : 'longLink'] = name;
      } else if (flag === 'A') {
        extensions.addSolarisAcl(this.#decode(yield* metadata(block)));
      } else if (flag === 'g') {
        const event = this.#global(yield* metadata(block));
        if (!extended) return { event, stored: 0 };
      } else {
        const member = this.#member(block, flag, offset);
        const { event } = member;
        if (event?.kind !== 'entry') return member;
        if (event.entry.type === 'directory')
          return yield* this.#folder(block, flag, event, member);
        const isSparse = flag === 'S' || this.#sparseSize() !== undefined;
        return isSparse ? yield* this.#sparse(block, flag, event) : member;
      }
    }
  }

  #notAHeader(block: Uint8Array, extended: boolean): Member {
    if (!isAllZeros(block)) throw malformed('a header fails its checksum');
    if (extended) throw malformed('an extended header has no entry');
    const isEnd = this.afterZeroBlock || this.#endsAtOneZeroBlock;
    this.afterZeroBlock = true;
    return { event: isEnd ? { kind: 'end' } : undefined, stored: 0 };
  }

  #global(bytes: Uint8Array): TarEvent {
    const records = new Map<string, string>();
    readPaxRecords(bytes, (keyword, value) => {
      if (records.size < MAX_GLOBAL_RECORDS) records.set(keyword, value);
      this.#extensions.addGlobal(keyword, value);
    });
    const path = records.get('GNU.volume.filename');
    const [from, left] = ['offset', 'size'].map((it) => Number(records.get(`GNU.volume.${it}`)));
    if (path) this.#continued = continuation(path, from!, left!);
    return { kind: 'global', records };
  }

  #member(block: Uint8Array, flag: string, offset: number): Member {
    const extensions = this.#extensions;
    const name = this.#path(block);
    const paxSize = extensions.integer('size');
    let type = flag === 'D' ? 'directory' : (TYPES.get(flag) ?? 'file');
    if (type === 'file' && flag !== 'M' && name.endsWith('/')) type = 'directory';
    // Old writers left a size in the headers of links and folders, with no data behind it.
    const hasData = type === 'file' || 'DVEN'.includes(flag) || (type === 'hardlink' && paxSize);
    const stored = hasData ? checkedSize(paxSize ?? readNumber(block, Ustar.size)) : 0;
    if (flag === 'V') return { event: { kind: 'label', name }, stored };
    if (flag === 'E') return { event: { kind: 'attribute-file' }, stored };
    // GNU's old list of renames.
    if (flag === 'N') return { event: undefined, stored };
    const continued =
      flag === 'M' ? continuation(name, readNumber(block, Gnu.offset), stored) : undefined;
    if (continued ?? this.#continued) {
      const event = continued ?? this.#continued;
      this.#continued = undefined;
      return { event, stored };
    }

    const isUstar = hasUstarMagic(block);
    const isLink = type === 'symlink' || type === 'hardlink';
    const isDevice = isUstar && (type === 'character-device' || type === 'block-device');
    const time = paxTime(extensions.get('mtime') ?? '');
    const entry: TarEntry = {
      path: withoutEndSlashes(name),
      type,
      size: type === 'file' ? stored : 0,
      mtime: time ? time.mtime : readNumber(block, Ustar.mtime) || 0,
      mtimeNanoseconds: time?.mtimeNanoseconds,
      mode: readNumber(block, Ustar.mode) & 0o7777,
      linkTarget: isLink ? this.#linkTarget(block) : undefined,
      uid: this.#id('uid', block, Ustar.uid),
      gid: this.#id('gid', block, Ustar.gid),
      uname: extensions.name('uname') ?? (isUstar ? this.#text(block, Ustar.uname) : undefined),
      gname: extensions.name('gname') ?? (isUstar ? this.#text(block, Ustar.gname) : undefined),
      deviceMajor: isDevice ? this.#id('SCHILY.devmajor', block, Ustar.devmajor) : undefined,
      deviceMinor: isDevice ? this.#id('SCHILY.devminor', block, Ustar.devminor) : undefined,
      offset,
    };
    const event = { kind: 'entry', entry: extensions.attributes?.applyTo(entry) ?? entry } as const;
    return {
      event: extensions.get('SCHILY.fflags') ? { ...event, hasFlags: true } : event,
      stored,
    };
  }

  *#folder(block: Uint8Array, flag: string, event: EntryEvent, member: Member): Reading<Member> {
    const record = this.#extensions.get('GNU.dumpdir');
    if (record === undefined && (flag !== 'D' || member.stored > MAX_METADATA_BYTES)) return member;
    const dumpdir = record === undefined ? yield* metadata(block) : encodeName(record);
    return { event: { ...event, dumpdir }, stored: record ? member.stored : 0 };
  }

  *#sparse(block: Uint8Array, flag: string, event: EntryEvent): Reading<Member> {
    const { entry } = event;
    if (entry.type !== 'file') throw malformed('something that is not a file has a sparse map');
    const map = this.#extensions.sparseMap ?? new SparseMap();
    const isStar = isStarHeader(block);
    const size = checkedSize(
      this.#sparseSize() ?? readNumber(block, (isStar ? Star : Gnu).realsize),
    );
    let stored = entry.size;
    if (flag === 'S') {
      const taken = yield* map.readOld(block);
      // star counts the map's blocks in the size, and GNU tar does not.
      if (isStar && map.bytes === stored - taken) stored -= taken;
    } else if (this.#extensions.get('GNU.sparse.major') === '1') {
      stored -= yield* map.readLines(stored);
    }
    const regions = map.regions(size, stored);
    return { event: { ...event, entry: { ...entry, size, regions } }, stored, regions };
  }

  #sparseSize(): number | undefined {
    const extensions = this.#extensions;
    return extensions.integer('GNU.sparse.realsize') ?? extensions.integer('GNU.sparse.size');
  }

  #path(block: Uint8Array): string {
    const extensions = this.#extensions;
    const long =
      extensions.name('GNU.sparse.name') ?? extensions.name('path') ?? extensions.longName;
    if (long !== undefined) return long;
    const name = this.#text(block, Ustar.name) ?? '';
    // GNU's magic ends in a space, and its header has no prefix.
    const isPosix = hasUstarMagic(block) && block[Ustar.version.offset - 1] === 0;
    const prefix = isPosix ? this.#text(block, Ustar.prefix) : undefined;
    return prefix === undefined ? name : `${prefix}/${name}`;
  }

  #linkTarget(block: Uint8Array): string {
    const long = this.#extensions.name('linkpath') ?? this.#extensions.longLink;
    return long ?? this.#text(block, Ustar.linkname) ?? '';
  }

  #text(block: Uint8Array, field: Field): string | undefined {
    return block[field.offset] === 0 ? undefined : this.#decode(readBytes(block, field));
  }

  #id(keyword: string, block: Uint8Array, field: Field): number | undefined {
    const id = this.#extensions.integer(keyword) ?? readNumber(block, field);
    return Number.isSafeInteger(id) && id >= 0 ? id : undefined;
  }
}

function* metadata(header: Uint8Array): Reading<Uint8Array> {
  const size = checkedSize(readNumber(header, Ustar.size));
  if (size > MAX_METADATA_BYTES) {
    throw pastLimit(`an extended header is larger than ${MAX_METADATA_BYTES} bytes`);
  }
  return (yield size + paddingAfter(size)).subarray(0, size);
}

function continuation(path: string, from: number, left: number): TarEvent {
  const message =
    `This volume holds only the part from byte ${from} on. The file began on an earlier volume ` +
    'of a GNU tar set: start with the first.';
  return { kind: 'continuation', path, from, left, message };
}

function withoutEndSlashes(path: string): string {
  let end = path.length;
  while (end > 1 && path[end - 1] === '/') end--;
  return path.slice(0, end);
}
