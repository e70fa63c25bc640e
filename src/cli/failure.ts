import { messageOf, TapeError } from '../core/error.js';
import { TapeStatus } from '../core/status.js';

export const ExitStatus = { DONE: 0, FAILED: 1, USAGE: 2 } as const;
export type ExitStatus = (typeof ExitStatus)[keyof typeof ExitStatus];

/** The command line itself is wrong. Throw it before opening a drive. */
export class UsageError extends Error {}

/** Whoever read standard output has gone, as `head` does. That needs no message. */
export class ReaderGoneError extends Error {}

/** These say all there is to say; a sense code would only make them look like faults. */
const SELF_EXPLAINING: readonly TapeStatus[] = [
  TapeStatus.MEDIA_WRITE_PROTECTED,
  TapeStatus.NO_MEDIA,
  TapeStatus.CANCELLED,
];

/** What to tell the user about a failure. */
export function describeFailure(error: unknown): string[] {
  if (error instanceof ReaderGoneError) return [];
  if (error instanceof UsageError) return [error.message];
  if (!(error instanceof TapeError)) return [`Unexpected failure: ${messageOf(error)}`];

  const { message, remedy, sense, status } = error;
  if (status === TapeStatus.MEDIA_WRITE_PROTECTED) return [message];
  const showsSense = sense && !SELF_EXPLAINING.includes(status) && !message.includes(sense.code);
  return [
    showsSense ? `${message} (sense ${sense.code})` : message,
    ...(remedy?.split('\n') ?? []),
  ];
}

export function exitStatusOf(error: unknown): ExitStatus {
  return error instanceof UsageError ? ExitStatus.USAGE : ExitStatus.FAILED;
}
