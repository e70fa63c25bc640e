import { hasStatus, TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import type { TapeSession } from '../../drive/tape-session.js';
import type { ArchiveType } from '../../formats/readers.js';
import { type Candidate, isChoosing, parseMoment, pick } from '../reading/backup-choice.js';
import { mayBeCutShort } from '../reading/backup-choice.js';
import { ArchivePass } from '../reading/read-archive.js';
import type { TapeFile } from '../reading/tape-file.js';
import { walkByTable } from '../reading/walk.js';
import type { Reporter } from '../reporter.js';
import type { VerifyOptions } from './types.js';

interface Unreadable {
  readonly number: number;
  readonly error: TapeError;
}

interface ChosenFile {
  /** Undefined for the newest. */
  readonly number: number | undefined;
  /** Of the backup that must be found there. */
  readonly id?: string;
}

/** The tape file that the options name, by its number, label or time. */
export async function findChosenFile(
  tape: TapeSession,
  reporter: Reporter,
  options: VerifyOptions,
): Promise<ChosenFile> {
  if (!isChoosing(options)) return { number: options.file };
  if (options.file !== undefined) {
    const message = 'Choose a backup by its tape file, or by its label and time, but not both.';
    throw new TapeError(TapeStatus.INVALID_PARAMETER, message);
  }
  if (options.at !== undefined) parseMoment(options.at);
  const candidates = new Map<string | number, Candidate & ChosenFile & { number: number }>();
  const unreadable: Unreadable[] = [];
  let volumeName: string | undefined;
  for await (const file of walkByTable(tape, reporter)) {
    const { number, content } = file;
    if (content.kind === 'section') {
      const { id, label, time } = content.backup;
      // The index has the whole label, where the archive's header may have only its start.
      const isCut = mayBeCutShort(label) && options.label?.startsWith(label);
      const whole = isCut && content.part === 'archive' ? options.label : label;
      candidates.set(id, { number: candidates.get(id)?.number ?? number, id, label: whole, time });
    } else if (content.kind === 'foreign') {
      const { identification } = content;
      if (identification.labelled) volumeName ??= identification.volumeName;
      const type = await file.archiveType();
      const own = type && (await labelOf(type, file, reporter));
      if (type) candidates.set(number, { number, label: own ?? volumeName });
    } else if (content.kind === 'unreadable') {
      unreadable.push({ number, error: content.error });
    }
  }
  const warnOf = ({ number, error }: Unreadable): void => {
    const message = `Tape file ${number} may be the backup that was asked for. ${error.message}`;
    reporter.problem({ kind: 'damaged', message });
  };
  try {
    const chosen = pick([...candidates.values()], options);
    const { number } = chosen;
    // The last with a label is taken, so only a time could have chosen an earlier file.
    unreadable.filter((it) => it.number > number || options.at !== undefined).forEach(warnOf);
    return chosen;
  } catch (error) {
    unreadable.forEach(warnOf);
    const locked = unreadable.findLast((it) => hasStatus(it.error, TapeStatus.KEY_NEEDED));
    throw locked?.error ?? error;
  }
}

/** What another program's archive calls itself at its start, as with `tar -V`. */
async function labelOf(
  type: ArchiveType,
  file: TapeFile,
  { signal }: Reporter,
): Promise<string | undefined> {
  const pass = new ArchivePass(type, { signal });
  await pass.read(file.blocks(0, 1), { take() {}, problem() {} });
  return pass.facts.label;
}
