// Whole folders on disk. Node's own calls for these take neither raw names nor confined paths.
import * as fs from 'node:fs';
import { decodeName } from '../../formats/tar/index.js';
import { parentOf } from '../../jobs/paths/parts.js';
import { codeOf, isMissing, onDisk, onDiskFollowed } from './system.js';

export function lstatOf(path: string): fs.Stats | undefined {
  try {
    return fs.lstatSync(onDisk(path));
  } catch (error) {
    if (isMissing(error) || codeOf(error) === 'ENAMETOOLONG') return undefined;
    throw error;
  }
}

export function namesIn(folder: string): string[] {
  return fs.readdirSync(onDiskFollowed(folder), 'buffer').map(decodeName);
}

export function makeWritable(folder: string, mode = fs.lstatSync(onDisk(folder)).mode): void {
  if ((mode & 0o700) !== 0o700) fs.chmodSync(onDiskFollowed(folder), (mode & 0o7777) | 0o700);
}

/** It follows no link, and enters no other file system. Gives false if it had to spare something. */
export function removeTree(
  path: string,
  spare: (path: string) => boolean,
  device = lstatOf(parentOf(path))?.dev,
): boolean {
  if (spare(path)) return false;
  const stats = fs.lstatSync(onDisk(path));
  if (!stats.isDirectory()) {
    fs.unlinkSync(onDisk(path));
    return true;
  }
  if (stats.dev !== device) throw new Error('another file system is mounted in it');
  makeWritable(path, stats.mode);
  const isEmpty = namesIn(path)
    .map((name) => removeTree(`${path}/${name}`, spare, device))
    .every(Boolean);
  if (isEmpty) fs.rmdirSync(onDisk(path));
  return isEmpty;
}

/** Its files become hard links, which cost no room and keep every attribute. */
export function copyTree(
  from: string,
  to: string,
  onFolder: (from: string, to: string) => void,
): void {
  const stats = fs.lstatSync(onDisk(from));
  if (stats.isDirectory()) {
    fs.mkdirSync(onDisk(to), 0o700);
    onFolder(from, to);
    for (const name of namesIn(from)) copyTree(`${from}/${name}`, `${to}/${name}`, onFolder);
  } else if (stats.isSymbolicLink())
    fs.symlinkSync(fs.readlinkSync(onDisk(from), 'buffer'), onDisk(to));
  else if (stats.isFile()) fs.linkSync(onDisk(from), onDisk(to));
  else return;
  if (stats.isFile()) return;
  if (process.geteuid?.() === 0) fs.lchownSync(onDisk(to), stats.uid, stats.gid);
  if (stats.isDirectory()) fs.chmodSync(onDisk(to), stats.mode & 0o7777);
  fs.lutimesSync(onDisk(to), stats.atime, stats.mtime);
}
