import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import type { TapeSession } from '../../drive/tape-session.js';
import { describeContent, isPieceOf } from '../reading/content.js';
import { foreignTarForm } from '../reading/read-tar.js';
import { isBadBlock, noSuchFile, requireFileNumber, type TapeFile } from '../reading/tape-file.js';
import { nearEnd, walk } from '../reading/walk.js';
import type { Reporter } from '../reporter.js';
import { Pieces } from './pieces.js';

/** A backup, or another program's archive. */
export type Choice = Pieces | TapeFile;

export async function chooseFile(
  tape: TapeSession,
  number: number,
  reporter: Reporter,
): Promise<Choice> {
  requireFileNumber(number);
  let previous: TapeFile | undefined;
  let pieces: Pieces | undefined;
  let chosen: TapeFile | undefined;
  try {
    for await (const file of walk(tape, reporter, Math.max(0, number - 1))) {
      const { content } = file;
      if (file.number === number) chosen = file;
      if (chosen && !pieces && 'backup' in content) {
        pieces = new Pieces(content.backup);
        if (previous) pieces.add(previous);
      }
      pieces?.add(file);
      // The next file may be the index that tells what an unreadable one is.
      const looksFurther = file === chosen && content.kind === 'unreadable';
      if (pieces ? pieces.settled : chosen && !looksFurther) break;
      previous = file;
    }
  } catch (error) {
    // Its index is out of reach, but the archive can be read up to the damage.
    if (!chosen || !isBadBlock(error)) throw error;
  }
  if (!chosen) throw noSuchFile(number);
  const { content } = chosen;
  if (content.kind === 'unreadable' && pieces?.archive?.file !== chosen) throw content.error;
  if (pieces?.first) return pieces;
  if (foreignTarForm(chosen)) return chosen;
  throw new TapeError(
    TapeStatus.INVALID_FORMAT,
    `Tape file ${number} is not a tar archive: ${describeContent(content)}.`,
    { remedy: 'Save it raw, and open that with a program that knows its format.' },
  );
}

/** The last archive on the tape, whole or not. It never passes over a file that might be one. */
export async function chooseNewest(tape: TapeSession, reporter: Reporter): Promise<Choice> {
  let newest: Newest;
  try {
    const from = await nearEnd(tape, reporter);
    newest = await findNewest(tape, reporter, from);
    if (!newest.choice && from > 0) newest = await findNewest(tape, reporter, 0);
  } catch (error) {
    if (!isBadBlock(error)) throw error;
    newest = { unreadable: error };
  }
  const { choice, unreadable, other } = newest;
  if (unreadable) {
    const { message, status, sense } = unreadable;
    throw new TapeError(status, `The newest archive cannot be told. ${message}`, {
      sense,
      remedy: 'List the tape, and name the tape file that you want.',
    });
  }
  if (!choice) {
    throw new TapeError(TapeStatus.NOT_FOUND, 'There is no backup or tar archive on this tape.', {
      remedy: 'List the tape to see what it holds.',
    });
  }
  if (other) reporter.problem({ kind: 'unsupported', message: other });
  return choice;
}

interface Newest {
  choice?: Choice;
  /** Of a later file. */
  unreadable?: TapeError;
  /** Names a later file that is no tar archive. */
  other?: string;
}

async function findNewest(tape: TapeSession, reporter: Reporter, from: number): Promise<Newest> {
  let newest: Newest = {};
  let previous: TapeFile | undefined;
  for await (const file of walk(tape, reporter, from)) {
    const { content } = file;
    const current = newest.choice instanceof Pieces ? newest.choice : undefined;
    if (content.kind === 'piece') {
      const goesOn = current && !current.settled && isPieceOf(content, current.backup.id);
      const pieces = goesOn ? current : new Pieces(content.backup);
      if (!goesOn && previous) pieces.add(previous);
      pieces.add(file);
      // An index with no archive before it is nothing to restore.
      if (pieces.archive || content.offset > 0) newest = { choice: pieces };
      else newest.other = passedOver(file);
    } else if (foreignTarForm(file)) {
      newest = { choice: file };
    } else if (content.kind === 'unreadable') {
      // In its index's place, it makes that backup show as incomplete: nothing is hidden.
      const isIndexPlace = current && current.archive?.file === previous;
      if (!isIndexPlace) newest.unreadable = content.error;
    } else if (content.kind !== 'empty') {
      const isLabel = content.kind === 'foreign' && content.identification.labelled;
      if (!isLabel) newest.other = passedOver(file);
    }
    previous = file;
  }
  return newest;
}

function passedOver({ number, content }: TapeFile): string {
  return `Tape file ${number} is newer, but is not an archive to restore: ${describeContent(content)}.`;
}
