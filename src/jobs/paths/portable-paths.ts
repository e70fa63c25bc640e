import type { Entry } from '../../formats/entry.js';
import type { Problem } from '../job.js';
import { fittedName, foldedName, numberedName, portableName } from './names.js';
import { AbsolutePaths, safeParts } from './safe-path.js';

interface Folder {
  readonly parts: readonly string[];
  readonly folders: Map<string, Folder>;
  /** Each folded name that is in use, with the last number tried for it. */
  readonly taken: Map<string, number>;
}

/**
 * Gives each entry a path that is safe, legal and its own on any system. For a target that cannot
 * ask its file system: a zip file, or a folder chosen in a browser.
 */
export class PortablePaths {
  readonly #root = newFolder([]);
  readonly #absolute = new AbsolutePaths();
  readonly #report: (problem: Problem) => void;

  constructor(report: (problem: Problem) => void) {
    this.#report = report;
  }

  /** The names along the entry's path in the target, or undefined if it has no place there. */
  place({ path, type }: Pick<Entry, 'path' | 'type'>): readonly string[] | undefined {
    const parts = safeParts(path);
    if (!Array.isArray(parts)) return void this.#report(parts);
    const notice = this.#absolute.notice(path);
    if (notice) this.#report(notice);
    const name = type === 'directory' ? undefined : (parts.pop() ?? '');
    if (name === '') return void this.#report({ kind: 'unsafe-path', path, message: NO_NAME });

    let folder = this.#root;
    for (const [depth, part] of parts.entries()) {
      let child = folder.folders.get(part);
      if (!child) {
        child = newFolder(this.#claim(folder, part, () => parts.slice(0, depth + 1).join('/')));
        folder.folders.set(part, child);
      }
      folder = child;
    }
    if (name !== undefined) return this.#claim(folder, name, () => path);
    return parts.length > 0 ? folder.parts : undefined;
  }

  #claim({ parts, taken }: Folder, wanted: string, pathOnTape: () => string): string[] {
    const legal = fittedName(portableName(wanted));
    const key = foldedName(legal);
    let name = legal;
    while (taken.has(foldedName(name))) {
      const number = taken.get(key)! + 1;
      taken.set(key, number);
      name = numberedName(legal, number);
    }
    taken.set(foldedName(name), 1);
    if (name !== wanted) this.#report(renamed(pathOnTape(), name, name !== legal));
    return [...parts, name];
  }
}

export const NO_NAME = 'It was left out, because it has no name.';

export function renamed(path: string, name: string, collides: boolean): Problem {
  const why = collides ? 'Another entry has taken its name' : 'The target cannot use its name';
  return { kind: 'renamed', path, message: `${why}, so it is restored as "${name}".` };
}

function newFolder(parts: readonly string[]): Folder {
  return { parts, folders: new Map(), taken: new Map() };
}
