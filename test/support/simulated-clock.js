import { setImmediate } from 'node:timers/promises';

/** Jumps to the next sleeper's time whenever nothing else can run, so several can sleep at once. */
export function simulatedClock() {
  const sleepers = [];
  let time = 0;
  async function wakeNext() {
    await setImmediate();
    const [{ at, resolve }] = sleepers.sort((a, b) => a.at - b.at).splice(0, 1);
    time = at;
    resolve();
  }
  const sleep = (ms) =>
    new Promise((resolve) => {
      sleepers.push({ at: time + ms, resolve });
      void wakeNext();
    });
  return { now: () => time, sleep };
}
