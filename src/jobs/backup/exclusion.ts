// What a user's patterns leave out of a backup, for any source.
import { wildcardMatcher } from '../../core/wildcards.js';
import { namesAlong } from '../paths/parts.js';

/** A folder with this file, which starts with these words, holds a cache: bford.info/cachedir. */
export const CACHE_TAG = 'CACHEDIR.TAG';
export const CACHE_SIGNATURE = 'Signature: 8a477f597d28d172789f06886806bc55';

/** `path` is the one in the archive. `aliases` gives its others: as it was typed, and absolute. */
export type Exclusion = (
  path: string,
  isFolder: () => boolean,
  aliases?: () => readonly string[],
) => boolean;

const ANCHORED = /^(\.{0,2}|[a-z]:)\//i;

export function exclusionBy(patterns: readonly string[]): Exclusion {
  const matchesAny = matcherOf(patterns.filter((it) => !it.endsWith('/')));
  const matchesFolder = matcherOf(patterns.filter((it) => it.endsWith('/')));
  return (path, isFolder, aliases) =>
    matchesAny(path, aliases) || (matchesFolder(path, aliases) && isFolder());
}

function matcherOf(given: string[]): (path: string, aliases?: () => readonly string[]) => boolean {
  if (given.length === 0) return () => false;
  const anchored = given.filter((it) => ANCHORED.test(it)).map(tidyPath);
  const floating = given.filter((it) => !ANCHORED.test(it)).map(tidyPath);
  // Tried on the typed path, `*tmp*` would exclude all of a backup of /tmp/photos.
  const withFolders = floating.filter((it) => it.includes('/'));
  const matchesWhole = wildcardMatcher(anchored);
  const matchesPath = wildcardMatcher(floating, { atAnyDepth: true });
  const matchesTyped = wildcardMatcher(withFolders, { atAnyDepth: true });
  const needsAliases = anchored.length + withFolders.length > 0;
  return (path, aliases) => {
    if (matchesPath(path) || (anchored.length > 0 && matchesWhole(path))) return true;
    const others = (needsAliases && aliases?.()) || [];
    return others.some(matchesWhole) || (others.length > 0 && matchesTyped(others[0]!));
  };
}

/** Without doubled or closing slashes, or `.` as a name. */
export function tidyPath(path: string): string {
  return (path.startsWith('/') ? '/' : '') + namesAlong(path).join('/');
}
