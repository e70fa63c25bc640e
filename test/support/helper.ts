import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { WebSocket } from 'ws';
import type { ScsiCommand, ScsiResult, ScsiTransport } from '../../src/core/transport.js';
import { attachHelper, startHelper, type DriveSource } from '../../src/node/helper/index.js';
import { HelperClient } from '../../src/remote/helper-client.js';

export const GOOD: ScsiResult = { status: 'good', data: new Uint8Array(0) };

export const bytes = (hex: string) => new Uint8Array(Buffer.from(hex.replaceAll(' ', ''), 'hex'));

export function command(cdb: string, rest: Partial<ScsiCommand> = {}): ScsiCommand {
  return { cdb: bytes(cdb), timeoutMs: 1000, ...rest };
}

export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'helper-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** A source with one drive, `drive`, behind whatever transport `open` gives. */
export function sourceOf(open: () => Promise<ScsiTransport>): DriveSource {
  const drives = [{ id: 'drive', name: 'Test drive', virtual: true }];
  return { list: async () => ({ drives, unreachable: [] }), open };
}

/** A drive that answers as the test says, and records all but the INQUIRY that opens it. */
export function scriptedDrive(deviceType = 1) {
  const drive = {
    received: [] as ScsiCommand[],
    isOpen: false,
    answer: (sent: ScsiCommand): ScsiResult | Promise<ScsiResult> => ({
      status: 'good',
      data: new Uint8Array(sent.dataInLength ?? 0),
    }),
    source: sourceOf(async () => {
      drive.isOpen = true;
      let identified = false;
      return {
        window: 1,
        maxTransferLength: undefined,
        async execute(sent) {
          if (!identified) {
            identified = true;
            return { status: 'good', data: new Uint8Array(36).fill(deviceType, 0, 1) };
          }
          drive.received.push(sent);
          return drive.answer(sent);
        },
        close: async () => void (drive.isOpen = false),
      };
    }),
  };
  return drive;
}

export async function connect(url: string, token?: string) {
  const client = await HelperClient.connect(url, { WebSocket, token });
  onTestFinished(() => client.close());
  return client;
}

/** `startHelper`, on a free port and with its tickets in a folder of the test's own. */
export async function runningHelper(options: Parameters<typeof startHelper>[0], state?: string) {
  vi.stubEnv('XDG_STATE_HOME', state ?? temporaryFolder());
  const helper = await startHelper({ port: 0, ...options });
  vi.unstubAllEnvs();
  onTestFinished(() => helper.close());
  return helper;
}

/** A server with a helper at /tape, whose clients get the access that their token names. */
export async function attachedHelper(
  drives: DriveSource,
  options: Partial<Parameters<typeof attachHelper>[1]> = {},
) {
  const server = createServer((_request, response) => response.end('the host application'));
  const authorize = (_request: unknown, token: any) => token;
  const helper = attachHelper(server, { path: '/tape', drives, authorize, ...options });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(async () => {
    await helper.close();
    server.close();
  });
  return { server, helper, url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/tape` };
}

/** A client's bare WebSocket. `replies` gathers the helper's control messages. */
export function rawClient(url: string, token: string, options: object = {}) {
  const address = url.replace('http', 'ws').split('#')[0]!;
  const socket = new WebSocket(address, ['webusb-tape', `token.${token}`], options);
  const replies: any[] = [];
  socket.on('message', (data: Buffer) => {
    if (data[0] === 0) replies.push(JSON.parse(data.subarray(1).toString()));
  });
  socket.on('error', () => {});
  onTestFinished(() => socket.terminate());
  return {
    socket,
    replies,
    closed: new Promise<number>((resolve) => socket.on('close', resolve)),
    /** Opens a drive, as handle 1. */
    async open(drive = 'drive') {
      await once(socket, 'message');
      socket.send(Buffer.from(`\0${JSON.stringify({ id: 1, op: 'open', drive })}`));
      while (!replies.some((reply) => reply.id === 1)) await once(socket, 'message');
    },
  };
}

/** A command for handle 1, laid out as docs/helper.md says. */
export function rawCommand(id: number, cdb: string, dataOut = new Uint8Array(0)) {
  const head = Buffer.alloc(40);
  head.set([1, 0, bytes(cdb).length]);
  head.writeUint32BE(id, 4);
  head.writeUint32BE(1, 8);
  head.writeUint32BE(1, 12);
  head.writeUint32BE(1000, 16);
  head.set(bytes(cdb), 24);
  return Buffer.concat([head, dataOut]);
}
