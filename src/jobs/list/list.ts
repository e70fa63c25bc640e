import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import type { TapeDrive } from '../../drive/tape-drive.js';
import type { TapeSession } from '../../drive/tape-session.js';
import { nameDecoder } from '../../formats/tar/names.js';
import { IndexParser } from '../../formats/backup/index-parser.js';
import type { Problem } from '../job.js';
import { readsAsLtfs } from '../ltfs/detect.js';
import { endingOf } from '../reading/backup-ending.js';
import { cartridgeNameIn, isSectionOf } from '../reading/content.js';
import { incompleteBackup, indexDamage, type IndexResult } from '../reading/read-index.js';
import { leftOutNotices } from '../reading/read-index.js';
import { isBadBlock, type TapeFile } from '../reading/tape-file.js';
import { walk, walkByTable } from '../reading/walk.js';
import { Reporter } from '../reporter.js';
import { enterPartition, leavePartition } from '../rescue/partitions.js';
import { FileListing } from './file-listing.js';
import { withOtherPartitions } from './partitions.js';
import type { ListedFile, ListOptions, TapeListing } from './types.js';

/** Says what is on the tape. A backup's archive is skipped, and its index read instead. */
export async function list(drive: TapeDrive, options: ListOptions = {}): Promise<TapeListing> {
  // Refuses an unknown encoding before the tape moves.
  nameDecoder(options.encoding);
  const { signal } = options;
  return drive.exclusive(
    async (tape) => {
      const listing = await listOnTape(tape, options);
      const listAnother = (): Promise<TapeListing> =>
        listFiles(tape, { ...options, onFile: undefined, onProblem: undefined });
      return listing.files[0]?.ltfs
        ? listing
        : withOtherPartitions(tape, listing, options, listAnother);
    },
    { signal },
  );
}

/** The LTFS volume, or else the partition that the tape is in. */
export async function listOnTape(tape: TapeSession, options: ListOptions): Promise<TapeListing> {
  if (!(await readsAsLtfs(tape, options))) {
    await enterPartition(tape, options);
    return listFiles(tape, options);
  }
  const { listVolume } = await import('../ltfs/list.js');
  const { chooseGeneration } = await import('../ltfs/choose-generation.js');
  const generation = await chooseGeneration(tape, options);
  const { file, appendedFrom } = await listVolume(tape, new Reporter(options), generation);
  options.onFile?.(file);
  await leavePartition(tape, 2);
  const {
    complete = true,
    problems = [],
    files = [],
  } = appendedFrom === undefined ? {} : await listFiles(tape, options, appendedFrom);
  return {
    complete,
    problems,
    files: [file, ...files],
    cartridgeName: file.ltfs!.name || undefined,
  };
}

async function listFiles(tape: TapeSession, options: ListOptions, from = 0): Promise<TapeListing> {
  const reporter = new Reporter(options);
  const files: ListedFile[] = [];
  let cartridgeName: string | undefined;
  await tape.rewind({ signal: options.signal });
  try {
    const all =
      options.brief && from === 0 ? walkByTable(tape, reporter) : walk(tape, reporter, from);
    for await (const group of groups(all)) {
      cartridgeName = cartridgeNameIn(group.files.map((it) => it.content)) ?? cartridgeName;
      for (const listing of await readGroup(group, reporter, options.encoding)) {
        const file = listing.finish();
        files.push(file);
        options.onFile?.(file);
      }
    }
  } catch (error) {
    if (!(error instanceof TapeError) || error.status === TapeStatus.CANCELLED) throw error;
    if (files.length === 0 && !isBadBlock(error)) throw error;
    const message = `The listing stops before tape file ${from + files.length}. ${error.message}`;
    reporter.problem({ kind: 'damaged', message });
  }
  return { ...reporter.report(), files, ...(cartridgeName && { cartridgeName }) };
}

interface Group {
  readonly files: readonly TapeFile[];
  /** The tape file after a backup that has no index here. */
  readonly next?: TapeFile;
}

/**
 * One backup's files together, and others alone. A group is given as soon as it is known to have
 * ended, while the tape still stands in its last file. The second of two closing filemarks is no file.
 */
async function* groups(files: AsyncIterable<TapeFile>): AsyncGenerator<Group, void> {
  const group: TapeFile[] = [];
  try {
    for await (const file of files) {
      const { content } = file;
      const last = group.at(-1)?.content;
      const follows = last && 'backup' in last && isSectionOf(content, last.backup.id);
      if (!follows && group.length > 0) yield { files: group.splice(0), next: file };
      group.push(file);
      const isOpen =
        content.kind === 'label' || (content.kind === 'section' && content.part === 'archive');
      if (!isOpen && !file.isBareMark) yield { files: group.splice(0) };
    }
  } catch (error) {
    // The drive cannot get past this backup, but may read some of it.
    if (isBadBlock(error) && group.length > 0) yield { files: group };
    throw error;
  }
  const [first] = group;
  if (first && !(first.isBareMark && first.number > 0)) yield { files: group };
}

async function readGroup(
  { files: group, next }: Group,
  reporter: Reporter,
  encoding: string | undefined,
): Promise<FileListing[]> {
  const listings = group.map((file) => new FileListing(file, reporter));
  const last = listings.at(-1)!;
  const { content, row } = last.file;
  if (row?.index) {
    for (const listing of listings) listing.fillFromRow(row, row.index);
    return listings;
  }
  const isIndex = content.kind === 'section' && content.part === 'index' && content.offset === 0;
  const { index, damage } = isIndex ? await readIndexFile(last) : {};
  const hasArchive = group.some(isArchive);

  for (const listing of listings) {
    const { content, firstBlockLength } = listing.file;
    if (hasArchive) listing.index = index;
    if (content.kind === 'section' && content.part === 'archive') {
      const agrees =
        index?.blockSize === firstBlockLength && index?.volumes.at(-1) === content.offset;
      if (index && agrees) await listing.fillFrom(index, content.offset);
      else await listing.read();
    } else if (!(isIndex && listing === last)) {
      await listing.read(encoding);
    }
  }
  const archive = listings.find(({ file }) => isArchive(file));
  if (index) for (const notice of leftOutNotices(index)) archive?.note(notice);
  else if (damage) archive?.note(damage);
  else if ('backup' in content) {
    const lacksIndex = last === archive || content.kind === 'label';
    const ending = lacksIndex ? endingOf(group[0]!, last.file, next, last.hasEndMarker) : undefined;
    for (const listing of listings) listing.ending = ending;
    archive?.note(incompleteBackup(content.backup, ending));
  }
  return listings;
}

function isArchive({ content }: TapeFile): boolean {
  return content.kind === 'section' && content.part === 'archive';
}

async function readIndexFile(listing: FileListing): Promise<IndexResult> {
  const parser = new IndexParser();
  let damage: Problem | undefined;
  await listing.read(undefined, (block) => {
    try {
      if (!damage) parser.push(block);
    } catch (error) {
      damage = indexDamage(error);
    }
  });
  return { index: parser.index, damage };
}
