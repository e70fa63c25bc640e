import { TapeError } from '../core/error.js';
import { TapeStatus } from '../core/status.js';

/** `setTimeout` fires at once when asked for more. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Settles as `work` does, or rejects with `IO_TIMEOUT`. WebUSB cannot cancel: `work` runs on. */
export function withDeadline<T>(work: Promise<T>, timeoutMs: number): Promise<T> {
  return new Promise((resolve, reject) => {
    let timer: ReturnType<typeof setTimeout>;
    const expire = (): void => {
      const message = `The drive did not answer within ${timeoutMs / 1000} s.`;
      reject(new TapeError(TapeStatus.IO_TIMEOUT, message));
    };
    const wait = (left: number): void => {
      timer =
        left > LONGEST_TIMER_MS
          ? setTimeout(wait, LONGEST_TIMER_MS, left - LONGEST_TIMER_MS)
          : setTimeout(expire, left);
    };
    wait(timeoutMs);
    const stop = (): void => clearTimeout(timer);
    work.then(stop, stop);
    work.then(resolve, reject);
  });
}
