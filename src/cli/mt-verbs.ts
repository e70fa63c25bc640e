// The verbs of mt that change something, with mt-st's meanings. See docs/mt.md.

import type { SetPositionParameters } from '../class-driver/parameters.js';
import { TapeError } from '../core/error.js';
import type { TapeWarning } from '../core/status.js';
import type { TapeDrive } from '../drive/tape-drive.js';
import type { TapeSession } from '../drive/tape-session.js';
import type { Confirm } from '../jobs/job.js';
import { requireConfirmation } from '../jobs/placement/confirmation.js';
import { describeLoss } from '../jobs/placement/loss.js';
import type { MtVerb } from './mt-arguments.js';

export type MtAction = Exclude<MtVerb, 'status' | 'tell' | 'densities'>;

export interface MtOptions {
  readonly confirm?: Confirm | undefined;
  readonly signal?: AbortSignal | undefined;
}

const STOPPED_AT: Record<TapeWarning, string> = {
  FILEMARK_DETECTED: 'at a filemark',
  SETMARK_DETECTED: 'at a setmark',
  BEGINNING_OF_MEDIA: 'at the beginning of the tape',
  END_OF_MEDIA: 'at the end of the tape',
  NO_DATA_DETECTED: 'at the end of the data',
  REQUIRES_CLEANING: 'because the drive needs cleaning',
};

/** Rejects if a move stopped short, as mt does. */
export async function runMtVerb(
  drive: TapeDrive,
  verb: MtAction,
  numbers: readonly number[] = [],
  options: MtOptions = {},
): Promise<void> {
  const [given, address = 0] = numbers;
  const count = given ?? 1;
  const move = async (parameters: SetPositionParameters): Promise<void> => {
    const { warning } = await drive.setPosition(parameters, options);
    if (warning) throw new TapeError(warning, `The tape stopped short, ${STOPPED_AT[warning]}.`);
  };
  const overFilemarks = (offset: number): Promise<void> => move({ method: 'filemarks', offset });

  switch (verb) {
    case 'rewind':
      return drive.rewind(options);
    case 'eod':
      return drive.seekEnd(options);
    case 'fsf':
      return overFilemarks(count);
    case 'bsf':
      return overFilemarks(-count);
    case 'fsfm':
      await overFilemarks(count);
      return overFilemarks(-1);
    case 'bsfm':
      await overFilemarks(-count);
      return overFilemarks(1);
    case 'fsr':
    case 'bsr':
      return move({ method: 'relative-blocks', offset: verb === 'fsr' ? count : -count });
    case 'fss':
    case 'bss':
      return move({ method: 'setmarks', offset: verb === 'fss' ? count : -count });
    case 'asf':
      await drive.rewind(options);
      return given ? overFilemarks(given) : undefined;
    case 'seek':
      return move({ method: 'logical-block', offset: count });
    case 'setpartition':
    case 'partseek':
      // Learning the partition count lets a drive without LOCATE stay in its only partition.
      await drive.getMediaParameters(options);
      return verb === 'partseek'
        ? move({ method: 'logical-block', offset: address, partition: given })
        : move({ method: 'rewind', partition: given ?? 0 });
    case 'load':
    case 'lock':
    case 'unlock':
      return drive.prepare({ operation: verb }, options);
    case 'retension':
      return drive.prepare({ operation: 'tension' }, options);
    case 'offline':
    case 'eject':
      return drive.eject(options);
    case 'setblk':
      return drive.setMediaParameters({ blockSize: count }, options);
    case 'setdensity':
      return drive.setMediaParameters({ density: count }, options);
    case 'compression':
      return drive.setDriveParameters({ compression: count !== 0 }, options);
    default:
      // One session from the question to the act, so that a reset or a swap voids the answer.
      return drive.exclusive((tape) => runDestructive(tape, verb, given, options), options);
  }
}

async function runDestructive(
  tape: TapeSession,
  verb: 'weof' | 'wset' | 'erase' | 'mkpartition',
  given: number | undefined,
  options: MtOptions,
): Promise<void> {
  if (verb === 'mkpartition') {
    const size = given ?? 0;
    await confirmLoss(tape, { ...options, wholeCartridge: true });
    const layout = { count: size ? 2 : 1, size: Math.abs(size), remainderPartition: +(size < 0) };
    return tape.createPartition({ method: 'initiator', ...layout }, options);
  }
  if (verb === 'erase') {
    await confirmLoss(tape, options);
    return tape.erase({ type: given ? 'long' : 'short' }, options);
  }
  const count = given ?? 1;
  if (count > 0) await confirmLoss(tape, options);
  await tape.writeMarks({ type: verb === 'weof' ? 'filemarks' : 'setmarks', count }, options);
}

async function confirmLoss(
  tape: TapeSession,
  options: MtOptions & { readonly wholeCartridge?: boolean },
): Promise<void> {
  const loss = await describeLoss(tape, options);
  if (loss) await requireConfirmation(loss, options.confirm);
}
