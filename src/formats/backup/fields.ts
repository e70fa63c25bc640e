// Checked access to JSON that came from a tape.
import { malformed } from '../errors.js';
import { TAR_BLOCK } from '../tar/layout.js';
import { type ArchiveLayout, type BackupIdentity, isBackupId } from './identity.js';

/** A backup gets the lowest version whose readers would not misread it. */
export const FormatVersion = { FIRST: 1, SPARSE: 2, INCREMENTAL: 2 } as const;
const LATEST_VERSION = 2;

export type Fields = Readonly<Record<string, unknown>>;

export function parseFields(text: string): Fields {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    throw malformed('A line is not JSON.');
  }
  if (typeof value !== 'object' || value === null) throw malformed('A line is not a JSON object.');
  return value as Fields;
}

export function isCount(value: unknown): value is number {
  return Number.isSafeInteger(value) && (value as number) >= 0;
}

export function countIn(fields: Fields, name: string): number {
  const value = fields[name];
  if (!isCount(value)) throw malformed(`The field "${name}" is not a count.`);
  return value;
}

export function textIn(fields: Fields, name: string): string {
  const value = fields[name];
  if (typeof value !== 'string') throw malformed(`The field "${name}" is not text.`);
  return value;
}

export function optional<T>(
  read: (fields: Fields, name: string) => T,
  fields: Fields,
  name: string,
): T | undefined {
  return fields[name] === undefined ? undefined : read(fields, name);
}

export function identityIn(fields: Fields): BackupIdentity {
  const id = textIn(fields, 'id');
  const time = textIn(fields, 'time');
  if (!isBackupId(id)) throw malformed('The field "id" is not the id of a backup.');
  if (!/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ$/.test(time) || Number.isNaN(Date.parse(time))) {
    throw malformed('The field "time" is not a time.');
  }
  return { id, label: textIn(fields, 'label'), time };
}

export function requireKnownVersion(fields: Fields): void {
  const version = countIn(fields, 'version');
  if (version >= FormatVersion.FIRST && version <= LATEST_VERSION) return;
  throw malformed(
    `It has format version ${version}, and this release reads versions up to ${LATEST_VERSION}.`,
  );
}

export function layoutIn(fields: Fields): ArchiveLayout {
  const length = countIn(fields, 'length');
  const blockSize = countIn(fields, 'blockSize');
  if (blockSize === 0 || blockSize % TAR_BLOCK !== 0 || length % blockSize !== 0) {
    throw malformed('Its length and block size do not agree.');
  }
  const volumes: unknown[] = Array.isArray(fields.volumes) ? fields.volumes : [];
  if (volumes[0] !== 0 || !volumes.every(isCount)) throw malformed('It does not list its volumes.');
  const isStart = (offset: number, at: number): boolean =>
    offset % blockSize === 0 && offset < length && offset > (volumes[at - 1] ?? -1);
  if (!volumes.every(isStart)) throw malformed('Its volumes are out of order.');
  return { length, blockSize, volumes };
}
