import type { TapeSession } from '../../drive/tape-session.js';
import type { CartridgeTable } from '../../formats/backup/cartridge-table.js';
import { mayEndSet } from '../../formats/backup/index-parser.js';
import type { Reporter } from '../reporter.js';
import type { Content } from './content.js';
import { fingerprintOf } from './fingerprint.js';
import { findLastTable, type TableSearch } from './last-table.js';
import type { TabledFiles } from './tabled-files.js';
import { isBadBlock, TapeFile } from './tape-file.js';

/** The most tape files that one backup puts on a cartridge, and a second closing filemark. */
const LAST_FILES = 4;

/**
 * Each tape file from `from` to the end of data. The caller may move the tape in between. Those
 * that `tabled` knows are given without a visit.
 */
export async function* walk(
  tape: TapeSession,
  reporter: Reporter,
  from = 0,
  tabled?: TabledFiles,
): AsyncGenerator<TapeFile, void> {
  // It starts one file early, because only a label can say what the file after it is.
  const first = tabled?.get(from) ? from : Math.max(0, from - 1);
  for await (const file of walkOn(tape, reporter, first, undefined, tabled)) {
    if (file.number >= from) yield file;
  }
}

/** From the file before `number`. It spares the seek to the one before that, where it can. */
export async function* walkFromBefore(
  tape: TapeSession,
  reporter: Reporter,
  number: number,
): AsyncGenerator<TapeFile, void> {
  let before: TapeFile | undefined;
  for await (const file of walkOn(tape, reporter, Math.max(0, number - 1))) {
    if (file.number < number) {
      before = file;
      continue;
    }
    // An index may follow the rest of an archive from another cartridge, which its label tells.
    const isUntold = before && before.number > 0 && before.content.kind !== 'section';
    if (isUntold && mayEndSet(file.head)) {
      return yield* walk(tape, reporter, number - 1);
    }
    yield* before ? [before, file] : [file];
    before = undefined;
  }
}

/** `previous` is what the file before `from` is, where that is known. */
async function* walkOn(
  tape: TapeSession,
  reporter: Reporter,
  from: number,
  previous?: Content,
  tabled?: TabledFiles,
): AsyncGenerator<TapeFile, void> {
  for (let number = from; ; number++) {
    reporter.progress({ phase: 'positioning', file: number });
    const file =
      tabled?.get(number) ?? (await TapeFile.open(tape, number, reporter.signal, previous));
    if (!file) return;
    yield file;
    if (file.ending === 'end-of-data') return;
    previous = file.content;
  }
}

/** Every tape file, in the fewest moves: after the first backup's start, by the last table. */
export async function* walkByTable(
  tape: TapeSession,
  reporter: Reporter,
): AsyncGenerator<TapeFile, void> {
  let start: string | undefined;
  for await (const file of walkOn(tape, reporter, 0)) {
    const { number, content } = file;
    if (number === 0) start = fingerprintOf(file);
    yield file;
    if (content.kind !== 'section' || content.offset > 0 || file.ending === 'end-of-data') continue;
    const fits = (table: CartridgeTable): boolean => {
      const row = table.backups.find((it) => it.file === number);
      const isSame = row?.id === content.backup.id && row.blockSize === file.firstBlockLength;
      return (table.start ?? start) === start && (!row || isSame);
    };
    const { tabled } = await nearEnd(tape, reporter, { fits }).catch((error: unknown) => {
      // The walk goes as far as the damage allows.
      if (!isBadBlock(error) || tape.interrupted) throw error;
      return { tabled: undefined };
    });
    return yield* walkOn(tape, reporter, number + 1, content, tabled);
  }
}

/** Where to start a walk that need only see the end of the tape. */
export interface NearEnd {
  /** Without a table: 0 unless the drive can count. */
  readonly from: number;
  readonly tabled: TabledFiles | undefined;
}

export async function nearEnd(
  tape: TapeSession,
  reporter: Reporter,
  search: Omit<TableSearch, 'signal'> = {},
): Promise<NearEnd> {
  const { signal } = reporter;
  reporter.progress({ phase: 'positioning', file: undefined });
  await tape.seekEnd({ signal });
  const { file } = tape.position;
  const tabled = (file ?? 2) < 2 ? undefined : await findLastTable(tape, { ...search, signal });
  return { from: Math.max(0, (file ?? tabled?.index.number ?? 0) - LAST_FILES), tabled };
}
