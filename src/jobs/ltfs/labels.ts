import { hasStatus, TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import type { TapeSession } from '../../drive/tape-session.js';
import { malformed } from '../../formats/errors.js';
import { identify } from '../../formats/identify/index.js';
import { decodeLabel, isLaterVersion, type Label } from '../../formats/ltfs/label.js';
import { isUnreadable } from '../placement/probes.js';
import type { Reporter } from '../reporter.js';
import { Partition } from './partition.js';

const LABEL_BLOCK = 2;

/** A cartridge whose labels have been read. */
export interface LabelledTape {
  readonly tape: TapeSession;
  readonly reporter: Reporter;
  readonly label: Label;
  readonly serial: string;
  readonly indexPartition: Partition;
  readonly dataPartition: Partition;
  /** Why one of the two labels could not be read. */
  readonly labelFault: string | undefined;
}

export function requireReadableVersion(version: string): void {
  if (!isLaterVersion(version, '2.999')) return;
  const message = `The volume is in LTFS format ${version}, and this program reads 1 and 2.`;
  throw new TapeError(TapeStatus.NOT_IMPLEMENTED, message);
}

/** Either copy will do. */
export async function readLabels(tape: TapeSession, reporter: Reporter): Promise<LabelledTape> {
  const { signal } = reporter;
  reporter.progress({ phase: 'positioning', file: undefined });
  const partitions = [new Partition(tape, 0, signal), new Partition(tape, 1, signal)];
  const copies: { label: Label; serial: string; partition: Partition }[] = [];
  let labelFault: string | undefined;
  for (const partition of partitions.toReversed()) {
    const read = async (block: number): Promise<Uint8Array> => {
      const result = (await partition.locate(block)) && (await tape.readBlock({ signal }));
      if (result && result.kind === 'data') return result.data;
      throw malformed('It is missing.');
    };
    try {
      const serial = identify(await read(0)).volumeName ?? '';
      copies.push({ label: decodeLabel(await read(LABEL_BLOCK)), serial, partition });
    } catch (error) {
      if (!isUnreadable(error) && !hasStatus(error, TapeStatus.INVALID_FORMAT)) throw error;
      labelFault = `The label in partition ${partition.number} cannot be read. ${error.message}`;
    }
  }
  const [first, second] = copies;
  if (!first) throw malformed(`Neither of the volume's two LTFS labels is good. ${labelFault}`);
  const { label, serial, partition } = first;
  if (second && (second.label.uuid !== label.uuid || second.label.partition === label.partition)) {
    throw malformed('The two partitions do not belong to the same LTFS volume.');
  }
  requireReadableVersion(label.version);
  const other = partitions[1 - partition.number]!;
  const isIndex = label.partition === label.indexPartition;
  const [indexPartition, dataPartition] = isIndex ? [partition, other] : [other, partition];
  return { tape, reporter, label, serial, indexPartition, dataPartition, labelFault };
}

export function partitionOf(labelled: LabelledTape, letter: string): Partition | undefined {
  if (letter === labelled.label.dataPartition) return labelled.dataPartition;
  return letter === labelled.label.indexPartition ? labelled.indexPartition : undefined;
}
