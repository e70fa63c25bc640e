import { pastLimit } from '../errors.js';
import { AttributeRecords, isAttributeKeyword } from './attributes.js';
import { MAX_NAME_BYTES } from './layout.js';
import { encodeName, hasRawBytes, type NameDecoder } from './names.js';
import { paxInteger } from './pax.js';
import { SparseMap } from './sparse.js';

/** A global `path` or `size` would give every entry the same one, so those do not carry over. */
const INHERITED = new Set(['mtime', 'uid', 'gid', 'uname', 'gname', 'hdrcharset']);
const KEPT = new Set([
  ...INHERITED,
  ...['path', 'linkpath', 'size', 'SCHILY.devmajor', 'SCHILY.devminor'],
  ...['GNU.sparse.name', 'GNU.sparse.size', 'GNU.sparse.realsize', 'GNU.sparse.major'],
  ...['GNU.dumpdir', 'SCHILY.fflags'],
]);

/** What pax headers and GNU long names say of the entry that follows them. */
export class Extensions {
  longName: string | undefined;
  longLink: string | undefined;
  sparseMap: SparseMap | undefined;
  attributes: AttributeRecords | undefined;
  #own: Map<string, string> | undefined;
  readonly #global = new Map<string, string>();
  readonly #decode: NameDecoder;

  constructor(decode: NameDecoder) {
    this.#decode = decode;
  }

  /** Forgets all but the global records. */
  clear(): void {
    this.longName = this.longLink = this.sparseMap = this.attributes = this.#own = undefined;
  }

  addGlobal(keyword: string, value: string): void {
    if (INHERITED.has(keyword)) this.#global.set(keyword, value);
  }

  add(keyword: string, value: string): void {
    if (KEPT.has(keyword)) (this.#own ??= new Map()).set(keyword, value);
    else if (keyword === 'GNU.sparse.map') (this.sparseMap = new SparseMap()).addList(value);
    else if (keyword === 'GNU.sparse.offset' || keyword === 'GNU.sparse.numbytes') {
      (this.sparseMap ??= new SparseMap()).add(paxInteger(value));
    } else if (isAttributeKeyword(keyword)) {
      (this.attributes ??= new AttributeRecords()).add(keyword, value);
    }
  }

  /** Solaris has a member for an ACL: its kind, a zero, and then its rules, the default ones too. */
  addSolarisAcl(body: string): void {
    const rules = (body.split('\0')[1] || 'unknown').split(',');
    const defaults = rules.filter((rule) => rule.startsWith('default'));
    this.add('SCHILY.acl.access', rules.filter((rule) => !rule.startsWith('default')).join());
    this.add('SCHILY.acl.default', defaults.map((rule) => rule.replace(/^default:?/, '')).join());
  }

  /** An empty value takes back a global one. */
  get(keyword: string): string | undefined {
    return (this.#own?.get(keyword) ?? this.#global.get(keyword)) || undefined;
  }

  integer(keyword: string): number | undefined {
    const value = this.get(keyword);
    return value === undefined ? undefined : paxInteger(value);
  }

  /** pax names are UTF-8, unless they say or show that they are not. */
  name(keyword: string): string | undefined {
    const value = this.get(keyword);
    if (value === undefined) return undefined;
    checkNameLength(value.length);
    const isRaw = this.get('hdrcharset') === 'BINARY' || hasRawBytes(value);
    return isRaw ? this.#decode(encodeName(value)) : value;
  }
}

export function checkNameLength(length: number): void {
  if (length > MAX_NAME_BYTES) throw pastLimit(`a name is longer than ${MAX_NAME_BYTES} bytes`);
}
