import { KiB } from '../../core/bytes.js';
import { hasStatus, messageOf, reworded, TapeError, throwIfCancelled } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { formatSize, plural } from '../../core/text.js';
import type { TapeSession } from '../../drive/tape-session.js';
import { volumeAttributes } from '../../formats/ltfs/cartridge-memory.js';
import { nodeElements } from '../../formats/ltfs/index-encoder.js';
import { type LtfsIndex, newNode } from '../../formats/ltfs/index-model.js';
import {
  CREATOR,
  encodeLabel,
  encodeVol1,
  type Label,
  MIN_BLOCK_SIZE,
  newLabel,
} from '../../formats/ltfs/label.js';
import { isTooLong, MAX_NAME_CODE_POINTS, storableText } from '../../formats/ltfs/names.js';
import { parseTime } from '../../formats/ltfs/times.js';
import { element } from '../../formats/ltfs/xml.js';
import type { Confirmation } from '../job.js';
import { requireConfirmation } from '../placement/confirmation.js';
import { describeLoss } from '../placement/loss.js';
import { Reporter } from '../reporter.js';
import { rewindTo } from '../rescue/partitions.js';
import { holdsLtfs } from './detect.js';
import { IndexWriter, remember, requireWritableCartridge } from './index-writer.js';
import type { LabelledTape } from './labels.js';
import { listVolume } from './list.js';
import { Partition } from './partition.js';
import type { FormatLtfsOptions, FormatLtfsReport } from './types.js';
import { factsOf } from './volume.js';

const DEFAULT_BLOCK_SIZE = 512 * KiB;
/** An LTO drive rounds this up to the smallest partition that it can make. */
const MOST_INDEX_MEGABYTES = 8000;
const LEAST_INDEX_MEGABYTES = 2;

const invalid = (message: string): TapeError =>
  new TapeError(TapeStatus.INVALID_PARAMETER, message);

export async function formatVolume(
  tape: TapeSession,
  reporter: Reporter,
  options: FormatLtfsOptions,
): Promise<FormatLtfsReport> {
  const { signal } = reporter;
  const { label: wanted, serial = '' } = options;
  const name = typeof wanted === 'string' ? storableText(wanted) : '';
  if (name === '' || name !== wanted.normalize('NFC') || name.includes('/') || isTooLong(name)) {
    throw invalid(
      `An LTFS volume's name has 1 to ${MAX_NAME_CODE_POINTS} characters of text, and no "/".`,
    );
  }
  if (!/^([A-Z0-9]{6})?$/.test(serial))
    throw invalid('A serial is six of A to Z and 0 to 9, such as ABC123.');
  const { features, maximumPartitionCount } = await tape.getDriveParameters({ signal });
  if (
    maximumPartitionCount < 2 ||
    !features.includes('position') ||
    !features.includes('variable-blocks')
  ) {
    throw new TapeError(
      TapeStatus.INVALID_DEVICE_REQUEST,
      'LTFS needs a drive and a cartridge that can have two partitions, such as LTO-5 or later.',
    );
  }
  await requireWritableCartridge(tape, signal);
  const label = newLabel(await planBlockSize(tape, options), features.includes('compression'));
  const size = await indexPartitionMegabytes(tape, signal);
  const loss = await describeLoss(tape, { ...options, wholeCartridge: true });
  if (loss) await requireConfirmation(await namingVolume(tape, loss, signal), options.confirm);
  throwIfCancelled(signal);

  reporter.progress({ phase: 'closing' });
  await tape.createPartition({ method: 'initiator', count: 2, size, remainderPartition: 1 });
  try {
    const index = await writeVolume(tape, reporter, label, name, serial);
    return { ...reporter.report(), volume: factsOf({ label, serial }, index) };
  } catch (cause) {
    if (!(cause instanceof TapeError)) throw cause;
    const message = `${messageOf(cause)} The cartridge has been emptied, but is not yet an LTFS volume.`;
    throw reworded(cause, message, { remedy: 'Format it again.' });
  }
}

async function planBlockSize(
  tape: TapeSession,
  { blockSize, signal }: FormatLtfsOptions,
): Promise<number> {
  if (blockSize !== undefined && blockSize < MIN_BLOCK_SIZE) {
    throw invalid(`LTFS needs blocks of at least ${MIN_BLOCK_SIZE} bytes.`);
  }
  for (let size = blockSize ?? DEFAULT_BLOCK_SIZE; ; size /= 2) {
    try {
      return await tape.planBlockSize(size, { signal });
    } catch (error) {
      const canShrink = blockSize === undefined && size > MIN_BLOCK_SIZE;
      if (!canShrink || !hasStatus(error, TapeStatus.INVALID_BLOCK_LENGTH)) throw error;
    }
  }
}

