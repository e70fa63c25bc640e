import { hasWildcards, wildcardMatcher, withoutEscapes } from '../../core/wildcards.js';
import type { Entry } from '../../formats/entry.js';
import { namesAlong, parentOf } from '../paths/parts.js';

type Named = Pick<Entry, 'path' | 'type' | 'linkTarget'>;
/** For each file, the hard links that are to get its data, in their order. */
type Links = Map<string, string[]>;

interface Pattern {
  readonly fits: (path: string) => boolean;
  readonly found: Set<string>;
}

/**
 * Which entries a restore takes. A hard link holds no data, so if its file is not restored, that
 * file's data goes under the first such link's name. Where that shows too late, it takes another pass.
 * So do wildcards, where the entries are not known beforehand: a name that matches exactly wins.
 */
export class Selection {
  /** What was asked for, by its plain form. Undefined for everything. */
  readonly #asked: Map<string, string> | undefined;
  readonly #matched = new Set<string>();
  /** The folders that hold what was asked for. */
  readonly #onTheWay = new Set<string>();
  /** Stored paths that Unicode counts as equal to one that was asked for, by their normal form. */
  readonly #spellings = new Map<string, Set<string>>();
  /** For what was asked for with wildcards: the stored paths that fit. */
  readonly #patterns = new Map<string, Pattern>();
  /** What earlier passes took, with all that is inside. */
  readonly #taken = new Set<string>();
  /** What this pass takes, with all that is inside. Undefined for everything. */
  #wanted: ReadonlySet<string> | undefined;
  #links: Links = new Map();
  #laterLinks: Links = new Map();
  /** For each file that has arrived in a link's place, that link. */
  readonly #standIns = new Map<string, string>();
  #isPlanned = false;
  #arePatternsSettled = false;

  constructor(paths: readonly string[] = []) {
    if (paths.length === 0) return;
    this.#asked = new Map(paths.map((path) => [plain(path), path]));
    this.#want(this.#asked.keys());
    for (const key of this.#asked.keys()) {
      if (!isAscii(key)) this.#spellings.set(key.normalize(), new Set());
      const isPattern = hasWildcards(key) || withoutEscapes(key) !== key;
      if (isPattern) this.#patterns.set(key, { fits: matcherOf(key), found: new Set() });
    }
  }

  get isEverything(): boolean {
    return this.#asked === undefined;
  }

