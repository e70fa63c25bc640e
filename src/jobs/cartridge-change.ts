import { hasStatus } from '../core/error.js';
import { TapeStatus } from '../core/status.js';
import type { TapeSession } from '../drive/tape-session.js';
import type { CartridgeRequest, NextCartridge } from './job.js';
import type { Reporter } from './reporter.js';

/** What is wrong with one cartridge, so that another may do. */
const UNSUITABLE = [
  TapeStatus.MEDIA_WRITE_PROTECTED,
  TapeStatus.END_OF_MEDIA,
  TapeStatus.CONFIRMATION_NEEDED,
  TapeStatus.INVALID_PARAMETER,
  TapeStatus.UNRECOGNIZED_MEDIA,
  TapeStatus.DEVICE_DATA_ERROR,
  TapeStatus.POSITION_UNKNOWN,
];

class Declined extends Error {}

/**
 * Asks for cartridges until `examine` accepts one, and gives false if the user gives up.
 * `examine` gives or throws its reason for refusing the one that is loaded.
 */
export async function obtainCartridge(
  tape: TapeSession,
  nextCartridge: NextCartridge,
  request: CartridgeRequest,
  reporter: Reporter,
  examine: () => Promise<string | undefined>,
): Promise<boolean> {
  for (let refused: string | undefined; ;) {
    reporter.progress({ phase: 'changing-cartridge', volume: request.volume }, true);
    try {
      const ask = async (reason = refused): Promise<void> => {
        if (!(await nextCartridge({ ...request, refused: reason }))) throw new Declined();
      };
      await tape.changeCartridge(ask, { signal: reporter.signal });
    } catch (error) {
      if (error instanceof Declined) return false;
      throw error;
    }
    try {
      refused = await examine();
    } catch (error) {
      if (tape.interrupted || !hasStatus(error, ...UNSUITABLE)) throw error;
      refused = error.message;
    }
    if (refused === undefined) return true;
  }
}
