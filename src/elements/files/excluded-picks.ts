import type { SourceChoice } from '../../application/job-host.js';
import { CACHE_SIGNATURE, CACHE_TAG, exclusionBy } from '../../jobs/backup/exclusion.js';
import { parentOf } from '../../jobs/paths/parts.js';
import { yieldToBrowser } from '../browser/yield-to-browser.js';
import { type Pick as Picked, type PickedItem, pickOf } from './picks.js';

/** The picks without what the patterns and cache tags leave out. */
export async function withoutExcluded(
  picks: readonly Picked[],
  { exclude = [], excludeCaches }: Pick<SourceChoice, 'exclude' | 'excludeCaches'>,
): Promise<Picked[]> {
  const excludes = exclusionBy(exclude);
  const kept: Picked[] = [];
  for (const { name, isFolder, items } of picks) {
    const caches = new Set(excludeCaches ? await cachesAmong(items) : []);
    const gone = new Set<string>();
    const rest: PickedItem[] = [];
    for (const item of items) {
      const { path, file } = item;
      const parent = parentOf(path);
      const isCached = path !== '' && caches.has(parent) && path !== `${parent}/${CACHE_TAG}`;
      if (gone.has(parent) || isCached || excludes(name + path, () => !file)) gone.add(path);
      else rest.push(item);
      await yieldToBrowser();
    }
    if (rest.length > 0) kept.push(await pickOf(name, isFolder, rest));
  }
  return kept;
}

async function cachesAmong(items: readonly PickedItem[]): Promise<string[]> {
  const folders: string[] = [];
  for (const { path, file } of items) {
    if (!file || !path.endsWith(`/${CACHE_TAG}`)) continue;
    const start = await file
      .slice(0, CACHE_SIGNATURE.length)
      .text()
      .catch(() => '');
    if (start === CACHE_SIGNATURE) folders.push(parentOf(path));
  }
  return folders;
}
