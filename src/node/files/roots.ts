import { accessSync, constants, lstatSync, realpathSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { decodeName } from '../../formats/tar/index.js';
import type { Problem } from '../../jobs/job.js';
import { numberedName } from '../../jobs/paths/index.js';
import { isConfined, plainPath } from './confined-path.js';
import { type ListedPath, treesOf } from './listed-paths.js';
import { fileError, isMissing, onDisk, reasonOf } from './system.js';
import { listFolder, type Root } from './walk.js';
import { expandWildcards } from './windows.js';

type Report = (problem: Problem) => void;
type Top = Root & { readonly listed?: ListedPath };

/** Where each path that the user named is, and the name that it gets in the archive. */
export function findRoots(
  paths: readonly string[],
  report: Report,
  listedPaths: readonly string[] = [],
): Root[] {
  if (paths.length + listedPaths.length === 0) {
    throw new TapeError(TapeStatus.INVALID_PARAMETER, 'Name a file or folder to back up.');
  }
  const tops: Top[] = [
    ...paths.flatMap(expandWildcards).flatMap(namedRoots),
    ...treesOf(listedPaths).flatMap((listed) => listedTops(listed, report)),
  ];
  const wanted = new Set(tops.map(({ path }) => path));
  const seen = new Set<string>();
  const lastNumber = new Map<string, number>();
  const roots: Root[] = [];
  for (const { listed, ...top } of tops) {
    const { disk, path } = top;
    if (seen.has(`${path}/${disk}`)) continue;
    if (listed?.isWhole !== false) seen.add(`${path}/${disk}`);
    let number = (lastNumber.get(path) ?? 0) + 1;
    while (number > 1 && wanted.has(numberedName(path, number))) number++;
    lastNumber.set(path, number);
    const name = number > 1 ? numberedName(path, number) : path;
    if (name !== path) {
      const message = `Another path has the same last name, so it is stored as "${name}".`;
      report({ kind: 'renamed', path: plainPath(disk), message });
    }
    roots.push(withListed({ ...top, path: name }, listed, report));
  }
  return roots;
}

function namedRoots(typed: string): Root[] {
  try {
    const stats = (isConfined(typed) ? lstatSync : statSync)(onDisk(typed), {
      throwIfNoEntry: false,
    });
    if (stats && !stats.isFile() && !stats.isDirectory() && !stats.isSymbolicLink()) {
      const what = stats.isFIFO() ? 'pipe' : stats.isSocket() ? 'socket' : 'device';
      const message = `"${plainPath(typed)}" cannot be backed up: it is a ${what}, and a backup would hold none of its data.`;
      const remedy = 'Save its data to a file first, or append it as it is with `write`.';
      throw new TapeError(TapeStatus.FILE_ERROR, message, { remedy });
    }
    if (isConfined(typed)) return rootsAt(typed, plainPath(typed));
    const disk = resolved(typed);
    accessSync(onDisk(disk), constants.R_OK);
    return rootsAt(disk, typed);
  } catch (error) {
    throw fileError(`"${plainPath(typed)}" cannot be backed up`, error);
  }
}

function rootsAt(disk: string, typed: string): Root[] {
  const name = ['', '.', '..'].includes(basename(typed))
    ? basename(plainPath(disk))
    : basename(typed);
  if (name !== '') return [{ disk, path: name, typed }];
  // The top of a file system has no name to store its entries under.
  return listFolder(disk).names.map((path) => ({
    disk: disk + path,
    path,
    typed: `${typed}/${path}`,
    parent: disk,
  }));
}

function listedTops(listed: ListedPath, report: Report): Top[] {
  const typed = plainPath(listed.typed) ? listed.typed : `${listed.typed}/`;
  const disk = locate(typed, basename(typed), report);
  const roots = disk === undefined ? [] : rootsAt(disk, plainPath(typed));
  return roots.map((root) => ({ ...root, isListed: true, ...(!root.parent && { listed }) }));
}

/** A folder that is listed whole has all that is listed in it, save what lies behind a link. */
function withListed(root: Root, listed: ListedPath | undefined, report: Report): Root {
  if (!listed) return root;
  if (listed.isWhole) {
    checkCovered(root, listed, report);
    return root;
  }
  const only = [...listed.children.keys()].sort().flatMap((name) => {
    const child = listed.children.get(name)!;
    const path = `${root.path}/${name}`;
    const disk = locate(child.typed, path, report);
    if (disk === undefined) return [];
    return withListed({ disk, path, typed: plainPath(child.typed), isListed: true }, child, report);
  });
  return { ...root, only };
}

function checkCovered(
  folder: Pick<Root, 'disk' | 'path'>,
  listed: ListedPath,
  report: Report,
): void {
  for (const [name, child] of listed.children) {
    const place = { disk: `${folder.disk}/${name}`, path: `${folder.path}/${name}` };
    try {
      const isLink = lstatSync(onDisk(place.disk)).isSymbolicLink();
      if (isLink && child.children.size > 0)
        throw new Error('what is listed in it lies behind a link');
      checkCovered(place, child, report);
    } catch (error) {
      report(notFound(place.path, error));
    }
  }
}

function locate(typed: string, path: string, report: Report): string | undefined {
  try {
    return resolved(typed);
  } catch (error) {
    return void report(notFound(path, error));
  }
}

function notFound(path: string, error: unknown): Problem {
  const message = `The list names it, but it cannot be backed up: ${reasonOf(error)}.`;
  return { kind: isMissing(error) ? 'vanished' : 'unreadable', path, message };
}

/** Whoever names a link wants what it leads to. A confined path has been resolved already. */
function resolved(typed: string): string {
  if (isConfined(typed)) return lstatSync(onDisk(typed)) && typed;
  try {
    return decodeName(realpathSync.native(onDisk(typed), 'buffer'));
  } catch (error) {
    if (!isMissing(error) || !lstatSync(onDisk(typed)).isSymbolicLink()) throw error;
    throw Object.assign(new Error('it is a link that leads nowhere'), { code: 'ENOENT' });
  }
}
