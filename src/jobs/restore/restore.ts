import { hasStatus, reworded, TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import type { TapeDrive } from '../../drive/tape-drive.js';
import type { TapeSession } from '../../drive/tape-session.js';
import { nameDecoder } from '../../formats/tar/names.js';
import { identityOf } from '../../formats/backup/identity.js';
import type { ProblemKind } from '../job.js';
import { readsAsLtfs } from '../ltfs/detect.js';
import { isBadBlock } from '../reading/tape-file.js';
import { Reporter } from '../reporter.js';
import { createDefaultSha256 } from '../sha256.js';
import { enterPartition } from '../rescue/partitions.js';
import type { Gap } from '../rescue/types.js';
import { ArchiveRestorer } from './archive-restorer.js';
import { BackupSections } from './backup-sections.js';
import { BlockSource, type Purpose } from './block-source.js';
import { chooseArchive } from './choose.js';
import { Extractor } from './extractor.js';
import { findChosenFile } from './find-chosen.js';
import { readBackup } from './read-backup.js';
import { readForeign } from './read-foreign.js';
import { Selection } from './selection.js';
import type { RestoreTarget, TargetFile } from './target.js';
import type { RestoreOptions, RestoreReport, VerifyOptions, VerifyReport } from './types.js';

const UNREAD: readonly ProblemKind[] = ['damaged', 'cut-off', 'incomplete'];
const nothing = (): undefined => undefined;
const agree = (): boolean => true;
const NO_FILE: TargetFile = {
  write: nothing,
  skip: nothing,
  close: nothing,
  commit: agree,
  discard: nothing,
};
const NOWHERE: RestoreTarget = {
  begin: nothing,
  createEntry: agree,
  createFile: () => NO_FILE,
  writeFile: agree,
  end: nothing,
};

/** Restores a backup, checking each file as it goes, or another program's archive. */
export function restore(
  drive: TapeDrive,
  target: RestoreTarget,
  options: RestoreOptions = {},
): Promise<RestoreReport> {
  const { signal } = options;
  return drive.exclusive((tape) => readArchive(tape, target, 'restore', options), { signal });
}

/** Reads an archive as `restore` would, and keeps nothing. It reads on past a bad block. */
export function verify(drive: TapeDrive, options: VerifyOptions = {}): Promise<VerifyReport> {
  return drive.exclusive((tape) => verifyOnTape(tape, options), { signal: options.signal });
}

export function verifyOnTape(tape: TapeSession, options: RestoreOptions): Promise<VerifyReport> {
  return readArchive(tape, NOWHERE, 'verify', options);
}

export async function readArchive(
  tape: TapeSession,
  target: RestoreTarget,
  purpose: Purpose,
  options: RestoreOptions,
): Promise<RestoreReport & { readonly gaps: readonly Gap[] }> {
  // Refuses an unknown encoding before the tape moves.
  nameDecoder(options.encoding);
  const reporter = new Reporter(options);
  const selection = new Selection(options.paths);
  const source = new BlockSource(tape, purpose, reporter);
  const chosen = await choose(source, reporter, options);
  const extractor = new Extractor(
    target,
    selection,
    reporter,
    options.createSha256 ?? createDefaultSha256,
  );
  const restorer = new ArchiveRestorer(source, extractor, selection, reporter, options);
  const file = (restorer.file = chosen.file);

  await target.begin(reporter.problem);
  try {
    await chosen.read(restorer);
  } catch (error) {
    const { path } = extractor;
    // The tape is not at fault if the disk is full, so nothing is called cut off.
    const isTargets = hasStatus(error, TapeStatus.FILE_ERROR);
    const steps = isTargets ? [] : [() => extractor.cutOff(), () => extractor.release()];
    // The first failure is the one to tell, so the target's are dropped from here on.
    for (const step of [...steps, () => extractor.abandon(), () => target.end()]) {
      await Promise.resolve().then(step).catch(nothing);
    }
    if (path === undefined || !isBadBlock(error)) throw error;
    throw reworded(error, `${error.message} Reading stopped in "${path}".`);
  }
  reporter.progress({ phase: 'closing' });
  await target.end();
  const isPartlyKnown =
    !extractor.checker && reporter.report().problems.some(({ kind }) => UNREAD.includes(kind));
  const message = isPartlyKnown
    ? 'It is not in the part of the archive that could be read.'
    : 'The archive has nothing of that name.';
  for (const path of selection.unmatched) reporter.problem({ kind: 'not-found', path, message });
  return {
    ...reporter.report(),
    file,
    backup: undefined,
    entries: extractor.entries,
    bytes: extractor.bytes,
    checksummed: extractor.checker !== undefined,
    gaps: source.gaps,
    ...chosen.report,
  };
}

/** What is to be read: a backup, another program's archive, or an LTFS volume. */
interface Chosen {
  readonly file: number;
  read(restorer: ArchiveRestorer): Promise<unknown>;
  /** Asked for once it has been read. */
  readonly report?: Partial<
    Pick<RestoreReport, 'backup' | 'ltfs' | 'checksummed' | 'filesWithoutSums'>
  >;
}

async function choose(
  source: BlockSource,
  reporter: Reporter,
  options: RestoreOptions,
): Promise<Chosen> {
  const { tape, purpose } = source;
  if (await readsAsLtfs(tape, options)) {
    const { VolumeRestorer } = await import('../ltfs/restore.js');
    const { chooseGeneration } = await import('../ltfs/choose-generation.js');
    const generation = await chooseGeneration(tape, options);
    return VolumeRestorer.open(tape, reporter, generation, purpose === 'verify');
  }
  await enterPartition(tape, options);
  const { number, id } = await findChosenFile(tape, reporter, options);
  const choice = await chooseArchive(source, number, reporter, !!options.paths?.length);
  if (id !== undefined && choice instanceof BackupSections && choice.backup.id !== id) {
    const message = `Tape file ${number} is not the backup that the cartridge's last index puts there.`;
    const remedy = 'List the tape, and name the tape file that you want.';
    throw new TapeError(TapeStatus.INVALID_FORMAT, message, { remedy });
  }
  if (!(choice instanceof BackupSections)) {
    return { file: choice.file.number, read: (restorer) => readForeign(restorer, choice) };
  }
  return {
    file: choice.first!.file.number,
    read: (restorer) => readBackup(restorer, choice),
    get report() {
      return { backup: identityOf(choice.backup) };
    },
  };
}
