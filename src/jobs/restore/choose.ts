import { hasStatus, TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import type { TapeSession } from '../../drive/tape-session.js';
import { type ArchiveType, PLAIN_TAR } from '../../formats/readers.js';
import { describeContent, isSectionOf } from '../reading/content.js';
import { isBadBlock, noSuchFile, requireFileNumber, TapeFile } from '../reading/tape-file.js';
import { nearEnd, walk, walkFromBefore } from '../reading/walk.js';
import type { Reporter } from '../reporter.js';
import { BackupSections } from './backup-sections.js';
import type { BlockSource } from './block-source.js';

export interface ForeignArchive {
  readonly file: TapeFile;
  readonly type: ArchiveType;
}

/** A backup, or another program's archive. */
export type ChosenArchive = BackupSections | ForeignArchive;

/**
 * The archive in this tape file, or else the newest. Damage puts off only a plain restore.
 * `isPartial`: only some of its entries are wanted.
 */
export async function chooseArchive(
  source: BlockSource,
  number: number | undefined,
  reporter: Reporter,
  isPartial = false,
): Promise<ChosenArchive> {
  const { tape, purpose } = source;
  const salvages = purpose === 'salvage';
  try {
    return await (number === undefined
      ? chooseNewest(source, reporter, isPartial)
      : chooseFile(tape, number, reporter));
  } catch (error) {
    const isDamage = hasStatus(error, TapeStatus.DEVICE_DATA_ERROR) && source.readsOn;
    if (!isDamage && !(salvages && hasStatus(error, TapeStatus.INVALID_FORMAT))) throw error;
    if (number === undefined) {
      return chooseArchive(source, await lastCandidate(tape, reporter), reporter);
    }
    // Its start or its end is damaged, but headers may be found in between.
    const file = await TapeFile.open(tape, number, reporter.signal);
    if (!file) throw error;
    const type = await source.searchFormat(file);
    if (!type) {
      const message = `No archive's header was found near the start of tape file ${number}. It is searched as a tar.`;
      reporter.problem({ kind: 'damaged', message });
    }
    return { file, type: type ?? PLAIN_TAR };
  }
}

async function chooseFile(
  tape: TapeSession,
  number: number,
  reporter: Reporter,
): Promise<ChosenArchive> {
  requireFileNumber(number);
  let previous: TapeFile | undefined;
  let sections: BackupSections | undefined;
  let chosen: TapeFile | undefined;
  try {
    for await (const file of walkFromBefore(tape, reporter, number)) {
      const { content } = file;
      if (file.number === number) chosen = file;
      if (chosen && !sections && 'backup' in content) {
        sections = new BackupSections(content.backup);
        if (previous) sections.add(previous);
      }
      sections?.add(file);
      // The next file may be the index that tells what an unreadable one is.
      const looksFurther = file === chosen && file.isStartLost;
      if (sections ? sections.settled : chosen && !looksFurther) break;
      previous = file;
    }
  } catch (error) {
    // Its index is out of reach, but the archive can be read up to the damage.
    if (!chosen || !isBadBlock(error)) throw error;
  }
  if (!chosen) throw noSuchFile(number);
  const { content } = chosen;
  if (content.kind === 'unreadable' && sections?.archive?.file !== chosen) throw content.error;
  const isOurs = 'backup' in content || sections?.archive?.file === chosen;
  if (sections?.first && isOurs) return sections;
  const type = await chosen.archiveType();
  if (type) return { file: chosen, type };
  throw new TapeError(
    TapeStatus.INVALID_FORMAT,
    `Tape file ${number} is not a tar archive, nor any other that can be restored: ${describeContent(content)}.`,
    {
      remedy:
        'Save it raw, and open that with a program that knows its format. If its start is damaged, try salvage.',
    },
  );
}

/** The last archive on the tape, whole or not. It never passes over a file that might be one. */
async function chooseNewest(
  { tape, purpose }: BlockSource,
  reporter: Reporter,
  isPartial: boolean,
): Promise<ChosenArchive> {
  const search = purpose === 'salvage';
  let newest: Newest;
  try {
    const { from, tabled } = await nearEnd(tape, reporter, { onlyLast: true });
    // Each entry is checked against the index, so a few need no seek to the archive's start.
    const trusted = isPartial && purpose === 'restore' && tabled?.hasAddresses ? tabled : undefined;
    const first = tabled ? tabled.index.number - 1 : from;
    newest = await findNewest(walk(tape, reporter, first, trusted), search);
    if (!newest.choice && first > 0) newest = await findNewest(walk(tape, reporter), search);
  } catch (error) {
    if (!isBadBlock(error)) throw error;
    newest = { unreadable: error };
  }
  const { choice, unreadable, other, hasLtfsLabel } = newest;
  if (unreadable) {
    const { message, status, sense } = unreadable;
    const remedy =
      status === TapeStatus.KEY_NEEDED
        ? 'Give that key, or name an older tape file.'
        : 'List the tape, and name the tape file that you want.';
    throw new TapeError(status, `The newest archive cannot be told. ${message}`, {
      sense,
      remedy,
    });
  }
  if (!choice && hasLtfsLabel) {
    throw new TapeError(TapeStatus.NOT_FOUND, 'This is only one partition of an LTFS volume.', {
      remedy: 'Both are read together. An image needs its .partition1 file beside it.',
    });
  }
  if (!choice) {
    throw new TapeError(
      TapeStatus.NOT_FOUND,
      'There is no backup or archive to restore on this tape.',
      {
        remedy: 'List the tape to see what it holds.',
      },
    );
  }
  if (other) reporter.problem({ kind: 'unsupported', message: other });
  return choice;
}

interface Newest {
  choice?: ChosenArchive;
  /** Of a later file. */
  unreadable?: TapeError;
  /** Names a later file that is no archive. */
  other?: string;
  hasLtfsLabel?: boolean;
}

async function findNewest(files: AsyncIterable<TapeFile>, search: boolean): Promise<Newest> {
  let newest: Newest = {};
  let previous: TapeFile | undefined;
  for await (const file of files) {
    const { content } = file;
    const current = newest.choice instanceof BackupSections ? newest.choice : undefined;
    if (content.kind === 'empty') current?.add(file);
    const type = content.kind === 'foreign' ? await file.archiveType({ search }) : undefined;
    if (content.kind === 'section') {
      const goesOn = current && !current.settled && isSectionOf(content, current.backup.id);
      const sections = goesOn ? current : new BackupSections(content.backup);
      if (!goesOn && previous) sections.add(previous);
      sections.add(file);
      // An index with no archive before it is nothing to restore.
      if (sections.archive || content.offset > 0) newest = { choice: sections };
      else newest.other = passedOver(file);
    } else if (type) {
      newest = { choice: { file, type } };
    } else if (content.kind === 'unreadable') {
      // In its index's place, it makes that backup show as incomplete: nothing is hidden.
      const isIndexPlace = current && current.archive?.file === previous;
      if (!isIndexPlace) newest.unreadable = content.error;
    } else if (content.kind !== 'empty') {
      const isLabel = content.kind === 'foreign' && content.identification.labelled;
      if (!isLabel) newest.other = passedOver(file);
      else newest.hasLtfsLabel ||= content.identification.format === 'ltfs';
    }
    previous = file;
  }
  return newest;
}

/** The last tape file within reach that is an archive, or is too damaged to tell. */
async function lastCandidate(tape: TapeSession, reporter: Reporter): Promise<number> {
  let candidate = 0;
  let last = 0;
  let isIndexNext = false;
  try {
    for await (const file of walk(tape, reporter)) {
      const { content } = file;
      const isOurs = content.kind === 'section' && content.part === 'archive';
      const mayBeOne = content.kind === 'unreadable' && !isIndexNext;
      last = file.number;
      if (isOurs || mayBeOne || (content.kind === 'foreign' && (await file.archiveType())))
        candidate = last;
      isIndexNext = isOurs;
    }
  } catch (error) {
    if (!hasStatus(error, TapeStatus.DEVICE_DATA_ERROR)) throw error;
    const message = `The tape cannot be followed past tape file ${last}, so a newer archive may be out of reach.`;
    reporter.problem({ kind: 'damaged', message });
  }
  return candidate;
}

function passedOver({ number, content }: TapeFile): string {
  return `Tape file ${number} is newer, but is not an archive to restore: ${describeContent(content)}.`;
}
