import { plural } from '../../core/text.js';
import { MAX_ENTRIES } from '../backup/entry-table.js';
import { malformed, pastLimit } from '../errors.js';
import type { BlockAddress, IndexHeader, LtfsIndex, LtfsNode } from './index-model.js';
import { newNode, SHA256_KEY } from './index-model.js';
import { IndexKeeper, type Role } from './index-keeper.js';
import { checkedVersion } from './label.js';
import { decodeNameText } from './names.js';
import { parseTime } from './times.js';
import { detached, isTrue, wholeNumber } from './xml.js';
import { type XmlAttributes, XmlReader, type XmlVisitor } from './xml.js';

/** How much of an index is held: enough to list it, to read its files, or to write it again. */
export type Detail = 'names' | 'data' | 'all';

/** What is known of a node while its element is open. */
interface OpenNode {
  readonly node: LtfsNode;
  hasName: boolean;
  hasLength: boolean;
  modified: string;
  changed: string;
  backedUp: string;
  /** Where its next extent starts, in version 1. */
  extentsEnd: number;
}

const HEADER_FIELDS = new Set([
  ...['creator', 'comment', 'volumeuuid', 'generationnumber', 'updatetime'],
  ...['highestfileuid', 'volumelockstate'],
]);
const encoder = new TextEncoder();

/** Reads a full index as its blocks come. It throws `INVALID_FORMAT` or `LIMIT_EXCEEDED`. */
export class IndexParser implements XmlVisitor {
  readonly #reader = new XmlReader(this);
  readonly #hasDetails: boolean;
  readonly #keeper: IndexKeeper | undefined;
  readonly #roles: Role[] = [];
  readonly #nodes: OpenNode[] = [];
  readonly #fields = new Map<string, string>();
  readonly #addresses = new Map<string, BlockAddress>();
  /** The fields of the extent, attribute or location that is open. */
  #record: Record<string, string | undefined> = {};
  #isBase64 = false;
  #role: Role | undefined;
  #attributes: XmlAttributes = {};
  #text = '';
  #version = '';
  #root: LtfsNode | undefined;
  #count = 0;
  #highestUid = 0;

  constructor(detail: Detail) {
    this.#hasDetails = detail !== 'names';
    this.#keeper = detail === 'all' ? new IndexKeeper() : undefined;
  }

  push(block: Uint8Array): void {
    this.#reader.push(block);
  }

  get hasEnded(): boolean {
    return this.#reader.hasEnded;
  }

