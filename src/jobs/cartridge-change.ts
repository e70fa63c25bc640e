import type { TapeSession } from '../drive/tape-session.js';
import type { CartridgeRequest, NextCartridge } from './job.js';
import type { Reporter } from './reporter.js';

class Declined extends Error {}

/**
 * Asks for cartridges until `examine` accepts one, and gives false if the user gives up.
 * `examine` gives its reason for refusing the one that is loaded, or undefined.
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
      const ask = async (): Promise<void> => {
        if (!(await nextCartridge({ ...request, refused }))) throw new Declined();
      };
      await tape.changeCartridge(ask, { signal: reporter.signal });
    } catch (error) {
      if (error instanceof Declined) return false;
      throw error;
    }
    refused = await examine();
    if (refused === undefined) return true;
  }
}
