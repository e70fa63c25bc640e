// Sorts the paths of a list into trees, so that each is stored once, with the folders above it.
import { lstatSync } from 'node:fs';
import { isAbsolute, resolve } from 'node:path';
import { otherReadings } from '../../formats/list-file.js';
import { tidyPath } from '../../jobs/backup/exclusion.js';
import { confine, isConfined, plainPath } from './confined-path.js';
import { withSlashes } from './file-filter.js';
import { onDisk } from './system.js';

export interface ListedPath {
  readonly typed: string;
  /** The list has it, and not only something in it. */
  isWhole: boolean;
  readonly children: Map<string, ListedPath>;
}

/** What is to lie at the top of the archive. Either all lines are confined paths, or none. */
export function treesOf(lines: readonly string[]): ListedPath[] {
  const here = newNode('.');
  const elsewhere = newNode(isConfined(lines[0] ?? '') ? confine('') : '');
  for (const line of lines) {
    if (isConfined(line)) add(elsewhere, withSlashes(plainPath(line)));
    if (isConfined(line) || line === '') continue;
    const path = tidyPath(withSlashes(meantBy(line)));
    const isBelow = !isAbsolute(path) && !path.split('/').includes('..');
    if (isBelow) add(here, path);
    else add(elsewhere, withSlashes(resolve(path)));
  }
  let common = elsewhere;
  while (!common.isWhole && common.children.size === 1)
    [common] = [...common.children.values()] as [ListedPath];
  return [here, common].flatMap((top) => (top.isWhole ? top : [...top.children.values()]));
}

function add(top: ListedPath, path: string): void {
  let node = top;
  for (const name of path.split('/')) {
    if (name === '') continue;
    const isFirst = plainPath(node.typed) === '' && process.platform === 'win32';
    const child = node.children.get(name) ?? newNode(node.typed + (isFirst ? name : `/${name}`));
    node.children.set(name, child);
    node = child;
  }
  node.isWhole = true;
}

function newNode(typed: string): ListedPath {
  return { typed, isWhole: false, children: new Map() };
}

/** An exact name wins. macOS decomposes accents. */
function meantBy(line: string): string {
  const others = otherReadings(line).flatMap((it) => [
    it,
    it.normalize('NFC'),
    it.normalize('NFD'),
  ]);
  const guesses = new Set([line, ...others]);
  return (guesses.size > 1 && [...guesses].find(exists)) || line;
}

function exists(path: string): boolean {
  try {
    return lstatSync(onDisk(path), { throwIfNoEntry: false }) !== undefined;
  } catch {
    return false;
  }
}
