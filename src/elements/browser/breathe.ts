import { nextTask } from '../../jobs/pacer.js';

const SLICE_MS = 20;
let lastBreath = 0;

/** Lets the page draw and take input, if it has not for a while. */
export function breathe(): Promise<void> | undefined {
  if (performance.now() - lastBreath < SLICE_MS) return undefined;
  return nextTask().then(() => void (lastBreath = performance.now()));
}
