import { expect, test } from 'vitest';
import { folderFactsIn } from '../../src/formats/backup/folder-facts.js';
import { backup, type Entry, restore } from '../../src/jobs/index.js';
import { loaded, memoryTarget, sourceOf } from '../support/jobs.js';

const FILLER = new Uint8Array(9e6);
const OWNED = {
  type: 'directory' as const,
  mode: 0o2750,
  uid: 3_000_000,
  gid: 7,
  uname: 'zoë',
  gname: 'staff',
  mtime: 1e9 + 0.5,
  mtimeNanoseconds: 500_000_001,
};

/** The folders lie too far apart to be read through. */
async function restoreOne(inner: Partial<Entry>, { describes = true } = {}) {
  const { drive, device } = await loaded({}, { profile: 'lto', logCommands: true });
  const files = { a: OWNED, 'a/1': FILLER, 'a/b': { ...OWNED, ...inner }, 'a/b/1': FILLER };
  await backup(drive, sourceOf({ ...files, 'a/b/wanted': 'text' }));
  const described: Record<string, Entry> = {};
  const describeFolder = (entry: Entry): void => void (described[entry.path] = entry);
  const target = { ...memoryTarget().target, ...(describes && { describeFolder }) };
  device.log.length = 0;
  expect((await restore(drive, target, { paths: ['a/b/wanted'] })).entries).toBe(1);
  return { described, moves: device.log.filter(({ name }) => /^(LOCATE|SPACE)/.test(name)).length };
}

test('the index describes the folders, so that a restore does not seek to them', async () => {
  const { described, moves } = await restoreOne({});
  expect(described).toMatchObject({ a: OWNED, 'a/b': OWNED });
  expect(moves).toBe((await restoreOne({}, { describes: false })).moves);
});

test.each([
  { acl: 'user::rwx,user:9:r-x,group::r-x,mask::r-x,other::---' },
  { defaultAcl: 'user::rwx,group::r-x,other::---' },
  { xattrs: new Map([['user.note', Uint8Array.of(1)]]) },
])('a folder that has more is read from its header: %o', async (more) => {
  const { described, moves } = await restoreOne(more);
  expect(described['a/b']).toMatchObject({ ...OWNED, ...more });
  expect(moves).toBe((await restoreOne(more, { describes: false })).moves + 1);
});

test.each([
  { mode: 0o10000 },
  { mode: undefined },
  { uid: -1 },
  { gid: '0' },
  { uname: 5 },
  { gname: 'x'.repeat(257) },
  { mtimeNanoseconds: 1e9 },
])('facts that are not as specified are not used: %j', (wrong) => {
  const sound = { mode: 0o700, uid: 0, gid: 0 };
  expect(folderFactsIn(sound)).toEqual(sound);
  expect(folderFactsIn({ ...sound, ...wrong })).toBeUndefined();
});
