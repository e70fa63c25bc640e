import type { TapeSession } from '../../drive/tape-session.js';
import type { Reporter } from '../reporter.js';
import type { Content } from './content.js';
import { TapeFile } from './tape-file.js';

/** The most tape files that one backup puts on a cartridge, and a second closing filemark. */
const LAST_FILES = 4;

/** Each tape file from `from` to the end of data. The caller may move the tape in between. */
export async function* walk(
  tape: TapeSession,
  reporter: Reporter,
  from = 0,
): AsyncGenerator<TapeFile, void> {
  let previous: Content | undefined;
  // It starts one file early, because only a label can say what the file after it is.
  for (let number = Math.max(0, from - 1); ; number++) {
    reporter.progress({ phase: 'positioning', file: number });
    const file = await TapeFile.open(tape, number, reporter.signal, previous);
    if (!file) return;
    if (number >= from) yield file;
    if (file.ending === 'end-of-data') return;
    previous = file.content;
  }
}

/** Where to start a walk that need only see the end of the tape: 0 unless the drive can count. */
export async function nearEnd(tape: TapeSession, reporter: Reporter): Promise<number> {
  reporter.progress({ phase: 'positioning', file: undefined });
  await tape.seekEnd({ signal: reporter.signal });
  return Math.max(0, (tape.position.file ?? 0) - LAST_FILES);
}
