import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { createServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { attachHelper } from '../../src/node/index.js';
import { attachedHelper, connect, rawClient, runningHelper } from '../support/helper.js';
import { scriptedDrive, temporaryFolder } from '../support/helper.js';

const drives = () => scriptedDrive().source;

async function get(port: number, path: string, options = {}) {
  const sent = request({ host: '127.0.0.1', port, path, agent: false, ...options }).end();
  const [response] = await once(sent, 'response');
  return { status: response.statusCode, headers: response.headers, body: await text(response) };
}

describe('startHelper', () => {
  async function withPages() {
    const root = temporaryFolder();
    const pages = join(root, 'pages');
    mkdirSync(join(pages, 'assets'), { recursive: true });
    writeFileSync(join(pages, 'index.html'), 'the console');
    writeFileSync(join(pages, 'assets', 'main-a_1.js'), 'script');
    writeFileSync(join(root, 'outside.json'), 'private');
    return runningHelper({ drives: drives(), pages });
  }

  test('serves the console under a strict policy, and without the token', async () => {
    const { port, token, url } = await withPages();
    expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/#token=[0-9a-f]{48}$/);
    const page = await get(port, '/?query');
    expect(page).toMatchObject({ status: 200, body: 'the console' });
    expect(page.headers['content-security-policy']).toMatch(
      /^default-src 'none'.*frame-ancestors 'none'/,
    );
    expect(page.headers['content-security-policy']).not.toContain("'unsafe-");
    expect(JSON.stringify(page)).not.toContain(token);
    expect((await get(port, '/assets/main-a_1.js')).headers['content-type']).toMatch('javascript');
    expect((await get(port, '/', { method: 'POST' })).status).toBe(405);
    expect((await get(port, '/', { headers: { host: `other.example:${port}` } })).status).toBe(403);
  });

  test('serves nothing outside its folder', async () => {
    const { port } = await withPages();
    const ways = [
      '/..',
      '/assets/../..',
      '/%2e%2e',
      '/assets/..%2f..',
      '/..\\',
      '//..',
      '/%00',
      '/%',
    ];
    for (const way of ways) expect((await get(port, `${way}/outside.json`)).status).toBe(404);
  });

  test('names a port that is taken, and an origin that is none', async () => {
    const { port } = await runningHelper({ drives: drives() });
    await expect(runningHelper({ drives: drives(), port })).rejects.toThrow(
      `Port ${port} is in use`,
    );
    await expect(runningHelper({ drives: drives(), port: 1e6 })).rejects.toThrow('Cannot listen');
    for (const origin of ['*', 'null', 'example.com', 'https://*.example.com', 'file:///a']) {
      const starting = runningHelper({ drives: drives(), allowOrigins: [origin] });
      await expect(starting).rejects.toThrow('is not an origin');
    }
  });

  test('takes a free port where its usual one is taken', async () => {
    const start = () => runningHelper({ drives: drives(), port: undefined });
    const [first, second] = [await start(), await start()];
    expect(second.port).not.toBe(first.port);
    expect((await connect(second.url)).token).toBe(second.token);
  });

  test('lets an allowed origin in, with the token only', async () => {
    const allowOrigins = ['https://Admin.example:443/page'];
    const { url, token } = await runningHelper({ drives: drives(), allowOrigins });
    await rawClient(url, token, { origin: 'https://admin.example' }).open();
    const stranger = rawClient(url, 'guess', { origin: 'https://admin.example' });
    await stranger.closed;
    expect(stranger.replies).toMatchObject([{ error: { status: 'ACCESS_DENIED' } }]);
  });

  test('after a restart the old token is dead, but a connected page gets back in for a while', async () => {
    const state = temporaryFolder();
    const first = await runningHelper({ drives: drives() }, state);
    const client = await connect(first.url);
    await first.close();
    await expect(client.reconnect()).rejects.toMatchObject({ status: 'DEVICE_NOT_CONNECTED' });

    const second = await runningHelper({ drives: drives(), port: first.port }, state);
    await expect(connect(first.url)).rejects.toMatchObject({ status: 'ACCESS_DENIED' });
    expect((await client.reconnect()).token).toBe(second.token);

    const tickets = join(state, 'webusb-tape', 'tickets');
    const longAgo = new Date(Date.now() - 16 * 60_000);
    for (const name of readdirSync(tickets)) {
      expect(readFileSync(join(tickets, name), 'utf8').trim()).toBe('');
      utimesSync(join(tickets, name), longAgo, longAgo);
    }
    await expect(client.reconnect()).rejects.toMatchObject({ status: 'ACCESS_DENIED' });
    await connect(second.url);
    expect(readdirSync(tickets)).toHaveLength(1);
  });

  test('works where it cannot save a ticket', async () => {
    const file = join(temporaryFolder(), 'file');
    writeFileSync(file, '');
    const { url } = await runningHelper({ drives: drives() }, file);
    expect((await connect(url)).access).toBe('write');
  });
});

describe('attachHelper', () => {
  test.each(['none', undefined, true, 'admin'])('grants nothing for %s', async (answer) => {
    const { url } = await attachedHelper(drives(), { authorize: () => answer as any });
    await expect(connect(url)).rejects.toMatchObject({ status: 'ACCESS_DENIED' });
  });

  test('a hook that throws grants nothing, and only the server learns why', async () => {
    const onError = vi.fn();
    const authorize = () => Promise.reject(new Error('database is down'));
    const { url } = await attachedHelper(drives(), { authorize, onError });
    await expect(connect(url)).rejects.toThrow(/^You are not allowed to use the tape drive.$/);
    expect(onError).toHaveBeenCalledWith(new Error('database is down'));
  });

  test('a foreign page is refused before the hook can see its cookies', async () => {
    const authorize = vi.fn(() => 'write' as const);
    const { url } = await attachedHelper(drives(), { authorize });
    const [error] = await once(
      rawClient(url, 'x', { origin: 'http://other.example' }).socket,
      'error',
    );
    expect(error.message).toContain('403');
    expect(authorize).not.toHaveBeenCalled();
  });

  test("leaves the server's pages and other WebSockets working", async () => {
    const { server, url } = await attachedHelper(drives());
    const chatUrl = url.replace('/tape', '/chat');
    expect((await once(new WebSocket(chatUrl), 'error'))[0].message).toContain('404');

    const chat = new WebSocketServer({ noServer: true });
    server.on('upgrade', (upgrade, socket, head) => {
      if (upgrade.url === '/chat')
        chat.handleUpgrade(upgrade, socket, head, (ws) => ws.close(4000));
    });
    expect((await once(new WebSocket(chatUrl), 'close'))[0]).toBe(4000);
    expect((await connect(url, 'read')).access).toBe('read');
    expect((await get(Number(new URL(url).port), '/')).body).toBe('the host application');
  });

  test('works on an HTTPS server, which refuses its own name on plain HTTP', async () => {
    const [key, cert] = ['key', 'cert'].map((name) => join(temporaryFolder(), name));
    const making = 'req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=test';
    const names = ['-addext', 'subjectAltName=IP:127.0.0.1', '-keyout', key!, '-out', cert!];
    execFileSync('openssl', [...making.split(' '), ...names], { stdio: 'ignore' });
    const ca = readFileSync(cert!);
    const server = createServer({ key: readFileSync(key!), cert: ca });
    const helper = attachHelper(server, { path: '/', drives: drives(), authorize: () => 'read' });
    onTestFinished(() => helper.close().then(() => void server.close()));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const host = `127.0.0.1:${(server.address() as AddressInfo).port}`;

    const own = rawClient(`https://${host}/`, 'x', { ca, origin: `https://${host}` });
    await own.open();
    expect(own.replies.at(-1)).toEqual({ id: 1, value: { maxTransferLength: 2 ** 24 } });
    const plain = rawClient(`https://${host}/`, 'x', { ca, origin: `http://${host}` });
    expect((await once(plain.socket, 'error'))[0].message).toContain('403');
  });

  test('reauthorize ends only the connections whose access has changed', async () => {
    const drive = scriptedDrive();
    const roles: any = { kept: 'write', demoted: 'write', removed: 'read' };
    const authorize = (_request: unknown, token?: string) => roles[token!];
    const { url, helper } = await attachedHelper(drive.source, { authorize });
    const clients = await Promise.all(Object.keys(roles).map((name) => connect(url, name)));
    await clients[1]!.open('drive');
    Object.assign(roles, { demoted: 'read', removed: 'none' });
    await helper.reauthorize();
    await vi.waitFor(() => expect(clients.map((c) => c.connected)).toEqual([true, false, false]));
    expect(drive.isOpen).toBe(false);
  });
});
