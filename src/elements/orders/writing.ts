import { hasStatus } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import type { Confirm } from '../../jobs/job.js';
import type { Outcome } from '../station/job-runner.js';
import type { DriveOrder, Station } from '../station/station.js';
import { glance } from './list.js';
import { forgetContents, isIdentified } from './remember.js';

/** Runs an order that changes the tape, and keeps the listing and the catalogue true. */
export function runWriting(
  station: Station,
  order: DriveOrder,
  { overwrite = false, thenList = true } = {},
): Promise<Outcome | undefined> {
  const work: DriveOrder['work'] = async (drive, context) => {
    if (overwrite && !isIdentified(station)) await glance(station, drive, context);
    const confirm: Confirm = async (confirmation) => {
      const agreed = await context.confirm(confirmation);
      if (agreed && confirmation.action === 'destroy')
        await forgetContents(station).catch(() => {});
      return agreed;
    };
    let result;
    try {
      result = await order.work(drive, { ...context, confirm });
    } catch (error) {
      if (!hasStatus(error, TapeStatus.CONFIRMATION_NEEDED)) station.contents.clear();
      throw error;
    }
    station.contents.clear();
    if (thenList) await glance(station, drive, context);
    return result;
  };
  return station.run({ ...order, work });
}
