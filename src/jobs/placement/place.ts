import { ONLY_READS } from '../../class-driver/failures.js';
import { hasStatus, TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { encryptionWarning } from '../../drive/drive-settings.js';
import type { TapeSession } from '../../drive/tape-session.js';
import type { BackupIndex } from '../../formats/backup/backup-index.js';
import type { CartridgeTable, TableRow } from '../../formats/backup/cartridge-table.js';
import type { VolumeNotes } from '../../formats/backup/volume-notes.js';
import type { Awaitable, Confirm, JobOptions } from '../job.js';
import type { ListedFile } from '../list/types.js';
import { type Content, isSectionOf } from '../reading/content.js';
import { Reporter } from '../reporter.js';
import { requireConfirmation } from './confirmation.js';
import { findEnd } from './end-of-data.js';
import { describeLossAhead } from './loss.js';
import { LostFiles } from './lost-files.js';
import { askPosition } from './probes.js';

/** For a catalogue. The job waits for each call. */
export interface WritingWitness {
  /** Called for each cartridge, once it is settled where the job will write on it. */
  readonly onPlace?: ((place: Place) => Awaitable<void>) | undefined;
  /** Called once a backup is wholly on tape, with the name that it gave its first cartridge. */
  readonly onIndex?:
    ((index: BackupIndex, cartridgeName: string | undefined) => Awaitable<void>) | undefined;
  /** Called in place of those two once an LTFS volume has been added to, with all that it holds. */
  readonly onVolume?: ((volume: ListedFile) => Awaitable<void>) | undefined;
}

export interface PlaceOptions extends JobOptions, WritingWitness {
  readonly overwrite?: boolean | undefined;
  readonly confirm?: Confirm | undefined;
  /** The id of a backup that goes on here: a cartridge that holds some of it is refused. */
  readonly continues?: string | undefined;
}

export interface Place {
  /** The number that the new tape file will have. */
  readonly file: number;
  /** Whether writing here destroys something. The user has then agreed. */
  readonly overwrites: boolean;
  /** For a backup to pass on, from the tape files that it follows or replaces. */
  readonly notes?: VolumeNotes | undefined;
  /** The fingerprint of the cartridge's first tape file, where that stays. */
  readonly start?: string | undefined;
  /** @internal What a backup's table takes from here. */
  readonly forTable?: Pick<CartridgeTable, 'address' | 'start'> & { rows?: readonly TableRow[] };
}

/** Leaves the tape where a job may write: rule 3 in docs/architecture.md. */
export async function placeForWriting(
  tape: TapeSession,
  options: PlaceOptions = {},
): Promise<Place> {
  const { signal } = options;
  const { writeProtected } = await tape.getMediaParameters({ signal });
  const { supported, mounted } = await tape.getMediaTypes({ signal });
  // A drive may show that as write protection, and the user would look for a tab.
  const generation = supported.filter(({ density }) => density === mounted?.density);
  if (generation.length > 0 && generation.every(({ writable }) => writable === false)) {
    const status = writeProtected
      ? TapeStatus.MEDIA_WRITE_PROTECTED
      : TapeStatus.UNRECOGNIZED_MEDIA;
    throw new TapeError(status, ONLY_READS, {
      remedy: `Use a newer cartridge than ${mounted!.name}.`,
    });
  }
  if (writeProtected) {
    throw new TapeError(TapeStatus.MEDIA_WRITE_PROTECTED, 'The cartridge is write-protected.');
  }
  const message = encryptionWarning(await tape.getEncryption({ signal }));
  if (message && tape.keyId === undefined) options.onProblem?.({ kind: 'encrypted', message });
  const writeOnce = mounted?.writeOnce ?? false;
  const find = options.overwrite ? placeAtStart : placeAtEnd;
  const { forTable, ...place } = await find(tape, writeOnce, options);
  // By this address the writer can tell what a doubtful WRITE did.
  const address = (await askPosition(tape, signal))?.offset;
  await options.onPlace?.(place);
  return { ...place, forTable: { ...forTable, address } };
}

async function placeAtStart(
  tape: TapeSession,
  writeOnce: boolean,
  options: PlaceOptions,
): Promise<Place> {
  await tape.rewind({ signal: options.signal });
  const lost = new LostFiles();
  const loss = await describeLossAhead(tape, new Reporter(options), lost);
  if (loss && writeOnce) {
    throw new TapeError(
      TapeStatus.WORM_VIOLATION,
      'This is a WORM cartridge: it can be appended to, but never overwritten.',
    );
  }
  if (loss) await requireConfirmation(loss, options.confirm);
  // If the cartridge was changed while the user thought, this fails before any write is tried.
  await tape.rewind({ signal: options.signal });
  return { file: 0, overwrites: loss !== undefined, notes: { cartridgeName: lost.cartridgeName } };
}

async function placeAtEnd(
  tape: TapeSession,
  writeOnce: boolean,
  options: PlaceOptions,
): Promise<Place> {
  const { signal, continues } = options;
  const end = await findEnd(tape, new Reporter(options));
  const { first, start, last, cartridgeName, rows, marks, closing } = end;
  const used = continues === undefined ? undefined : last.find((it) => isSectionOf(it, continues));
  if (used) {
    throw new TapeError(
      TapeStatus.INVALID_PARAMETER,
      `That cartridge is already volume ${used.volume} of this backup.`,
    );
  }
  // A drive that cannot tell says so at the first write.
  if (last.length > 0 && (await askPosition(tape, signal))?.pastEarlyWarning) {
    throw new TapeError(TapeStatus.END_OF_MEDIA, 'The cartridge is full.', {
      remedy: 'Use another cartridge.',
    });
  }
  await confirmIfLabelled(first, options.confirm);
  if (needsKey(first) && (await tape.getMediaParameters({ signal })).partitionCount > 1) {
    const message =
      'This cartridge is partitioned and encrypted, and may be an LTFS volume, which appending would damage.';
    await requireConfirmation({ action: 'append', message, files: [] }, options.confirm);
  }
  if (tape.keyId === undefined && last.some(needsKey)) {
    const message =
      'The cartridge holds encrypted data, but this job was given no key to encrypt with.';
    options.onProblem?.({ kind: 'encrypted', message });
  }

  const notes = { cartridgeName, followsCutOff: closing !== 'single' };
  // A table never vouches for a labelled start, so that every append asks.
  const forTable = { start: isLabelled(first) ? undefined : start, rows };
  const appended = { overwrites: false, notes, start, forTable };
  if (closing === 'open') {
    await tape.writeMarks({ type: 'filemarks', count: 1 }, { signal });
    return { file: marks + 1, ...appended };
  }
  if (closing === 'single' || writeOnce || !(await canOverwriteMarks(tape, signal))) {
    return { file: marks, ...appended };
  }
  if (!(await tape.seek({ file: marks - 1 }, { signal }))) {
    throw new TapeError(TapeStatus.POSITION_UNKNOWN, 'The drive did not find the last filemark.');
  }
  return { file: marks - 1, ...appended };
}

const needsKey = (content: Content | undefined): boolean =>
  content?.kind === 'unreadable' && hasStatus(content.error, TapeStatus.KEY_NEEDED);

const isLabelled = (content: Content | undefined): content is Content & { kind: 'foreign' } =>
  content?.kind === 'foreign' && !!content.identification.labelled;

async function confirmIfLabelled(
  first: Content | undefined,
  confirm: Confirm | undefined,
): Promise<void> {
  if (!isLabelled(first)) return;
  const message =
    `This tape belongs to another program (${first.identification.description}). If anything is ` +
    'appended, that program may refuse the tape, or write over what was appended.';
  await requireConfirmation({ action: 'append', message, files: [] }, confirm);
}

async function canOverwriteMarks(
  tape: TapeSession,
  signal: AbortSignal | undefined,
): Promise<boolean> {
  return (await tape.getDriveParameters({ signal })).features.includes('overwrite-marks');
}
