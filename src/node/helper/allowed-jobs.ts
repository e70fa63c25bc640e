// The jobs that a client may start in the helper, and their options. What is not here is refused,
// so that no new option can reach past the offered folders unseen.
import { Fields } from '../../application/catalogue/record-fields.js';
import type { JobDescription, JobType } from '../../application/job-types.js';
import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import type { OfferedFolders } from './offered-folders.js';

type Check = (job: Fields, name: string, folders: OfferedFolders) => unknown;

const isText = (value: unknown): boolean => typeof value === 'string';
const optional =
  (check: Check): Check =>
  (job, name, folders) =>
    job.with(name) && check(job, name, folders);

const flag = optional((job, name) => job.flag(name));
const count = optional((job, name) => job.count(name));
const text = optional((job, name) => job.text(name));
const texts = optional((job, name) => job.every(name, 'texts', isText));
const place: Check = (job, name, folders) => folders.admit(job.text(name));
const sources: Check = (job, name, folders) => {
  const paths = job.every<string>(name, 'paths', isText);
  if (paths.length === 0 && !job.with('listedPaths')) {
    throw invalid('Name a file or folder to back up.');
  }
  return paths.map((path) => folders.admitExisting(path));
};
const list = optional((job, name, folders) =>
  folders.admitList(job.every<string>(name, 'paths', isText)),
);

const BACKUP = {
  ...{ paths: sources, exclude: texts, excludeCaches: flag, oneFileSystem: flag },
  ...{ label: text, cartridgeName: text, verify: flag, overwrite: flag, blockSize: count },
  ...{ listedPaths: list, indexEvery: count, incremental: flag },
};
const CHOOSING = { label: text, at: text, generation: count, partition: count, encoding: text };
const READING = { ...CHOOSING, file: count };
const RESTORING = { ...READING, to: place, paths: texts, replace: flag, delete: flag };

const ALLOWED_JOBS: Partial<Record<JobType, Record<string, Check>>> = {
  backup: BACKUP,
  'dry-run': BACKUP,
  list: CHOOSING,
  restore: RESTORING,
  salvage: RESTORING,
  verify: READING,
  // Never where the backup came from, which a tape may say is anywhere.
  compare: { ...READING, with: place, paths: texts },
  'verify-cartridge': { encoding: text },
  image: { path: place, salvage: flag },
  'ltfs-format': { label: text, serial: text, blockSize: count },
  'ltfs-check': {},
  'ltfs-repair': {},
  'ltfs-generations': {},
  erase: { long: flag },
};

const invalid = (message: string): TapeError =>
  new TapeError(TapeStatus.INVALID_PARAMETER, message);

/** Gives the job with real paths in it, or throws. */
export function admitJob(
  request: Record<string, unknown>,
  folders: OfferedFolders,
): JobDescription {
  const { type, ...options } = request;
  if (typeof type !== 'string' || !Object.hasOwn(ALLOWED_JOBS, type)) {
    throw invalid(`A job's type must be one of: ${Object.keys(ALLOWED_JOBS).join(', ')}.`);
  }
  const checks = Object.entries({ ...ALLOWED_JOBS[type as JobType], eject: flag, keyLabel: text });
  const names = checks.map(([name]) => name);
  const stray = Object.keys(options).find((name) => !names.includes(name));
  if (stray !== undefined) {
    throw invalid(
      `A ${type} job in the helper has no option "${stray}". It has: ${names.join(', ')}.`,
    );
  }
  const fields = new Fields(options);
  const admitted = checks.map(([name, check]) => [name, check(fields, name, folders)]);
  return { type, ...Object.fromEntries(admitted) } as JobDescription;
}
