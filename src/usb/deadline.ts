import { TapeError } from '../core/error.js';
import { TapeStatus } from '../core/status.js';

/** `setTimeout` fires at once when asked for more. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/**
 * Settles as `work` does, or rejects with `IO_TIMEOUT`. WebUSB cannot cancel: `work` runs on.
 * `offerExit` is handed a way to stop waiting sooner.
 */
export function withDeadline<T>(
  work: Promise<T>,
  timeoutMs: number,
  offerExit?: (exit: (reason: Error) => void) => void,
): Promise<T> {
  return new Promise((resolve, reject) => {
    let timer: ReturnType<typeof setTimeout>;
    const fail = (reason: Error): void => {
      clearTimeout(timer);
      reject(reason);
    };
    const wait = (left: number): void => {
      if (left > 0) {
        timer = setTimeout(wait, Math.min(left, LONGEST_TIMER_MS), left - LONGEST_TIMER_MS);
      } else {
        const message = `The drive did not answer within ${timeoutMs / 1000} s.`;
        reject(new TapeError(TapeStatus.IO_TIMEOUT, message));
      }
    };
    wait(timeoutMs);
    offerExit?.(fail);
    work.then((value) => {
      clearTimeout(timer);
      resolve(value);
    }, fail);
  });
}
