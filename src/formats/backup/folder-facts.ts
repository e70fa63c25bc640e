// The rest of a folder's header, as the index repeats it. A restore of a few files would otherwise
// have to seek to each folder on their way.
import type { Entry } from '../entry.js';
import { type Fields, isCount } from './fields.js';

export type FolderFacts = Pick<
  Entry,
  'mode' | 'uid' | 'gid' | 'uname' | 'gname' | 'mtimeNanoseconds'
>;

const MAX_NAME_LENGTH = 256;

/** Undefined for all but folders, and for a folder whose header has more to say. */
export function folderFactsOf(entry: Entry): FolderFacts | undefined {
  const { type, acl, defaultAcl, xattrs, mode = 0o755, uid = 0, gid = 0 } = entry;
  if (type !== 'directory' || acl || defaultAcl || xattrs?.size) return undefined;
  const { uname, gname, mtimeNanoseconds } = entry;
  return folderFactsIn({ mode: mode & 0o7777, uid, gid, uname, gname, mtimeNanoseconds });
}

/** Undefined unless they are as specified. The header can then be read instead. */
export function folderFactsIn(value: unknown): FolderFacts | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  const { mode, uid, gid, uname, gname, mtimeNanoseconds } = value as Fields;
  const isSound =
    isCount(mode) &&
    mode <= 0o7777 &&
    isCount(uid) &&
    isCount(gid) &&
    isName(uname) &&
    isName(gname) &&
    (mtimeNanoseconds === undefined || (isCount(mtimeNanoseconds) && mtimeNanoseconds < 1e9));
  return isSound ? { mode, uid, gid, uname, gname, mtimeNanoseconds } : undefined;
}

function isName(value: unknown): value is string | undefined {
  return value === undefined || (typeof value === 'string' && value.length <= MAX_NAME_LENGTH);
}
