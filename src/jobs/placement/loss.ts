import { hasStatus, TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { plural } from '../../core/text.js';
import type { TapeSession } from '../../drive/tape-session.js';
import type { Confirmation, JobOptions, LostFile } from '../job.js';
import { describeContent } from '../reading/content.js';
import { isBadBlock } from '../reading/tape-file.js';
import { walk } from '../reading/walk.js';
import { Reporter } from '../reporter.js';

const MOST_NAMED = 10;

/**
 * What a write, a mark or an erase would destroy where the tape stands, or undefined if that is
 * proved to be the end of data. It reads ahead only if it can put the tape back, and then does.
 */
export async function describeLoss(
  tape: TapeSession,
  options: JobOptions = {},
): Promise<Confirmation | undefined> {
  const { signal } = options;
  const { atEndOfData, file, block } = tape.position;
  if (atEndOfData) return undefined;
  if (file === undefined || block === undefined) {
    const message =
      'The place where the tape stands is not known to be the end of its data. This will destroy ' +
      'every backup and file from there to the end of the cartridge.';
    return { action: 'destroy', message, files: [] };
  }
  if (await isAtEndOfData(tape, signal)) return undefined;
  const loss = await surveyLoss(tape, file, block, new Reporter(options));
  if (!(await tape.seek({ file, block }, { signal }))) {
    throw new TapeError(
      TapeStatus.POSITION_UNKNOWN,
      'The tape could not be put back in its place.',
    );
  }
  return loss;
}

/** Proves it by a read, which moves the tape only if it is not. */
export async function isAtEndOfData(
  tape: TapeSession,
  signal: AbortSignal | undefined,
): Promise<boolean> {
  try {
    return (await tape.readBlock({ signal })).kind === 'end-of-data';
  } catch (error) {
    if (isUnreadable(error)) return false;
    throw error;
  }
}

async function surveyLoss(
  tape: TapeSession,
  from: number,
  block: number,
  reporter: Reporter,
): Promise<Confirmation> {
  const files: LostFile[] = [];
  const named: string[] = [];
  let unread = false;
  try {
    for await (const { number, content } of walk(tape, reporter, from)) {
      const isPart = number === from && block > 0;
      const description = describeContent(content) + (isPart ? `, from block ${block} on` : '');
      files.push({ number, description });
      const isIndex = content.kind === 'piece' && content.part === 'index';
      if (number === from || !(isIndex || content.kind === 'empty')) {
        named.push(`${description} (file ${number})`);
      }
    }
  } catch (error) {
    if (!isUnreadable(error)) throw error;
    unread = true;
  }
  const items = named.slice(0, MOST_NAMED);
  if (named.length > MOST_NAMED) items.push(`${named.length - MOST_NAMED} more`);
  if (unread || items.length === 0) items.push('whatever lies in the part that cannot be read');
  const count = `${unread ? 'at least ' : ''}${plural(files.length, 'tape file')}`;
  return { action: 'destroy', message: `This will destroy ${count}: ${items.join('; ')}.`, files };
}

function isUnreadable(error: unknown): boolean {
  return isBadBlock(error) || hasStatus(error, TapeStatus.UNRECOGNIZED_MEDIA);
}
