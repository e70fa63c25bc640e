const SLICE_MS = 20;
let lastBreath = 0;

/**
 * Lets the page draw and take input, if it has not for a while. It waits on a message, because a
 * background tab's timers run as seldom as once a minute.
 */
export function breathe(): Promise<void> | undefined {
  if (performance.now() - lastBreath < SLICE_MS) return undefined;
  return new Promise((resolve) => {
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => {
      port1.close();
      lastBreath = performance.now();
      resolve();
    };
    port2.postMessage(undefined);
  });
}
