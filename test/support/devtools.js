// Drives Chromium over the bare DevTools protocol. Playwright records network traffic, which slows
// WebSockets several times over, and it is slow to start in the lab.
import { spawn } from 'node:child_process';
import { on, once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { WebSocket } from 'ws';
import { CHROMIUM } from '../../.scripts/programs.js';

const FLAGS = [
  ...['--headless', '--disable-gpu', '--disable-quic', '--no-first-run', '--disable-sync'],
  ...['--disable-background-networking', '--disable-component-update', '--disable-extensions'],
  '--remote-debugging-port=0',
  ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
];

/** Under emulation, drawing costs far more than the job does. */
export const IN_THE_LAB = ['--force-prefers-reduced-motion', '--window-size=400,300'];

/** For the page: `find(selector, text)` looks through shadow roots, and waits for an enabled match. */
const FIND = `async function find(selector, text = '') {
  for (;;) {
    const roots = [document];
    for (const root of roots) {
      for (const element of root.querySelectorAll('*')) {
        if (element.shadowRoot) roots.push(element.shadowRoot);
        const fits = element.matches(selector) && element.textContent.trim().startsWith(text);
        if (fits && !element.disabled) return element;
      }
    }
    await new Promise((resolve) => setTimeout(resolve, 200));
  }
}`;

async function addressOf(child) {
  let said = '';
  for await (const [text] of on(child.stderr.setEncoding('utf8'), 'data', { close: ['end'] })) {
    const address = /ws:\S+(?=\s)/.exec((said += text));
    if (address) return address[0];
  }
  throw new Error(`Chromium did not start:\n${said}`);
}

export async function startChromium(flags = []) {
  const profile = mkdtempSync(join(tmpdir(), 'chromium-'));
  const args = [...FLAGS, ...flags, `--user-data-dir=${profile}`, 'about:blank'];
  const child = spawn(CHROMIUM, args, {
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const exited = once(child, 'exit');
  const socket = new WebSocket(await addressOf(child));
  await once(socket, 'open');
  socket.on('message', (data) => {
    const message = JSON.parse(data);
    socket.emit(message.method ?? `reply-${message.id}`, message);
  });
  const died = exited.then(() => [{ error: { message: 'Chromium has exited.' } }]);
  const next = (name) => Promise.race([once(socket, name), died]).then(([message]) => message);
  let lastId = 0;
  async function send(method, params, sessionId) {
    socket.send(JSON.stringify({ id: ++lastId, method, params, sessionId }));
    const { result, error } = await next(`reply-${lastId}`);
    if (error) throw new Error(`${method}: ${error.message}`);
    return result;
  }

  const { targetId } = await send('Target.createTarget', { url: 'about:blank' });
  const { sessionId } = await send('Target.attachToTarget', { targetId, flatten: true });
  await send('Page.enable', {}, sessionId);
  async function run(body, returnByValue = true) {
    const expression = `(async () => { ${FIND}; ${body} })()`;
    const options = { expression, awaitPromise: true, userGesture: true, returnByValue };
    const { result, exceptionDetails } = await send('Runtime.evaluate', options, sessionId);
    if (exceptionDetails) throw new Error(result.description);
    return returnByValue ? result.value : result.objectId;
  }

  return {
    send,
    next,
    /** Runs the body of an async function in the page. */
    run,
    async open(url) {
      await Promise.all([next('Page.loadEventFired'), send('Page.navigate', { url }, sessionId)]);
    },
    async pick(...files) {
      const objectId = await run('return find("input[name=files]")', false);
      await send('DOM.setFileInputFiles', { objectId, files }, sessionId);
    },
    /** Clicks the button that starts with `text`, and gives the outcome of the job that follows. */
    job: (text) =>
      run(`const button = await find('button:not([role=tab])', ${JSON.stringify(text)});
        const ended = new Promise((resolve) => addEventListener('tape-job-end', resolve));
        const started = performance.now();
        button.click();
        const { outcome, summary } = (await ended).detail;
        return { outcome, summary, seconds: (performance.now() - started) / 1000 };`),
    /** In bytes, of the page's process, which holds its workers too. Linux only. */
    async peakMemory() {
      const { processInfo } = await send('SystemInfo.getProcessInfo');
      const peakOf = ({ id }) =>
        /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${id}/status`))[1] * 1024;
      return Math.max(...processInfo.filter(({ type }) => type === 'renderer').map(peakOf));
    },
    async stop() {
      await send('Browser.close').catch(() => {});
      await exited;
      rmSync(profile, { recursive: true, force: true, maxRetries: 10 });
    },
  };
}
