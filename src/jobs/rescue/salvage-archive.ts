import { hasStatus } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import type { TapeDrive } from '../../drive/tape-drive.js';
import type { TapeSession } from '../../drive/tape-session.js';
import { nameDecoder } from '../../formats/tar/index.js';
import type { EntryTable } from '../format/entry-table.js';
import { incompleteBackup, readIndex } from '../reading/read-index.js';
import { Reporter } from '../reporter.js';
import { Checker } from '../restore/checker.js';
import { chooseFile, chooseNewest } from '../restore/choose.js';
import { Extractor } from '../restore/extractor.js';
import { Pieces } from '../restore/pieces.js';
import { Selection } from '../restore/selection.js';
import type { RestoreTarget } from '../restore/target.js';
import { createDefaultSha256 } from '../sha256.js';
import { salvageBlocks } from './salvage-file.js';
import { TarSalvager } from './tar-salvager.js';
import type { SalvageArchiveOptions, SalvageArchiveReport } from './types.js';

interface Archive {
  readonly file: number;
  /** How many of its bytes are on earlier volumes. */
  readonly offset: number;
  readonly isBackup: boolean;
  readonly entries?: EntryTable | undefined;
}

/** Restores what can still be read of a backup or a tar archive, on the cartridge that is loaded. */
export function salvageArchive(
  drive: TapeDrive,
  target: RestoreTarget,
  options: SalvageArchiveOptions = {},
): Promise<SalvageArchiveReport> {
  return drive.exclusive((tape) => salvage(tape, target, options), options);
}

async function salvage(
  tape: TapeSession,
  target: RestoreTarget,
  options: SalvageArchiveOptions,
): Promise<SalvageArchiveReport> {
  const { signal, createSha256 = createDefaultSha256 } = options;
  // Refuses an unknown encoding before the tape moves.
  nameDecoder(options.encoding);
  const reporter = new Reporter(options);
  const { file, offset, isBackup, entries } = await findArchive(tape, options.file, reporter);
  const selection = new Selection(options.paths);
  selection.plan(entries ?? []);
  const extractor = new Extractor(target, selection, reporter, createSha256);
  const checker = (extractor.checker = entries && new Checker(entries, true));
  const encoding = isBackup ? undefined : options.encoding;
  const salvager = new TarSalvager(extractor, { offset, encoding, entries, signal });

  await target.begin(reporter.problem);
  let gaps;
  try {
    ({ gaps } = await salvageBlocks(tape, file, salvager, reporter));
    await salvager.finish();
  } catch (error) {
    // The first failure is the one to tell.
    await Promise.allSettled([extractor.cutOff()]);
    await Promise.allSettled([(async () => target.end())()]);
    throw error;
  }
  reporter.progress({ phase: 'closing' });
  await target.end();

  for (let row = 0; entries && row < entries.length; row++) {
    const { path, offset: start } = entries.at(row);
    if (checker?.wasSeen(row) || !selection.needs(path)) continue;
    const message =
      start < offset ? 'It starts on an earlier volume.' : 'Its header could not be read.';
    reporter.problem({ kind: 'missing', path, message });
  }
  for (const path of selection.unmatched) {
    reporter.problem({ kind: 'not-found', path, message: 'Nothing of that name could be read.' });
  }
  return { ...reporter.report(), file, entries: extractor.entries, bytes: extractor.bytes, gaps };
}

async function findArchive(
  tape: TapeSession,
  file: number | undefined,
  reporter: Reporter,
): Promise<Archive> {
  let choice;
  try {
    choice = await (file === undefined
      ? chooseNewest(tape, reporter)
      : chooseFile(tape, file, reporter));
  } catch (error) {
    const { DEVICE_DATA_ERROR, INVALID_FORMAT } = TapeStatus;
    if (file === undefined || !hasStatus(error, DEVICE_DATA_ERROR, INVALID_FORMAT)) throw error;
    // Its start or its end is damaged, but headers may be found in between.
    return { file, offset: 0, isBackup: false };
  }
  if (!(choice instanceof Pieces)) return { file: choice.number, offset: 0, isBackup: false };

  const { index, damage } =
    choice.index?.offset === 0 ? await readIndex(choice.index.file.blocks(), reporter.signal) : {};
  if (!index) reporter.problem(damage ?? incompleteBackup(choice.backup));
  const first = choice.first!;
  return { file: first.file.number, offset: first.offset, isBackup: true, entries: index?.entries };
}
