// Writes POSIX pax: a ustar header, after an extended one for whatever ustar cannot hold.
import { KiB } from '../../core/bytes.js';
import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { modeWithoutAcl } from '../acl.js';
import { MAX_NAME_BYTES, paddingAfter, TAR_BLOCK, TYPEFLAGS, Ustar } from './layout.js';
import { fits, HeaderWriter } from './header-writer.js';
import { encodeName, hasRawBytes } from './names.js';
import { sparseStandIn, storedLength } from './sparse-writer.js';
import type { Entry } from '../entry.js';

/** Two blocks of zeros end an archive. */
export const END_MARKER_LENGTH = 2 * TAR_BLOCK;

const NOT_ASCII = /[\u0080-\uffff]/;
const LAST_OCTAL_SECOND = 8 ** 11 - 1;
const SLAB_BYTES = 64 * KiB;
let slab = new Uint8Array(0);
let slabUsed = 0;

/**
 * All the blocks that go before an entry's data. A sparse file's data starts with its map. They are
 * put at the start of `into` if they fit there.
 */
export function encodeHeader(entry: Entry, into?: Uint8Array): Uint8Array {
  const { linkTarget = '', uname = '', gname = '', uid = 0, gid = 0, mtime, regions } = entry;
  let path = entry.type === 'directory' ? `${entry.path}/` : entry.path;
  let size = entry.type === 'file' ? entry.size : 0;
  if (regions) [path, size] = [sparseStandIn(path), storedLength(regions, size)];
  const name = byteString(path);
  const link = byteString(linkTarget);
  const user = byteString(uname);
  const group = byteString(gname);
  checkEntry(entry, size, Math.max(name.length, link.length));
  const split = splitPoint(name);

  let records =
    nameRecord('path', path, name, split !== undefined) +
    nameRecord('linkpath', linkTarget, link, link.length <= Ustar.linkname.length) +
    nameRecord('uname', uname, user, user.length < Ustar.uname.length) +
    nameRecord('gname', gname, group, group.length < Ustar.gname.length);
  if (regions) records += sparseRecords(entry);
  if (records && hasRawBytes(`${path} ${linkTarget} ${uname} ${gname}`)) {
    records = record('hdrcharset', 'BINARY') + records;
  }
  if (!fits(size, Ustar.size)) records += record('size', String(size));
  if (!fits(uid, Ustar.uid)) records += record('uid', String(uid));
  if (!fits(gid, Ustar.gid)) records += record('gid', String(gid));
  records += timeRecord(entry) + attributeRecords(entry);

  const seconds = Math.min(Math.max(0, Math.floor(mtime)), LAST_OCTAL_SECOND);
  const bytes = withExtendedHeader('x', records, seconds, TAR_BLOCK, into);
  const header = new HeaderWriter(bytes, bytes.length - TAR_BLOCK, TYPEFLAGS[entry.type]);
  header.text(Ustar.name, split ? name.slice(split + 1) : name);
  if (split) header.text(Ustar.prefix, name.slice(0, split));
  header.number(Ustar.mode, modeOf(entry) & 0o7777);
  header.number(Ustar.uid, uid);
  header.number(Ustar.gid, gid);
  header.number(Ustar.size, size);
  header.number(Ustar.mtime, seconds);
  header.text(Ustar.linkname, link);
  header.text(Ustar.uname, user.slice(0, Ustar.uname.length - 1));
  header.text(Ustar.gname, group.slice(0, Ustar.gname.length - 1));
  header.number(Ustar.devmajor, entry.deviceMajor ?? 0);
  header.number(Ustar.devminor, entry.deviceMinor ?? 0);
  header.finish();
  return bytes;
}

/** A pax global header, such as `{ comment: '...' }`. */
export function encodeGlobalHeader(records: Readonly<Record<string, string>>): Uint8Array {
  const lines = Object.entries(records).map(([keyword, value]) =>
    record(keyword, byteString(value)),
  );
  return withExtendedHeader('g', lines.join(''), 0, 0);
}

function checkEntry(
  { path, linkTarget = '', mtime }: Entry,
  size: number,
  nameLength: number,
): void {
  const refuse = (what: string): never => {
    throw new TapeError(TapeStatus.INVALID_PARAMETER, `A tar archive cannot hold ${what}.`);
  };
  if (path === '' || path.includes('\0') || linkTarget.includes('\0')) {
    refuse('a name that is empty or has a NUL in it');
  }
  if (nameLength > MAX_NAME_BYTES) {
    refuse(`a name of more than ${MAX_NAME_BYTES} bytes`);
  }
  if (!Number.isSafeInteger(size) || size < 0) refuse(`a size of ${size}`);
  if (!(Math.abs(mtime) < 1e15)) refuse(`a time of ${mtime}`);
}

