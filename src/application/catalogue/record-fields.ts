// Checks records that come from a file, from the disk or from a helper's client.
import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { isCount } from '../../formats/backup/fields.js';
import { ENTRY_TYPES } from '../../formats/backup/entry-table.js';
import type { Cartridge, CataloguedBackup, CataloguedEntry } from './records.js';
import type {
  ArchiveFacts,
  CataloguedCartridge,
  Loss,
  Sighting,
  StoredEntries,
} from './records.js';

export const PAGE_ID = /^[0-9a-z]{1,13}-[0-9a-z]{1,13}$/;
const MAX_VOLUMES = 10_000;

const isRange = (value: unknown): boolean =>
  Array.isArray(value) && value.length === 2 && value.every(isCount);
const isTime = (value: unknown): boolean =>
  typeof value === 'string' &&
  /^\d{4}-\d\d-\d\d[T ].*(Z|[+-]\d\d:?\d\d)$/.test(value) &&
  !Number.isNaN(Date.parse(value));

/** One object, which knows its own place for the sake of messages. */
export class Fields {
  readonly #object: Record<string, unknown>;
  readonly #place: string;

  constructor(value: unknown, place = '') {
    this.#object = Object(value) as Record<string, unknown>;
    this.#place = place;
  }

  get<T>(name: string, kind: string, test: (value: unknown) => boolean): T {
    const value = this.#object[name];
    if (test(value)) return value as T;
    throw new TapeError(TapeStatus.INVALID_FORMAT, `${this.#place}${name} is not ${kind}`);
  }

  /** Undefined where the field is absent, so that `?.` can read one that is optional. */
  with(name: string): this | undefined {
    return (this.#object[name] ?? undefined) === undefined ? undefined : this;
  }

  text(name: string): string {
    return this.get(name, 'text', (value) => typeof value === 'string');
  }

  flag(name: string): boolean {
    return this.get(name, 'true or false', (value) => typeof value === 'boolean');
  }

  count(name: string): number {
    return this.get(name, 'a whole number', isCount);
  }

  time(name: string): string {
    return new Date(this.get(name, 'a time such as 2025-01-31T12:00:00Z', isTime)).toISOString();
  }

  object(name: string): Fields {
    return new Fields(this.#object[name], `${this.#place}${name}.`);
  }

  every<T>(name: string, kind: string, test: (item: unknown) => boolean): T[] {
    return this.get(
      name,
      `a list of ${kind}`,
      (value) => Array.isArray(value) && value.every(test),
    );
  }

  list<T>(name: string, read: (item: Fields) => T): T[] {
    return this.get<unknown[]>(name, 'a list', Array.isArray).map((item, at) =>
      read(new Fields(item, `${this.#place}${name}[${at}].`)),
    );
  }
}

export function entryIn(entry: Fields): CataloguedEntry {
  const isType = (value: unknown): boolean => (ENTRY_TYPES as unknown[]).includes(value);
  return {
    path: entry.text('path'),
    type: entry.with('type')?.get('type', `one of ${ENTRY_TYPES.join(', ')}`, isType),
    size: entry.count('size'),
    mtime: entry.with('mtime')?.get('mtime', 'a number', Number.isFinite),
    linkTarget: entry.with('linkTarget')?.text('linkTarget'),
    changed: entry.with('changed')?.flag('changed'),
  };
}

function backupIn(backup: Fields): CataloguedBackup {
  const volumeIn = (name: string, least: number): number =>
    backup.get(
      name,
      `from ${least} to ${MAX_VOLUMES}`,
      (n) => isCount(n) && n >= least && n <= MAX_VOLUMES,
    );
  const volume = volumeIn('volume', 1);
  return {
    id: backup.text('id'),
    label: backup.text('label'),
    time: backup.time('time').replace('.000', ''),
    volume,
    volumeCount: backup.with('volumeCount') && volumeIn('volumeCount', volume),
    volumeEntries: backup.with('volumeEntries')?.every('volumeEntries', 'ranges', isRange),
    base: backup.with('base')?.text('base'),
  };
}

function archiveIn(archive: Fields): ArchiveFacts {
  return {
    number: archive.count('number'),
    title: archive.text('title'),
    fingerprint: archive.with('fingerprint')?.text('fingerprint'),
    backup: archive.with('backup') && backupIn(archive.object('backup')),
    incomplete: archive.with('incomplete')?.flag('incomplete'),
    verifiedAt: archive.with('verifiedAt')?.time('verifiedAt'),
    failedAt: archive.with('failedAt')?.time('failedAt'),
  };
}

function pagesIn(archive: Fields): StoredEntries {
  const isPageId = (id: unknown): boolean => typeof id === 'string' && PAGE_ID.test(id);
  const tree = archive.with('tree')?.object('tree');
  return {
    tree: tree && {
      paths: tree.text('paths'),
      serial: tree.count('serial'),
      pages: tree.every('pages', 'page ids', isPageId),
    },
    pages: archive.every('pages', 'page ids', isPageId),
    fileCount: archive.count('fileCount'),
  };
}

export function cartridgeIn<Contents>(
  tape: Fields,
  contentsIn: (archive: Fields) => Contents,
): Cartridge<Contents> {
  return {
    id: tape.text('id'),
    name: tape.text('name'),
    namedAt: tape.with('namedAt')?.time('namedAt'),
    nameOnTape: tape.with('nameOnTape')?.text('nameOnTape'),
    medium: tape.text('medium'),
    start: tape.with('start')?.text('start'),
    seenAt: tape.time('seenAt'),
    complete: tape.flag('complete'),
    erased: tape.with('erased')?.flag('erased'),
    archives: tape.list('archives', (it) => ({ ...archiveIn(it), ...contentsIn(it) })),
  };
}

export const storedCartridgeIn = (tape: Fields): CataloguedCartridge => cartridgeIn(tape, pagesIn);

export function sightingIn(sighting: Fields): Sighting {
  return {
    id: sighting.with('id')?.text('id'),
    start: sighting.with('start')?.text('start'),
    nameOnTape: sighting.with('nameOnTape')?.text('nameOnTape'),
    otherName: sighting.with('otherName')?.text('otherName'),
    medium: sighting.text('medium'),
    from: sighting.count('from'),
    to: sighting.with('to')?.count('to'),
    archives: sighting.list('archives', (it) => ({ ...archiveIn(it), ...pagesIn(it) })),
  };
}

export function lossIn(loss: Fields): Loss {
  return {
    chip: loss.with('chip')?.text('chip'),
    files: loss.list('files', (file) => ({
      number: file.count('number'),
      fingerprint: file.with('fingerprint')?.text('fingerprint'),
    })),
  };
}
