import { TapeError } from '../core/error.js';
import { TapeStatus } from '../core/status.js';
import type { Confirm } from '../jobs/job.js';
import type { Context } from './context.js';
import { prompt } from './prompt.js';

/** Names what is at stake, then takes `--yes` or asks on the terminal. */
export function confirmer({ messages, signal }: Context, yes: boolean | undefined): Confirm {
  return async ({ message }) => {
    if (yes) {
      messages.say(message, 'Going ahead, as --yes was given.');
      return true;
    }
    const answer = await messages.withoutStatus(() =>
      prompt([message, 'Type yes to go ahead:'], signal),
    );
    if (answer !== undefined) return /^y(es)?$/i.test(answer);
    throw new TapeError(TapeStatus.CONFIRMATION_NEEDED, message, {
      remedy: 'Nothing was changed: there is no terminal to ask on. To agree, add --yes.',
    });
  };
}
