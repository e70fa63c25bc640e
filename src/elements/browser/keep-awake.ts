/**
 * While a job runs: keeps the screen on, keeps a background tab from being frozen, and warns before
 * the tab closes. Each is skipped where the browser lacks it. Returns the function that ends it all.
 */
export function keepAwake(): () => void {
  const ending = new AbortController();
  const { signal } = ending;
  const ended = new Promise<void>((resolve) => signal.addEventListener('abort', () => resolve()));

  const holdScreen = async (): Promise<void> => {
    if (!('wakeLock' in navigator) || document.hidden) return;
    // A refusal, as on a low battery, does not concern the job.
    const lock = await navigator.wakeLock.request('screen').catch(() => undefined);
    await ended;
    await lock?.release();
  };
  void holdScreen();
  // The browser drops the lock whenever the tab is hidden.
  document.addEventListener('visibilitychange', () => void holdScreen(), { signal });
  window.addEventListener('beforeunload', (event) => event.preventDefault(), { signal });
  // Browsers do not freeze a page that holds a Web Lock.
  if ('locks' in navigator) {
    navigator.locks.request('webusb-tape-job', { mode: 'shared' }, () => ended).catch(() => {});
  }
  return () => ending.abort();
}
