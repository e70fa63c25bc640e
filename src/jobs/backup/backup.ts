import { MiB } from '../../core/bytes.js';
import { reworded, TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { plural } from '../../core/text.js';
import { BlockBuffer } from '../../drive/block-buffer.js';
import type { TapeDrive } from '../../drive/tape-drive.js';
import type { TapeSession } from '../../drive/tape-session.js';
import { TAR_BLOCK } from '../../formats/tar/index.js';
import type { BackupIndex } from '../../formats/backup/backup-index.js';
import { MAX_ENTRIES } from '../../formats/backup/entry-table.js';
import { newIdentity } from '../../formats/backup/identity.js';
import { encodeIndex } from '../../formats/backup/index-encoder.js';
import type { BackupOrigin } from '../../formats/backup/origin.js';
import type { BackupTree } from '../../formats/backup/tree.js';
import { estimateTapeBytes } from '../../formats/backup/size-estimate.js';
import { checkCartridgeName } from '../../formats/backup/volume-notes.js';
import { confirmBase, findBase } from '../incremental/base.js';
import { TreeWriter } from '../incremental/tree-writer.js';
import type { BackupIdentity } from '../list/types.js';
import { holdsLtfs } from '../ltfs/detect.js';
import { Pacer } from '../pacer.js';
import { placeForWriting } from '../placement/place.js';
import { askPosition } from '../placement/probes.js';
import { isNotice, Reporter } from '../reporter.js';
import { verifyOnTape } from '../restore/restore.js';
import type { VerifyOptions, VerifyReport } from '../restore/types.js';
import { createDefaultSha256 } from '../sha256.js';
import { Archiver } from './archiver.js';
import { FileWriter } from './file-writer.js';
import { planBuffers } from './job-buffer.js';
import { tableFor } from './own-table.js';
import type { BackupSource, SourceTotals } from './source.js';
import type { BackupOptions, BackupReport } from './types.js';
import { VolumeWriter } from './volume-writer.js';

const INDEX_BUFFER_BYTES = 8 * MiB;

interface Plan {
  readonly source: BackupSource;
  readonly origin: BackupOrigin | undefined;
  readonly base: BackupTree | undefined;
  readonly totals: SourceTotals | undefined;
  readonly identity: BackupIdentity;
  readonly blockSize: number;
}

/** Appends a backup: an archive of the source's files, and then its index. */
export async function backup(
  drive: TapeDrive,
  source: BackupSource,
  options: BackupOptions = {},
): Promise<BackupReport> {
  const { signal } = options;
  const reporter = new Reporter(options);
  const identity = newIdentity(options.label ?? '');
  checkCartridgeName(options.cartridgeName ?? '');
  if (options.incremental) source.prepare?.();
  return drive.exclusive(
    async (tape) => {
      const blockSize = await planBlockSize(tape, options);
      const origin = await originOf(source, tape.keyId);
      const base = await findBase(tape, origin, reporter, options);
      // What has changed is known only once it has been looked for.
      const totals = base ? undefined : await survey(source, reporter);
      const plan = { source, origin, base, totals, identity, blockSize };
      if (!options.overwrite && (await holdsLtfs(tape, signal))) {
        return addToLtfs(tape, plan, reporter, options);
      }
      if (options.indexEvery !== undefined) {
        const message = 'Only LTFS takes an interval for indexes. This backup has one, at its end.';
        reporter.problem({ kind: 'unsupported', message });
      }
      const { indexFile, ...written } = await write(tape, plan, reporter, options);
      const verification = options.verify
        ? await readBack(tape, { ...identity, indexFile }, reporter, options)
        : undefined;
      return { ...reporter.report(), ...identity, blockSize, ...written, verification };
    },
    { signal },
  );
}

export async function planBlockSize(tape: TapeSession, options: BackupOptions): Promise<number> {
  const planned = await tape.planBlockSize(options.blockSize, { signal: options.signal });
  const blockSize = planned - (planned % TAR_BLOCK);
  if (blockSize > 0 && blockSize === (options.blockSize ?? blockSize)) return blockSize;
  throw new TapeError(
    TapeStatus.INVALID_BLOCK_LENGTH,
    `A backup's block size must be a multiple of ${TAR_BLOCK} bytes, and ${planned} is not.`,
  );
}

export async function originOf(
  source: BackupSource,
  keyId: string | undefined,
): Promise<BackupOrigin | undefined> {
  const origin = await source.origin?.();
  return origin && { ...origin, keyId };
}

async function survey(source: BackupSource, reporter: Reporter): Promise<SourceTotals | undefined> {
  const totals = await source.survey?.({
    signal: reporter.signal,
    onProgress: ({ entries, bytes }) => reporter.progress({ phase: 'surveying', entries, bytes }),
  });
  // A survey keeps quiet, and only going through the source tells why it has nothing.
  if (totals?.entries === 0) {
    for await (const entry of source.entries(reporter.problem, { isDryRun: true })) void entry;
  }
  if (totals) requireEntries(totals.entries);
  return totals;
}

export function requireEntries(count: number): void {
  if (count === 0) {
    throw new TapeError(TapeStatus.INVALID_PARAMETER, 'There is nothing to back up.');
  }
  if (count > MAX_ENTRIES) {
    const most = plural(MAX_ENTRIES, 'entry', 'entries');
    throw new TapeError(TapeStatus.LIMIT_EXCEEDED, `A backup can hold at most ${most}.`, {
      remedy: 'Make several smaller backups.',
    });
  }
}

type Outcome = Pick<
  BackupReport,
  | 'file'
  | 'volumes'
  | 'entries'
  | 'bytes'
  | 'leftOut'
  | 'cartridgeName'
  | 'tapeBytes'
  | 'incremental'
>;

async function write(
  tape: TapeSession,
  plan: Plan,
  reporter: Reporter,
  options: BackupOptions,
): Promise<Outcome & { indexFile: number }> {
  const { origin, identity, blockSize } = plan;
  const archive = (await planBuffers(tape, options))(blockSize);
  const indexBuffer = new BlockBuffer(blockSize, {
    capacity: Math.min(INDEX_BUFFER_BYTES, options.bufferSize ?? Infinity),
  });
  const archiver = new Archiver(archive, reporter, options.createSha256 ?? createDefaultSha256);
  const place = await placeForWriting(tape, { ...options, onProblem: reporter.problem });
  const writer = new FileWriter(tape, place, options.signal);
  const base = await confirmBase(plan.base, origin, options);
  const tree = origin && new TreeWriter(plan.source, origin, base, reporter);
  const { source } = tree ?? plan;
  const totals = base ? undefined : plan.totals;
  const named = { ...identity, isIncremental: base !== undefined };
  const volumes = new VolumeWriter(tape, writer, named, reporter, options);
  const cartridgeName = options.cartridgeName ?? place.notes?.cartridgeName;
  const header = { ...named, ...place.notes, cartridgeName, marksCutOff: true };
  const { entries, leftOut } = archiver;
  const tell = (final: boolean): void => {
    const bytes = archive.written + indexBuffer.written;
    const totalBytes = totals && Math.max(bytes, estimateTapeBytes(totals, blockSize));
    const counts = { entries: entries.length, totalEntries: totals?.entries, path: archiver.path };
    reporter.progress({ phase: 'writing', file: writer.file, bytes, totalBytes, ...counts }, final);
  };
  let index: BackupIndex;
  try {
    tell(true);
    await volumes.writePart('archive', archive, () => archiver.archive(source, header), tell);
    const layout = { length: archive.written, blockSize, volumes: volumes.archiveVolumes };
    index = { ...identity, ...layout, entries, leftOut: leftOut.entries };
    const first = { ...place, notes: { cartridgeName } };
    if (tree) index = await tree.complete(index, [first, ...volumes.laterPlaces]);
    const last = volumes.laterPlaces.at(-1);
    const table = tableFor(index, leftOut.count, last ?? place, {
      file: writer.file,
      address: (await askPosition(tape, options.signal))?.offset,
      volume: volumes.volume,
      name: last ? last.notes?.cartridgeName : cartridgeName,
      encrypted: tape.keyId !== undefined || undefined,
    });
    await volumes.writePart(
      'index',
      indexBuffer,
      () => putIndex(encodeIndex(index, table), indexBuffer, reporter),
      tell,
    );
  } catch (error) {
    throw await volumes.abandon(error);
  }
  await options.onIndex?.(index, cartridgeName);
  return {
    file: place.file,
    indexFile: writer.file - 1,
    volumes: volumes.volume,
    entries: entries.length,
    bytes: archiver.bytes,
    leftOut: leftOut.count,
    incremental: index.incremental,
    ...(cartridgeName && { cartridgeName }),
    tapeBytes: archive.written + indexBuffer.written,
  };
}

async function putIndex(
  pieces: Iterable<Uint8Array>,
  buffer: BlockBuffer,
  reporter: Reporter,
): Promise<void> {
  const pacer = new Pacer(reporter.signal);
  for (const piece of pieces) {
    await buffer.write(piece);
    if (pacer.due) await pacer.pause();
  }
}

async function addToLtfs(
  tape: TapeSession,
  { source, totals, identity }: Plan,
  reporter: Reporter,
  options: BackupOptions,
): Promise<BackupReport> {
  const { addToVolume } = await import('../ltfs/backup.js');
  const { paths, ...added } = await addToVolume(tape, source, totals, reporter, options);
  const verification =
    options.verify && paths.length > 0
      ? await checking(reporter, options, (checks) => verifyOnTape(tape, { ...checks, paths }))
      : undefined;
  return { ...reporter.report(), ...identity, ...added, verification };
}

function readBack(
  tape: TapeSession,
  written: BackupIdentity & { readonly indexFile: number },
  reporter: Reporter,
  options: BackupOptions,
): Promise<VerifyReport> {
  return checking(reporter, options, async (checks) => {
    const report = await verifyOnTape(tape, { ...checks, file: written.indexFile });
    // A drive that miscounts tape files could have led the check to an earlier backup.
    if (report.backup?.id !== written.id) {
      const message = `Tape file ${written.indexFile} is not the index that was just written.`;
      throw new TapeError(TapeStatus.POSITION_UNKNOWN, message);
    }
    // Or the next program to write, such as tar, would do so over the index.
    await tape.seekEnd({ signal: options.signal });
    return report;
  });
}

/** Makes what a check finds the backup's own problems. */
async function checking(
  reporter: Reporter,
  options: BackupOptions,
  check: (options: VerifyOptions) => Promise<VerifyReport>,
): Promise<VerifyReport> {
  try {
    return await check({
      ...options,
      // To a check, it would choose the backup.
      label: undefined,
      onProblem: (problem) => {
        if (!isNotice(problem)) reporter.problem(problem);
      },
    });
  } catch (cause) {
    if (!(cause instanceof TapeError)) throw cause;
    const unchecked = 'The backup was written in full, but has not passed its check.';
    throw reworded(cause, `${cause.message} ${unchecked}`);
  }
}
