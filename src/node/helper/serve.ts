import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { messageOf, TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { codeOf } from '../files/system.js';
import { builtPath } from './built-files.js';
import { Credentials } from './credentials.js';
import { attachedDrives } from './attached-drives.js';
import type { DriveSource } from './drive-source.js';
import type { ServiceOptions } from './helper-services.js';
import { sendStaticFile, sendText } from './static-files.js';
import { refuseUpgrade, WebSocketHelper, type Gate } from './websocket-helper.js';

const LOOPBACK = '127.0.0.1';
/** TAPE on a telephone's keys. A steady port keeps the page's origin, and so what it stores. */
const DEFAULT_PORT = 8273;

/** `catalogue` and `history` are true by default. */
export interface HelperOptions extends ServiceOptions {
  /** By default, the tape drives of this computer. */
  readonly drives?: DriveSource | undefined;
  /** By default 8273, or any free port if that is taken. 0 asks for any free port. */
  readonly port?: number | undefined;
  /** Origins whose pages may connect, besides the console's own. They need the token too. */
  readonly allowOrigins?: readonly string[] | undefined;
  /** The folder of static files to serve. By default, the console. */
  readonly pages?: string | undefined;
}

export interface RunningHelper {
  /** The console's address. The token is in the fragment, which browsers never send. */
  readonly url: string;
  readonly port: number;
  readonly token: string;
  /** Ends every connection and job, frees the drives and stops listening. */
  close(): Promise<void>;
}

/** Serves the console, and carries its commands to the drives. Listens on loopback only. */
export async function startHelper(options: HelperOptions = {}): Promise<RunningHelper> {
  const pages = options.pages ?? builtPath('console');
  const server = createServer();
  const port = await listen(server, options.port);
  const credentials = new Credentials(port);
  let helper: WebSocketHelper;
  try {
    helper = new WebSocketHelper(options.drives ?? attachedDrives(), gateOf(credentials), options);
  } catch (error) {
    server.close();
    throw error;
  }

  // A site can make its own name resolve to 127.0.0.1, but cannot change the Host that is sent.
  const hosts = [LOOPBACK, 'localhost'].map((name) => new URL(`http://${name}:${port}`).host);
  const isOwnHost = (request: IncomingMessage): boolean => hosts.includes(request.headers.host!);
  server.on('request', (request, response) => {
    if (isOwnHost(request)) void sendStaticFile(pages, request, response);
    else sendText(response, 403, 'Open the address that "webusb-tape serve" printed.');
  });
  server.on('upgrade', (request, socket, head) => {
    if (isOwnHost(request)) void helper.upgrade(request, socket, head);
    else refuseUpgrade(socket, 403);
  });

  return {
    url: `http://${LOOPBACK}:${port}/#token=${credentials.token}`,
    port,
    token: credentials.token,
    async close() {
      server.close();
      server.closeAllConnections();
      credentials.close();
      await helper.close();
    },
  };
}

function gateOf(credentials: Credentials): Gate {
  return async (_request, secret) => {
    if (!secret || !(await credentials.admits(secret))) {
      return new TapeError(
        TapeStatus.ACCESS_DENIED,
        "The helper did not accept this page's token.",
        {
          remedy: 'Open the address that "webusb-tape serve" printed. It changes with each start.',
        },
      );
    }
    await credentials.saveTicket();
    return { access: 'write', token: credentials.token, ticket: credentials.ticket };
  };
}

async function listen(server: Server, port: number | undefined): Promise<number> {
  try {
    await once(server.listen(port ?? DEFAULT_PORT, LOOPBACK), 'listening');
    return (server.address() as AddressInfo).port;
  } catch (cause) {
    if (port === undefined) return listen(server, 0);
    const taken = codeOf(cause) === 'EADDRINUSE';
    const message = taken
      ? `Port ${port} is in use.`
      : `Cannot listen on port ${port}: ${messageOf(cause)}`;
    throw new TapeError(TapeStatus.INVALID_PARAMETER, message, {
      remedy: 'Choose another port.',
      cause,
    });
  }
}
