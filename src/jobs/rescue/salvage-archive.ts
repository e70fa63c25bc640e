import type { TapeDrive } from '../../drive/tape-drive.js';
import type { TapeSession } from '../../drive/tape-session.js';
import { nameDecoder } from '../../formats/tar/index.js';
import { Reporter } from '../reporter.js';
import { Checker } from '../restore/checker.js';
import { Extractor } from '../restore/extractor.js';
import { Selection } from '../restore/selection.js';
import type { RestoreTarget } from '../restore/target.js';
import { createDefaultSha256 } from '../sha256.js';
import { findArchive } from './find-archive.js';
import { salvageBlocks } from './salvage-file.js';
import { TarSalvager } from './tar-salvager.js';
import type { SalvageArchiveOptions, SalvageArchiveReport } from './types.js';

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
