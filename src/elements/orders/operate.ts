// Single operations of the drive, outside any job.
import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import type { TapeDrive } from '../../drive/tape-drive.js';
import type { Cancellable, Tape } from '../../drive/tape.js';
import type { TapeSession } from '../../drive/tape-session.js';
import type { Confirmation } from '../../jobs/job.js';
import { requireConfirmation } from '../../jobs/placement/confirmation.js';
import { describeLoss } from '../../jobs/placement/loss.js';
import type { JobContext } from '../station/job-runner.js';
import type { DriveOrder, Station } from '../station/station.js';
import { runWriting } from './writing.js';

export interface Operation {
  readonly name: string;
  /** What it can destroy: all from where the tape stands, the current partition, or every one. */
  readonly destroys?: 'rest' | 'partition' | 'cartridge' | undefined;
  run(tape: Tape, options: Cancellable): Promise<unknown>;
}

async function lossOf(
  tape: TapeSession,
  { destroys }: Operation,
  context: JobContext,
): Promise<Confirmation | undefined> {
  const { signal } = context;
  if (destroys !== 'rest') await tape.rewind({ signal });
  const loss = await describeLoss(tape, context);
  if (destroys !== 'cartridge') return loss;
  const { partitionCount } = await tape.getMediaParameters({ signal });
  if (partitionCount < 2) return loss;
  const others = `Everything in all ${partitionCount} partitions of the cartridge will be destroyed.`;
  return {
    action: 'destroy',
    files: loss?.files ?? [],
    message: `${others} ${loss?.message ?? ''}`,
  };
}

function runWithConsent(
  drive: TapeDrive,
  operation: Operation,
  context: JobContext,
): Promise<unknown> {
  const { signal, confirm } = context;
  const { file, block, atEndOfData } = drive.position;
  const work = async (tape: TapeSession): Promise<unknown> => {
    if (operation.destroys === 'rest') {
      if (tape.position.lost) {
        const message = 'Where the tape stands is not known, since a reset or a cartridge change.';
        throw new TapeError(TapeStatus.POSITION_UNKNOWN, message, { remedy: 'Rewind it first.' });
      }
      // A job trusts no earlier count, so it finds the place again to be able to name what follows.
      if (atEndOfData) await tape.seekEnd({ signal });
      else if (file !== undefined && block !== undefined)
        await tape.seek({ file, block }, { signal });
    }
    const loss = await lossOf(tape, operation, context);
    if (loss) await requireConfirmation(loss, confirm);
    return operation.run(tape, { signal });
  };
  return drive.exclusive(work, { signal });
}

/** Gives what the operation gave, or undefined if it failed. */
export async function operate(
  station: Station,
  operation: Operation,
): Promise<{ result: unknown } | undefined> {
  const { name, destroys } = operation;
  let answer: { result: unknown } | undefined;
  const order: DriveOrder = {
    job: 'operation',
    title: name,
    noun: name,
    safety: destroys ? '' : 'What the tape holds is unchanged.',
    async work(drive, context) {
      const running = destroys
        ? runWithConsent(drive, operation, context)
        : operation.run(drive, context);
      answer = { result: await running };
      return { summary: 'Done.', quiet: true };
    },
  };
  await (destroys
    ? runWriting(station, order, { thenList: false, overwrite: destroys !== 'rest' })
    : station.run(order));
  return answer;
}

export async function changeLoad(station: Station, change: 'load' | 'eject'): Promise<void> {
  await operate(
    station,
    change === 'load'
      ? { name: 'Loading', run: (tape, options) => tape.prepare({ operation: 'load' }, options) }
      : { name: 'Ejecting', run: (tape, options) => tape.eject(options) },
  );
}