/** Most programs that unpack the archive will not set its ACLs. */
function modeOf(entry: Entry): number {
  const { mode = defaultMode(entry), acl } = entry;
  return acl === undefined ? mode : modeWithoutAcl(mode, acl);
}

function defaultMode({ type }: Entry): number {
  return type === 'directory' ? 0o755 : type === 'symlink' ? 0o777 : 0o644;
}

/** The text's bytes, one to a character. */
function byteString(text: string): string {
  if (text === '' || !NOT_ASCII.test(text)) return text;
  return asCharacters(encodeName(text));
}

function asCharacters(bytes: Uint8Array): string {
  let text = '';
  for (const byte of bytes) text += String.fromCharCode(byte);
  return text;
}

/** The slash between `prefix` and `name`; 0 if `name` is enough; undefined if both are not. */
function splitPoint(name: string): number | undefined {
  if (name.length <= Ustar.name.length) return 0;
  const slash = name.indexOf('/', name.length - Ustar.name.length - 1);
  return slash > 0 && slash <= Ustar.prefix.length && slash < name.length - 1 ? slash : undefined;
}

/** Only a record says that a name is UTF-8. Other bytes are best left in the ustar header. */
function nameRecord(keyword: string, value: string, bytes: string, fitsUstar: boolean): string {
  return fitsUstar && (bytes === value || hasRawBytes(value)) ? '' : record(keyword, bytes);
}

function sparseRecords({ path, size }: Entry): string {
  return (
    record('GNU.sparse.major', '1') +
    record('GNU.sparse.minor', '0') +
    record('GNU.sparse.name', byteString(path)) +
    record('GNU.sparse.realsize', String(size))
  );
}

function timeRecord({ mtime, mtimeNanoseconds }: Entry): string {
  if (mtimeNanoseconds) {
    const seconds = Math.floor(mtime);
    // The text is a decimal number, so before 1970 its fraction counts backwards.
    const whole = seconds < 0 ? `-${-seconds - 1}` : String(seconds);
    const fraction = seconds < 0 ? 1e9 - mtimeNanoseconds : mtimeNanoseconds;
    return record('mtime', `${whole}.${String(fraction).padStart(9, '0')}`);
  }
  if (!Number.isInteger(mtime)) return record('mtime', mtime.toFixed(6));
  return fits(mtime, Ustar.mtime) ? '' : record('mtime', String(mtime));
}

/** star's records, which GNU tar and bsdtar both read. GNU tar warns of bsdtar's own. */
function attributeRecords({ acl, defaultAcl, xattrs }: Entry): string {
  let records = acl ? record('SCHILY.acl.access', byteString(acl)) : '';
  if (defaultAcl) records += record('SCHILY.acl.default', byteString(defaultAcl));
  if (!xattrs) return records;
  for (const [name, value] of xattrs) {
    const keyword = byteString(name).replaceAll('%', '%25').replaceAll('=', '%3D');
    records += record(`SCHILY.xattr.${keyword}`, asCharacters(value));
  }
  return records;
}

/** What it takes and gives has one byte to a character. */
function record(keyword: string, value: string): string {
  const rest = ` ${keyword}=${value}\n`;
  const { length } = rest;
  // The length counts its own digits.
  return `${length + String(length + String(length).length).length}${rest}`;
}

/** An extended header if there are records, and `room` bytes of zeros after it. */
function withExtendedHeader(
  flag: string,
  body: string,
  time: number,
  room: number,
  into?: Uint8Array,
): Uint8Array {
  if (body === '') return allocate(room, into);
  const bytes = allocate(TAR_BLOCK + body.length + paddingAfter(body.length) + room, into);
  const header = new HeaderWriter(bytes, 0, flag);
  header.text(Ustar.name, flag === 'g' ? 'pax_global_header' : 'PaxHeader');
  header.number(Ustar.mode, 0o644);
  header.number(Ustar.uid, 0);
  header.number(Ustar.gid, 0);
  header.number(Ustar.size, body.length);
  header.number(Ustar.mtime, time);
  header.finish();
  for (let index = 0; index < body.length; index++) {
    bytes[TAR_BLOCK + index] = body.charCodeAt(index);
  }
  return bytes;
}

/** Fresh zeros, cut from a larger array: making one for each header costs more than filling it. */
function allocate(length: number, into: Uint8Array | undefined): Uint8Array {
  if (into && length <= into.length) return into.subarray(0, length).fill(0);
  if (slabUsed + length > slab.length) {
    slab = new Uint8Array(Math.max(SLAB_BYTES, length));
    slabUsed = 0;
  }
  return slab.subarray(slabUsed, (slabUsed += length));
}