  /** Whether `header` can be had before the end, as it can where the root comes after it. */
  get hasHeader(): boolean {
    const isPlaced = this.#addresses.has('location') && this.#fields.has('generationnumber');
    return this.hasEnded || (!!this.#root && isPlaced && this.#fields.has('volumeuuid'));
  }

  header(): IndexHeader {
    const text = (name: string): string | undefined => this.#fields.get(name)?.trim();
    const location = this.#addresses.get('location');
    if (!location) throw malformed('Its <location> is missing.');
    return {
      version: this.#version,
      uuid: text('volumeuuid')?.toLowerCase() ?? '',
      generation: wholeNumber(text('generationnumber'), 'generationnumber'),
      time: text('updatetime') ?? '',
      creator: text('creator') ?? '',
      comment: this.#fields.get('comment'),
      location,
      previous: this.#addresses.get('previousgenerationlocation'),
      isLocked: (text('volumelockstate') ?? 'unlocked') !== 'unlocked',
    };
  }

  index(): LtfsIndex {
    if (!this.hasEnded) throw malformed('It is cut off.');
    if (!this.#root) throw malformed('It has no root folder.');
    const stated = wholeNumber(this.#fields.get('highestfileuid') ?? '0', 'highestfileuid');
    return {
      ...this.header(),
      root: this.#root,
      count: this.#count,
      highestUid: Math.max(stated, this.#highestUid, this.#count),
      kept: this.#keeper?.index ?? { attributes: '', elements: [] },
    };
  }

  open(name: string, attributes: XmlAttributes): void {
    const role = this.#roleOf(name);
    if (role === 'field') {
      this.#text = '';
      this.#attributes = attributes;
    } else if (role === 'node') {
      this.#openNode(name === 'directory');
    } else if (role === 'record') {
      this.#record = {};
    } else if (role === 'index') {
      this.#version = checkedVersion(attributes.version);
    }
    this.#keeper?.open(name, attributes, role);
    this.#roles.push((this.#role = role));
  }

  text(text: string): void {
    if (this.#role === 'field') this.#text += text;
    this.#keeper?.text(text);
  }

  close(name: string): void {
    const role = this.#roles.pop()!;
    const parent = (this.#role = this.#roles[this.#roles.length - 1]);
    const open = this.#nodes[this.#nodes.length - 1];
    if (role === 'field') {
      if (parent === 'node') this.#setNodeField(open!, name, this.#text);
      else if (parent === 'record') this.#setRecordField(name, this.#text);
      else if (HEADER_FIELDS.has(name)) this.#fields.set(name, this.#text);
    } else if (role === 'record') {
      if (parent === 'index') this.#addresses.set(name, this.#address());
      else if (name === 'extent') this.#addExtent(open!);
      else this.#addAttribute(open!.node);
    } else if (role === 'node') {
      this.#closeNode(this.#nodes.pop()!);
    }
    this.#keeper?.close(name, role, open?.node);
  }

  #roleOf(name: string): Role {
    switch (this.#role) {
      case 'node':
        if (name === 'contents') return this.#nodes.at(-1)!.node.children ? 'contents' : 'unknown';
        if (name !== 'extentinfo' && name !== 'extendedattributes') return 'field';
        return this.#hasDetails ? 'list' : 'unknown';
      case 'record':
        return 'field';
      case 'list':
        return name === 'extent' || name === 'xattr' ? 'record' : 'unknown';
      case 'contents':
        return name === 'file' || name === 'directory' ? 'node' : 'unknown';
      case 'index':
        if (name === 'directory') return 'node';
        return name === 'location' || name === 'previousgenerationlocation' ? 'record' : 'field';
      case undefined:
        if (name === 'ltfsindex') return 'index';
        throw malformed('It is not an index.');
      default:
        return 'unknown';
    }
  }

  #openNode(isFolder: boolean): void {
    if (++this.#count > MAX_ENTRIES) {
      throw pastLimit(`It has over ${plural(MAX_ENTRIES, 'entry', 'entries')}.`);
    }
    const node = newNode(isFolder);
    if (this.#hasDetails) {
      node.details = {
        extents: [],
        xattrs: undefined,
        sha256: undefined,
        isRewritten: false,
        isOpen: false,
      };
    }
    const parent = this.#nodes[this.#nodes.length - 1];
    if (parent) parent.node.children!.push(node);
    else if (this.#root) throw malformed('It has two root folders.');
    else this.#root = node;
    this.#nodes.push({
      node,
      hasName: false,
      hasLength: isFolder,
      modified: '',
      changed: '',
      backedUp: '',
      extentsEnd: 0,
    });
  }

  #setNodeField(open: OpenNode, name: string, text: string): void {
    const { node } = open;
    switch (name) {
      case 'name':
        node.name = detached(decodeNameText(text, this.#attributes));
        open.hasName = true;
        break;
      case 'length':
        if (!node.children) node.size = wholeNumber(text, name);
        open.hasLength = true;
        break;
      case 'readonly':
        node.isReadOnly = isTrue(text);
        break;
      case 'openforwrite':
        if (node.details) node.details.isOpen = isTrue(text);
        break;
      case 'modifytime':
        open.modified = text;
        break;
      case 'changetime':
        open.changed = text;
        break;
      case 'backuptime':
        open.backedUp = text;
        break;
      case 'fileuid':
        if (this.#keeper) this.#highestUid = Math.max(this.#highestUid, wholeNumber(text, name));
        break;
      case 'symlink':
        if (!node.children) node.symlink = detached(decodeNameText(text, this.#attributes));
    }
  }

  #closeNode({ node, hasName, hasLength, modified, changed, backedUp }: OpenNode): void {
    if (!hasName) throw malformed('An entry has no name.');
    if (!hasLength && node.symlink === undefined) throw malformed('A file has no length.');
    const { seconds, nanoseconds } = parseTime(modified);
    node.seconds = seconds;
    node.nanoseconds = nanoseconds;
    if (node.details)
      node.details.isRewritten = modified === changed && !!backedUp && changed > backedUp;
  }

  #setRecordField(name: string, text: string): void {
    if (name === 'value') this.#isBase64 = this.#attributes.type === 'base64';
    this.#record[name] = name === 'key' ? decodeNameText(text, this.#attributes) : text;
  }

  #address(): BlockAddress {
    const { partition = '', startblock } = this.#record;
    return { partition: partition.trim(), block: wholeNumber(startblock, 'startblock') };
  }

  #addExtent(open: OpenNode): void {
    const { fileoffset, byteoffset, bytecount } = this.#record;
    const { partition, block } = this.#address();
    const offset =
      fileoffset === undefined ? open.extentsEnd : wholeNumber(fileoffset, 'fileoffset');
    const length = wholeNumber(bytecount, 'bytecount');
    const skip = wholeNumber(byteoffset, 'byteoffset');
    if (fileoffset === undefined) this.#keeper?.addField('fileoffset', offset);
    open.extentsEnd = offset + length;
    if (length === 0) return;
    const details = open.node.details!;
    const extent = { partition, block, offset, skip, length };
    // A first `push` would make room for 17.
    if (details.extents.length === 0) details.extents = [extent];
    else details.extents.push(extent);
  }

  #addAttribute({ details }: LtfsNode): void {
    const { key, value = '' } = this.#record;
    if (key === undefined) throw malformed('An extended attribute has no key.');
    const text = this.#isBase64 ? fromBase64(value) : value;
    if (key === SHA256_KEY && /^\s*[0-9a-f]{64}\s*$/i.test(text)) {
      details!.sha256 = detached(text.trim().toLowerCase());
      return;
    }
    const bytes = this.#isBase64
      ? Uint8Array.from(text, (it) => it.charCodeAt(0))
      : encoder.encode(text);
    (details!.xattrs ??= new Map()).set(detached(key), bytes);
  }
}

function fromBase64(text: string): string {
  try {
    return atob(text);
  } catch {
    throw malformed('An extended attribute is not the base64 that it claims to be.');
  }
}
