import type { Entry } from '../../formats/entry.js';

type Named = Pick<Entry, 'path' | 'type' | 'linkTarget'>;

/**
 * Which entries a restore takes. A hard link holds no data, so if its file is not among them, that
 * file is restored in the first such link's place.
 */
export class Selection {
  /** What was asked for, by its plain form. Undefined for everything. */
  readonly #asked: Map<string, string> | undefined;
  readonly #matched = new Set<string>();
  /** For each file that only links have asked for, the link whose name it takes. */
  readonly #standIns = new Map<string, string>();
  readonly #arrived = new Set<string>();
  #isPlanned = false;
  #linksOnly = false;

  constructor(paths: readonly string[] = []) {
    const asked = new Map(paths.map((path) => [plain(path), path]));
    this.#asked = asked.size > 0 ? asked : undefined;
  }

  get isEverything(): boolean {
    return this.#asked === undefined;
  }

  get unmatched(): string[] {
    return [...(this.#asked ?? [])]
      .filter(([key]) => !this.#matched.has(key))
      .map(([, path]) => path);
  }

  /** With all the entries known beforehand, one pass over the archive is enough. */
  plan(entries: Iterable<Named>): void {
    this.#isPlanned = true;
    if (this.isEverything) return;
    for (const entry of entries) if (this.#includes(entry.path)) this.#noteLink(entry);
  }

  /** Without a plan: whether links were met after their files had gone by. It now takes only them. */
  startSecondPass(): boolean {
    if (this.#isPlanned || this.#standIns.size === 0) return false;
    this.#isPlanned = this.#linksOnly = true;
    return true;
  }

  needs(path: string): boolean {
    return this.#includes(path) || this.#standIns.has(path);
  }

  /** What to make of an entry, if anything. */
  admit(entry: Entry): Entry | undefined {
    const { path, linkTarget = '' } = entry;
    if (!this.#includes(path)) {
      const standIn = this.#isPlanned ? this.#standIns.get(path) : undefined;
      if (standIn === undefined) return undefined;
      this.#arrived.add(path);
      return { ...entry, path: standIn };
    }
    const standIn = this.#noteLink(entry);
    if (standIn === undefined) return this.#linksOnly ? undefined : entry;
    if (!this.#isPlanned) return undefined;
    // The target will say that there is nothing to link to.
    if (!this.#arrived.has(linkTarget)) return entry;
    return standIn === path ? undefined : { ...entry, linkTarget: standIn };
  }

  /** For a hard link to a file that was not asked for, gives the name that this file will have. */
  #noteLink({ path, type, linkTarget = '' }: Named): string | undefined {
    if (type !== 'hardlink' || this.#includes(linkTarget, false)) return undefined;
    if (!this.#standIns.has(linkTarget)) this.#standIns.set(linkTarget, path);
    return this.#standIns.get(linkTarget);
  }

  #includes(path: string, isEntry = true): boolean {
    if (!this.#asked) return true;
    let isIncluded = false;
    for (let key = plain(path); ; key = key.slice(0, Math.max(0, key.lastIndexOf('/')))) {
      if (this.#asked.has(key)) {
        isIncluded = true;
        if (isEntry) this.#matched.add(key);
      }
      if (key === '') return isIncluded;
    }
  }
}

/** So that `a/b`, `./a/b/` and `/a/b` are the same. */
function plain(path: string): string {
  if (!/(^|\/)\.?(\/|$)/.test(path)) return path;
  return path
    .split('/')
    .filter((name) => name !== '' && name !== '.')
    .join('/');
}