/** A twentieth of a small cartridge, such as a virtual one. */
async function indexPartitionMegabytes(
  tape: TapeSession,
  signal: AbortSignal | undefined,
): Promise<number> {
  const { partitionCount } = await tape.getMediaParameters({ signal });
  let capacity = 0;
  for (let partition = 0; partition < partitionCount; partition++) {
    await rewindTo(tape, partition, partitionCount, { signal });
    capacity += (await tape.getMediaParameters({ signal })).capacity ?? Infinity;
  }
  return Math.min(
    Math.max(Math.floor(capacity / 20e6), LEAST_INDEX_MEGABYTES),
    MOST_INDEX_MEGABYTES,
  );
}

async function namingVolume(
  tape: TapeSession,
  loss: Confirmation,
  signal: AbortSignal | undefined,
): Promise<Confirmation> {
  if (!(await holdsLtfs(tape, signal))) return loss;
  try {
    const { file, appendedFrom } = await listVolume(tape, new Reporter({ signal }), undefined);
    const locked = file.ltfs!.locked ? 'locked ' : '';
    const amount = `${plural(file.entries.length, 'entry', 'entries')} (${formatSize(file.size)})`;
    const message = `This will destroy the ${locked}${file.description}: ${amount}, and all earlier generations.`;
    return {
      ...loss,
      message: appendedFrom === undefined ? message : `${message} ${loss.message}`,
    };
  } catch (error) {
    const { INVALID_FORMAT, NOT_IMPLEMENTED, LIMIT_EXCEEDED } = TapeStatus;
    if (!hasStatus(error, INVALID_FORMAT, NOT_IMPLEMENTED, LIMIT_EXCEEDED)) throw error;
    return loss;
  }
}

async function writeVolume(
  tape: TapeSession,
  reporter: Reporter,
  label: Label,
  name: string,
  serial: string,
): Promise<LtfsIndex> {
  const [indexPartition, dataPartition] = [
    new Partition(tape, 0, undefined),
    new Partition(tape, 1, undefined),
  ];
  const labelled: LabelledTape = {
    tape,
    reporter,
    label,
    serial,
    indexPartition,
    dataPartition,
    labelFault: undefined,
  };
  const writeLabels = async (partition: Partition, letter: string): Promise<void> => {
    await rewindTo(tape, partition.number, 2);
    for (const block of [encodeVol1(serial), encodeLabel({ ...label, partition: letter })]) {
      await tape.writeBlock(block);
      await tape.writeMarks({ type: 'filemarks', count: 1 });
    }
    partition.end = await partition.address();
  };
  await rewindTo(tape, 0, 2);
  await tape.setMediaParameters({ blockSize: 0 });
  if (label.compression) await tape.setDriveParameters({ compression: true });
  await remember(labelled, 0, volumeAttributes(name, serial));
  const writer = new IndexWriter(labelled, emptyIndex(label, name), undefined);
  await writeLabels(dataPartition, label.dataPartition);
  await writer.writeToData({ generation: 1, highestUid: 1, comment: undefined });
  await writeLabels(indexPartition, label.indexPartition);
  await writer.writeToIndexPartition(undefined);
  return writer.index;
}

function emptyIndex(
  { uuid, version, formatTime: time, dataPartition }: Label,
  name: string,
): LtfsIndex {
  const root = { ...newNode(true), name, ...parseTime(time) };
  root.kept = {
    attributes: '',
    others: '',
    elements: nodeElements(root, { uid: 1, time, xattrs: new Map() }),
  };
  const settings = { allowpolicyupdate: true, volumelockstate: 'unlocked' };
  return {
    ...{
      version,
      uuid,
      generation: 0,
      time,
      creator: CREATOR,
      comment: undefined,
      isLocked: false,
    },
    ...{
      location: { partition: dataPartition, block: 0 },
      previous: undefined,
      root,
      highestUid: 1,
      count: 1,
    },
    kept: {
      attributes: '',
      elements: Object.entries(settings).map(([key, value]) => [key, element(key, value)]),
    },
  };
}
