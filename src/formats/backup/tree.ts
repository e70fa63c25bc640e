// All the files as they stood at a backup, and which backup of its chain holds each.
import { malformed } from '../errors.js';
import { encodeName } from '../tar/index.js';
import { countIn, type Fields, identityIn, layoutIn, parseFields } from './fields.js';
import { textIn } from './fields.js';
import type { ArchiveLayout, BackupIdentity } from './identity.js';
import { LineSplitter } from './lines.js';
import { type BackupOrigin, originIn, originLines } from './origin.js';
import { MAX_PAGE_BYTES, TreePage } from './tree-page.js';

export const ORIGIN_FILE = 'origin.jsonl';
export const CHAIN_FILE = 'chain.jsonl';
export const DELETED_FILE = 'deleted';
const PAGE_FOLDER = 'tree/';

/** Where a volume of a backup's archive was written. */
export interface VolumePlace {
  /** Tells its cartridge: the fingerprint of the first tape file there. */
  readonly start: string;
  readonly name?: string | undefined;
  readonly file: number;
}

export interface ChainLink extends BackupIdentity, ArchiveLayout {
  /** One for each of `volumes`. */
  readonly places: readonly VolumePlace[];
}

export interface BackupTree {
  readonly origin: BackupOrigin;
  /** From the full backup to this one. */
  readonly chain: readonly ChainLink[];
  /** In the chain's order. */
  readonly pages: readonly TreePage[];
}

const textOf = (lines: Iterable<string>): Uint8Array => encodeName(`${[...lines].join('\n')}\n`);

/** The members of an index that hold it, in their order. */
export function* treeMembers(tree: BackupTree): Generator<[path: string, bytes: Uint8Array]> {
  yield [ORIGIN_FILE, textOf(originLines(tree.origin))];
  const count = JSON.stringify({ pages: tree.pages.length });
  yield [CHAIN_FILE, textOf([count, ...tree.chain.map((link) => JSON.stringify(link))])];
  for (const [number, { bytes }] of tree.pages.entries()) yield [PAGE_FOLDER + number, bytes];
}

/** Gathers a tree from those members. Whatever is not as specified is a `TapeError`. */
export class TreeReader {
  origin: BackupOrigin | undefined;
  /** Without them, only the origin is read. */
  wantsPages = true;
  #chain: ChainLink[] = [];
  #pageCount: number | undefined;
  readonly #pages: TreePage[] = [];
  /** Used again for each page. */
  #gathered = new Uint8Array(0);
  #length = 0;
  #lines: Fields[] = [];
  readonly #splitter = new LineSplitter();

  take(member: string, data: Uint8Array): void {
    if (member === ORIGIN_FILE || member === CHAIN_FILE) {
      for (const line of this.#splitter.push(data)) this.#lines.push(parseFields(line));
    } else if (this.wantsPages && member.startsWith(PAGE_FOLDER)) {
      const end = this.#length + data.length;
      if (end > MAX_PAGE_BYTES) throw malformed('A page is too long.');
      if (end > this.#gathered.length) {
        const larger = new Uint8Array(2 * end);
        larger.set(this.#gathered);
        this.#gathered = larger;
      }
      this.#gathered.set(data, this.#length);
      this.#length = end;
    }
  }

  endMember(member: string): void {
    const [lines, length] = [this.#lines, this.#length];
    [this.#lines, this.#length] = [[], 0];
    if (member === ORIGIN_FILE) this.origin = originIn(lines);
    else if (member === CHAIN_FILE) {
      this.#pageCount = countIn(lines[0] ?? {}, 'pages');
      this.#chain = lines.slice(1).map(linkIn);
    } else if (length > 0) this.#addPage(this.#gathered.slice(0, length));
  }

  /** From the bytes of each member, in their order. The tree keeps those of its pages. */
  static of(id: string, [origin, chain, ...pages]: readonly Uint8Array[]): BackupTree {
    const reader = new TreeReader();
    for (const [member, bytes] of [
      [ORIGIN_FILE, origin],
      [CHAIN_FILE, chain],
    ] as const) {
      if (bytes) reader.take(member, bytes);
      reader.endMember(member);
    }
    for (const page of pages) reader.#addPage(page);
    return reader.finish(id);
  }

  #addPage(bytes: Uint8Array): void {
    const page = TreePage.decode(bytes);
    const isInOrder = page.backup >= (this.#pages.at(-1)?.backup ?? 0);
    if (!isInOrder || page.backup >= this.#chain.length) throw malformed('A page is out of place.');
    this.#pages.push(page);
  }

  /** `id` is the backup's whose tree it must be. */
  finish(id: string): BackupTree {
    const { origin } = this;
    if (!origin || this.#chain.at(-1)?.id !== id || this.#pages.length !== this.#pageCount) {
      throw malformed('Its tree is not whole.');
    }
    return { origin, chain: this.#chain, pages: this.#pages };
  }
}

function linkIn(fields: Fields): ChainLink {
  const layout = layoutIn(fields);
  const given: unknown[] = Array.isArray(fields.places) ? fields.places : [];
  if (given.length !== layout.volumes.length) throw malformed('It does not say where a backup is.');
  const places = (given.map(Object) as Fields[]).map((place) => ({
    start: textIn(place, 'start'),
    name: 'name' in place ? textIn(place, 'name') : undefined,
    file: countIn(place, 'file'),
  }));
  return { ...identityIn(fields), ...layout, places };
}
