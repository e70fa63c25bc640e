import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import type { Confirm, Confirmation } from '../job.js';

/**
 * Rejects unless the user agrees. Ask inside the session that will write: a reset or a cartridge
 * change ends that session, and the agreement with it (rule 3 in docs/architecture.md).
 */
export async function requireConfirmation(
  confirmation: Confirmation,
  confirm: Confirm | undefined,
): Promise<void> {
  if ((await confirm?.(confirmation)) === true) return;
  throw new TapeError(
    TapeStatus.CONFIRMATION_NEEDED,
    `${confirmation.message} That was not confirmed, so the tape is unchanged.`,
  );
}
