// Finds the index to read a volume by. It is found on the tape: cartridge memory is not believed.
import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { plural } from '../../core/text.js';
import { malformed } from '../../formats/errors.js';
import type { IndexHeader, LtfsIndex } from '../../formats/ltfs/index-model.js';
import type { Detail } from '../../formats/ltfs/index-parser.js';
import type { Problem } from '../job.js';
import type { LabelledTape } from './labels.js';
import type { Partition, Span } from './partition.js';
import { type Candidate, readCandidate } from './read-index.js';
import type { LtfsState, LtfsVolume } from './types.js';

/** How a partition ends. */
export interface Ending {
  /** Its last index that is good, as far as it was read. */
  last?: Candidate & { readonly header: IndexHeader; readonly span: Span };
  /** That index and its filemark are the last things in the partition. */
  isClean: boolean;
  /** The tape files after that index, last first. */
  readonly later: Span[];
  readonly damage: string[];
  /** Of any index whose header could be read. */
  highestGeneration: number;
}

export interface Volume extends LabelledTape {
  /** The newest that is good. */
  readonly index: LtfsIndex;
  readonly indexBytes: number;
  readonly indexEnding: Ending;
  readonly dataEnding: Ending;
  readonly unindexedBlocks: number;
  /** A sentence for each thing that makes it inconsistent. */
  readonly faults: readonly string[];
}

async function readEnding(
  labelled: LabelledTape,
  partition: Partition,
  detail: Detail,
  isWanted: (header: IndexHeader) => boolean,
): Promise<Ending> {
  const ending: Ending = { isClean: false, later: [], damage: [], highestGeneration: 0 };
  for await (const span of partition.spansBackwards()) {
    const found = await readCandidate(labelled, partition, span, detail, isWanted);
    const { header, damage } = found;
    ending.highestGeneration = Math.max(ending.highestGeneration, header?.generation ?? 0);
    if (header && !damage) {
      ending.last = { ...found, header, span };
      const isWhole = !found.index || found.blocks === span.blocks;
      ending.isClean = isWhole && span.start + span.blocks! + 1 === partition.end;
      break;
    }
    if (damage) ending.damage.push(damage);
    ending.later.push(span);
  }
  return ending;
}

/** The data partition's copy of the index is read only to its header, unless `isThorough`. */
export async function openVolume(
  labelled: LabelledTape,
  detail: Detail,
  isThorough = false,
): Promise<Volume> {
  const indexEnding = await readEnding(labelled, labelled.indexPartition, detail, () => true);
  const copy = indexEnding.last;
  const isNewer = ({ generation }: IndexHeader): boolean =>
    generation > (copy?.header.generation ?? -1);
  const dataEnding = await readEnding(
    labelled,
    labelled.dataPartition,
    detail,
    (header) => isThorough || isNewer(header),
  );
  const newest = dataEnding.last && isNewer(dataEnding.last.header) ? dataEnding.last : copy;
  if (!newest?.index) {
    const damage = [...indexEnding.damage, ...dataEnding.damage].slice(0, 2);
    throw malformed(['The LTFS volume has no index that can be read.', ...damage].join(' '));
  }
  // The index partition's copy also names what lies before an index that has become unreadable.
  const namedUpTo = newest === copy ? (copy.header.previous?.block ?? 0) : 0;
  const unindexed = dataEnding.later.filter(({ start }) => start > namedUpTo);
  const unindexedBlocks = unindexed.reduce((sum, { blocks = 0 }) => sum + blocks, 0);
  const volume = {
    ...labelled,
    index: newest.index,
    indexBytes: newest.bytes,
    indexEnding,
    dataEnding,
    unindexedBlocks,
  };
  return { ...volume, faults: [...faultsOf(volume)] };
}

function* faultsOf(volume: Omit<Volume, 'faults'>): Generator<string> {
  const { indexEnding, dataEnding, indexPartition, dataPartition, labelFault } = volume;
  if (labelFault) yield labelFault;
  for (const [name, { isClean, damage }, { end }] of [
    ['index', indexEnding, indexPartition],
    ['data', dataEnding, dataPartition],
  ] as const) {
    if (end === undefined) yield `The drive cannot find where the ${name} partition ends.`;
    else if (damage.length > 0) yield* damage.slice(0, 3);
    else if (!isClean) yield `The ${name} partition does not end in an index and its filemark.`;
  }
  const [copy, original] = [indexEnding.last?.header, dataEnding.last?.header];
  if (!copy || !original) return;
  if (copy.generation < original.generation) {
    yield `The index partition has generation ${copy.generation}, and the data partition ${original.generation}.`;
  } else if (dataEnding.isClean && copy.previous?.block !== original.location.block) {
    yield 'The index partition does not point to the last index in the data partition.';
  }
}

export function describeFaults({ faults, index, unindexedBlocks, dataPartition }: Volume): string {
  const count = `${dataPartition.end === undefined ? 'at least ' : ''}${plural(unindexedBlocks, 'block')}`;
  const newest = `The newest good index is generation ${index.generation}; after it, no index names ${count}.`;
  return ['The LTFS volume was cut off or is damaged.', ...faults, newest].join(' ');
}

/** As the reader of a volume is told. */
export function noticesOf(volume: Volume): Problem[] {
  return volume.faults.length > 0 ? [{ kind: 'recovered', message: describeFaults(volume) }] : [];
}

/** The last index of that number, in the data partition or else in the other. */
export async function findGeneration(
  labelled: LabelledTape,
  generation: number,
  detail: Detail,
): Promise<LtfsIndex> {
  const isWanted = (header: IndexHeader): boolean => header.generation === generation;
  let failure: string | undefined;
  for (const partition of [labelled.dataPartition, labelled.indexPartition]) {
    for await (const span of partition.spansBackwards()) {
      const { index, header, damage } = await readCandidate(
        labelled,
        partition,
        span,
        detail,
        isWanted,
      );
      if (index) return index;
      if (!header || isWanted(header)) failure ??= damage;
      else if (header.generation < generation) break;
    }
  }
  const message = `The LTFS volume has no good index of generation ${generation}. ${failure ?? ''}`;
  throw new TapeError(TapeStatus.NOT_FOUND, message.trim(), {
    remedy: 'List its generations to see which it has.',
  });
}

export function factsOf(
  { label, serial }: Pick<LabelledTape, 'label' | 'serial'>,
  index: LtfsIndex,
): LtfsVolume {
  const { root, uuid, version, generation, time, isLocked } = index;
  return {
    name: root.name,
    uuid,
    serial,
    version,
    generation,
    time,
    blockSize: label.blockSize,
    locked: isLocked,
  };
}

export function stateOf(volume: Volume): LtfsState {
  const { indexPartition, dataPartition, faults, unindexedBlocks } = volume;
  const partitions = [
    { number: indexPartition.number, role: 'index' as const, blocks: indexPartition.end },
    { number: dataPartition.number, role: 'data' as const, blocks: dataPartition.end },
  ].sort((a, b) => a.number - b.number);
  return {
    ...factsOf(volume, volume.index),
    consistent: faults.length === 0,
    unindexedBlocks,
    partitions,
  };
}
