// Tells someone who is looking at another tab how a job is doing.

const BADGES = {
  none: { text: '', color: '#56636d' },
  running: { text: '…', color: '#56636d' },
  waiting: { text: '!', color: '#8a5300' },
  done: { text: '✓', color: '#17703a' },
  failed: { text: '✕', color: '#b3261e' },
};

/** The console runs these all the time. Only a long one is worth a notification. */
const ROUTINE_JOBS = ['list', 'operation'];
const LONG_MS = 30_000;

function showBadge(name: keyof typeof BADGES): void {
  const { text, color } = BADGES[name];
  void chrome.action.setBadgeBackgroundColor({ color });
  void chrome.action.setBadgeText({ text });
}

function notify(id: 'job' | 'cartridge', title: string, message: string): void {
  const requireInteraction = id === 'cartridge';
  const iconUrl = 'icon-128.png';
  // One that replaces another of the same id would not be shown again.
  void chrome.notifications.clear(id).then(() =>
    chrome.notifications.create(id, {
      type: 'basic',
      iconUrl,
      title,
      message,
      requireInteraction,
    }),
  );
}

export function signalJobs(): void {
  let running = false;
  let startedAt = 0;
  const markSeen = (): void => {
    showBadge(running ? 'running' : 'none');
    void chrome.notifications.clear('cartridge');
  };

  document.addEventListener('tape-job-start', ({ detail }) => {
    startedAt = performance.now();
    running = !ROUTINE_JOBS.includes(detail.job);
    if (running) showBadge('running');
  });
  document.addEventListener('tape-cartridge-needed', ({ detail }) => {
    showBadge('waiting');
    notify('cartridge', 'Another cartridge is needed', detail.message);
  });
  document.addEventListener('tape-job-end', ({ detail: { outcome, title, summary } }) => {
    if (!running && performance.now() - startedAt < LONG_MS) return;
    running = false;
    markSeen();
    if (outcome === 'cancelled') return;
    showBadge(outcome === 'done' ? 'done' : 'failed');
    notify('job', title, summary);
  });
  for (const type of ['pointerdown', 'keydown'])
    addEventListener(type, markSeen, { capture: true });
  addEventListener('pagehide', () => showBadge('none'));
}
