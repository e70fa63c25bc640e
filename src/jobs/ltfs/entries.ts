// An index's tree as the entries that other jobs deal in.
import { MiB } from '../../core/bytes.js';
import type { Entry, EntryType } from '../../formats/entry.js';
import { pastLimit } from '../../formats/errors.js';
import type { LtfsNode } from '../../formats/ltfs/index-model.js';
import { pathStep } from '../../formats/ltfs/names.js';
import { mtimeOf } from '../../formats/ltfs/times.js';
import type { Problem } from '../job.js';
import { numberedName } from '../paths/names.js';
import { renamed } from '../paths/portable-paths.js';

const MAX_PATH_TEXT = 1024 * MiB;
/** The reference implementation's own note on a link, which it does not show either. */
const HIDDEN_KEY = 'ltfs.vendor.IBM.prefixLength';
export const XATTR_PREFIX = 'user.';

export interface PlacedNode {
  readonly path: string;
  readonly node: LtfsNode;
}

/** Each folder before what it holds, and no path twice, whatever the index says. */
export function* walkTree(
  root: LtfsNode,
  report: (problem: Problem) => void,
): Generator<PlacedNode> {
  const open = [childrenOf('', root, report)];
  let pathText = 0;
  while (open.length > 0) {
    const { value, done } = open.at(-1)!.next();
    if (done) {
      open.pop();
      continue;
    }
    pathText += value.path.length;
    if (pathText > MAX_PATH_TEXT) throw pastLimit("The LTFS volume's paths add up to over 1 GiB.");
    yield value;
    if (value.node.children) open.push(childrenOf(`${value.path}/`, value.node, report));
  }
}

function* childrenOf(
  prefix: string,
  { children = [] }: LtfsNode,
  report: (problem: Problem) => void,
): Generator<PlacedNode, void> {
  const stated = new Set(children.map(({ name }) => name));
  const met = new Set<string>();
  let number = 1;
  for (const node of children) {
    const wanted = pathStep(node.name);
    let name = wanted;
    // A name that is made up must not be one that an entry further on has.
    while (met.has(name) || (name !== node.name && stated.has(name)))
      name = numberedName(wanted, ++number);
    met.add(name);
    if (name !== node.name) report(renamed(prefix + node.name, name, name !== wanted));
    yield { path: prefix + name, node };
  }
}

export function typeOf({ children, symlink }: LtfsNode): EntryType {
  return children ? 'directory' : symlink === undefined ? 'file' : 'symlink';
}

export const sizeOf = ({ symlink, size }: LtfsNode): number => (symlink === undefined ? size : 0);

export function listedEntry({ path, node }: PlacedNode): Entry {
  const [type, size, mtime] = [typeOf(node), sizeOf(node), mtimeOf(node)];
  return type === 'symlink'
    ? { path, type, size, mtime, linkTarget: node.symlink }
    : { path, type, size, mtime };
}

export function wholeEntry(placed: PlacedNode): Entry {
  const { isReadOnly, symlink, children, nanoseconds, details } = placed.node;
  const xattrs = [...(details?.xattrs ?? [])].filter(([key]) => key !== HIDDEN_KEY);
  return {
    ...listedEntry(placed),
    mtimeNanoseconds: nanoseconds,
    mode: isReadOnly && symlink === undefined ? (children ? 0o555 : 0o444) : undefined,
    xattrs:
      xattrs.length > 0
        ? new Map(xattrs.map(([key, value]) => [XATTR_PREFIX + key, value]))
        : undefined,
  };
}
