// Whether a program has a tape drive open through one of Linux's own device files.
import { closeSync, constants, openSync } from 'node:fs';
import { Obstacle } from './obstacle.js';
import { listFolder, readAttribute, readLink, type KernelUnit } from './sysfs.js';

/** st admits one opener at a time. sg refuses an exclusive one while it has any other. */
const TEST_FLAGS = {
  st: constants.O_RDONLY | constants.O_NONBLOCK,
  sg: constants.O_RDWR | constants.O_NONBLOCK | constants.O_EXCL,
};

/** Throws unless it can prove that none of the units is open. */
export function proveUnused(units: readonly KernelUnit[]): void {
  const paths = units.flatMap(({ nodes }) => [...nodes.st, ...nodes.sg, ...nodes.bsg]);
  const holder = findHolder(new Set(paths.map((name) => `/dev/${name}`)));
  if (holder) throw new Obstacle('in-use', holder);

  // /proc hides other users' files and other containers' programs, so ask the drivers too.
  for (const driver of ['st', 'sg'] as const) {
    if (readAttribute(`/sys/module/${driver}`, 'refcnt') === '0') continue;
    for (const { nodes } of units) {
      // Of st's files only those that begin with n do not rewind the tape when they are closed.
      const name = nodes[driver].find((each) => /^(nst|sg)\d+$/.test(each));
      if (name) tryOpening(`/dev/${name}`, TEST_FLAGS[driver]);
    }
  }
}

function tryOpening(path: string, flags: number): void {
  try {
    closeSync(openSync(path, flags));
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'EBUSY') throw new Obstacle('in-use', `another program has ${path} open`);
    const denied = code === 'EACCES' || code === 'EPERM';
    const detail = `${path} cannot be checked for other users (${code})`;
    throw new Obstacle(denied ? 'no-permission' : 'held-by-driver', detail);
  }
}

/** Names a process that has one of the files open, among those that this user may look at. */
export function findHolder(paths: ReadonlySet<string>): string | undefined {
  for (const pid of listFolder('/proc').filter((name) => /^\d+$/.test(name))) {
    for (const descriptor of listFolder(`/proc/${pid}/fd`)) {
      const path = readLink(`/proc/${pid}/fd/${descriptor}`);
      if (!path || !paths.has(path)) continue;
      return `${readAttribute(`/proc/${pid}`, 'comm') ?? 'a program'} (process ${pid}) has ${path} open`;
    }
  }
  return undefined;
}