  get unmatched(): string[] {
    return [...(this.#asked ?? [])]
      .filter(([key]) => !this.#matched.has(key))
      .map(([, path]) => path);
  }

  /** With all the entries known beforehand, one pass over the archive is nearly always enough. */
  plan(entries: Iterable<Named>): void {
    this.#isPlanned = true;
    if (!this.#wanted) return;
    if (this.#spellings.size + this.#patterns.size > 0) {
      for (const { path } of entries) this.#includes(path);
      this.#want([...this.#wanted, ...this.#takeOtherSpellings()]);
    }
    for (const entry of entries) {
      if (this.#includes(entry.path) && this.#lacksFile(entry)) addLink(this.#links, entry);
    }
  }

  /** Whether anything is left for another pass. If so, it now takes only that. */
  startNextPass(): boolean {
    const spellings = this.#laterLinks.size > 0 ? [] : this.#takeOtherSpellings();
    if (this.#laterLinks.size === 0 && spellings.length === 0) return false;
    for (const key of this.#wanted ?? []) this.#taken.add(key);
    this.#want(spellings);
    this.#links = this.#laterLinks;
    this.#laterLinks = new Map();
    this.#standIns.clear();
    this.#isPlanned = spellings.length === 0;
    return true;
  }

  /** For a hard link whose file the target did not take. */
  deferLink(link: Named): void {
    addLink(this.#laterLinks, link);
  }

  /** For what the archive lacks: whether it was asked for, or holds something that was. */
  concerns(path: string | undefined): boolean {
    if (path === undefined || this.includes(path) || this.isOnTheWay(path)) return true;
    return [...this.#patterns.values()].some(({ fits }) => fits(path));
  }

  includes(path: string): boolean {
    return this.#includes(path, false);
  }

  isOnTheWay(folder: string): boolean {
    return this.#onTheWay.size > 0 && this.#onTheWay.has(plain(folder));
  }

  needs({ path, type, linkTarget = '' }: Named): boolean {
    if (this.#includes(path) || this.#links.has(path)) return true;
    return type === 'hardlink' && this.#links.has(linkTarget);
  }

  /** What to make of an entry, if anything. */
  admit(entry: Entry): Entry | undefined {
    const { path, type, linkTarget = '' } = entry;
    const isIncluded = this.#includes(path);
    const waiting = type === 'hardlink' ? this.#links.get(linkTarget) : undefined;
    if (waiting?.[0] === path) {
      waiting.shift();
      const standIn = this.#standIns.get(linkTarget);
      // The target will say that there is nothing to link to.
      if (standIn === undefined) return entry;
      return standIn === path ? undefined : { ...entry, linkTarget: standIn };
    }
    if (isIncluded) {
      if (this.#isPlanned || !this.#lacksFile(entry)) return entry;
      return void this.deferLink(entry);
    }
    // An archive may hold several versions of a file. A link means the last one before it.
    const standIn = this.#links.get(path)?.[0];
    if (standIn === undefined) return undefined;
    this.#standIns.set(path, standIn);
    return { ...entry, path: standIn };
  }

  #want(keys: Iterable<string>): void {
    this.#wanted = new Set(keys);
    for (let key of this.#wanted) while (key !== '') this.#onTheWay.add((key = parentOf(key)));
  }

  /** For the paths that nothing has matched exactly. */
  #takeOtherSpellings(): string[] {
    const found: string[] = [];
    for (const key of this.#asked?.keys() ?? []) {
      const spellings = this.#spellings.get(key.normalize());
      const others = spellings?.size ? spellings : this.#patterns.get(key)?.found;
      if (this.#matched.has(key)) this.#patterns.delete(key);
      else if (others?.size) {
        this.#matched.add(key);
        for (const other of others) found.push(other);
      }
    }
    this.#arePatternsSettled = true;
    return found;
  }

  /** Whether it is a hard link to a file that was not asked for. */
  #lacksFile({ type, linkTarget = '' }: Named): boolean {
    return type === 'hardlink' && !this.#includes(linkTarget, false);
  }

  #includes(path: string, isEntry = true): boolean {
    if (!this.#wanted) return true;
    const maySpellOtherwise = isEntry && this.#spellings.size > 0 && !isAscii(path);
    if (isEntry && !this.#arePatternsSettled && this.#patterns.size > 0) this.#tryPatterns(path);
    let isIncluded = false;
    for (let key = plain(path); ; key = parentOf(key)) {
      if (this.#taken.has(key)) return false;
      if (this.#wanted.has(key)) {
        isIncluded = true;
        if (isEntry) this.#matched.add(key);
      }
      if (maySpellOtherwise && !isIncluded) this.#spellings.get(key.normalize())?.add(key);
      if (key === '') return isIncluded;
    }
  }

  /** Notes the outermost of the path and its folders that fits each pattern. */
  #tryPatterns(path: string): void {
    const keys: string[] = [];
    for (let key = plain(path); key !== ''; key = parentOf(key)) keys.push(key);
    for (const [asked, { fits, found }] of this.#patterns) {
      const key = this.#matched.has(asked) ? undefined : keys.findLast(fits);
      if (key !== undefined) found.add(key);
    }
  }
}

/** A name that is no valid pattern, such as `[z-a]`, may still be a file's. */
function matcherOf(pattern: string): (path: string) => boolean {
  try {
    return wildcardMatcher([pattern]);
  } catch {
    return () => false;
  }
}

function addLink(links: Links, { path, linkTarget = '' }: Named): void {
  const paths = links.get(linkTarget);
  if (paths) paths.push(path);
  else links.set(linkTarget, [path]);
}

const isAscii = (text: string): boolean => !/[^\0-\x7f]/.test(text);

/** So that `a/b`, `./a/b/` and `/a/b` are the same. */
function plain(path: string): string {
  if (!/(^|\/)\.?(\/|$)/.test(path)) return path;
  return namesAlong(path).join('/');
}
