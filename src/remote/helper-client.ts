import { TapeError } from '../core/error.js';
import { TapeStatus } from '../core/status.js';
import type { ScsiTransport } from '../core/transport.js';
import type { HelperConnector } from './channel.js';
import { Connection } from './connection.js';
import {
  PROTOCOL_VERSION,
  type Greeting,
  type HelperAccess,
  type HelperListing,
} from './protocol.js';
import { RemoteTransport } from './remote-transport.js';
import { webSocketConnector, type WebSocketConstructor } from './websocket-channel.js';

export interface HelperClientOptions {
  /** By default, `token` in the URL's fragment. */
  readonly token?: string | undefined;
  /** For a runtime that has none of its own, such as Node 20: the `ws` package's. */
  readonly WebSocket?: WebSocketConstructor | undefined;
}

export interface HelperClientEvents {
  /** A drive was plugged in, unplugged, opened or freed: list again. */
  change: () => void;
  /** The connection has ended, other than by `close()`. */
  close: (error: TapeError) => void;
}

/** A connection to a helper, which reaches the drives that a browser cannot. */
export class HelperClient {
  readonly access: HelperAccess;
  /** The token that the helper now wants. It changes when the helper restarts. */
  readonly token: string | undefined;
  /** Makes a new client. For some minutes this needs no new token, even after a restart. */
  readonly reconnect: () => Promise<HelperClient>;
  readonly #connection: Connection;
  readonly #listeners = {
    change: new Set<HelperClientEvents['change']>(),
    close: new Set<HelperClientEvents['close']>(),
  };

  /**
   * @param target The URL that `webusb-tape serve` prints, the path given to `attachHelper`, or a
   *   connector. Rejects with `ACCESS_DENIED` if the helper turns this client away, and with
   *   `DEVICE_NOT_CONNECTED` if none answers.
   */
  static async connect(
    target: string | URL | HelperConnector,
    options: HelperClientOptions = {},
  ): Promise<HelperClient> {
    let connection;
    try {
      connection = new Connection(
        typeof target === 'function' ? target : connectorFor(target, options),
      );
    } catch (cause) {
      const message =
        "Cannot connect: check the helper's address and token, and WebSocket support.";
      throw new TapeError(TapeStatus.INVALID_PARAMETER, message, { cause });
    }
    const greeting: Greeting | undefined = await connection.greeting;
    if (greeting?.version !== PROTOCOL_VERSION) {
      const message = 'The helper is another version of webusb-tape. Update the older one.';
      const error = new TapeError(TapeStatus.NOT_IMPLEMENTED, message);
      connection.close(error);
      throw error;
    }
    const again = { ...options, token: greeting.ticket ?? options.token };
    return new HelperClient(connection, greeting, () => HelperClient.connect(target, again));
  }

  private constructor(
    connection: Connection,
    greeting: Greeting,
    reconnect: () => Promise<HelperClient>,
  ) {
    this.#connection = connection;
    this.access = greeting.access;
    this.token = greeting.token;
    this.reconnect = reconnect;
    // Each in a task of its own, so that a listener that throws cannot harm the connection.
    const { change, close } = this.#listeners;
    connection.onChange = () => change.forEach((listener) => queueMicrotask(listener));
    connection.onClose = (error) =>
      close.forEach((listener) => queueMicrotask(() => listener(error)));
  }

  get connected(): boolean {
    return !this.#connection.failure;
  }

  /** Returns a function that removes the listener. */
  on<K extends keyof HelperClientEvents>(event: K, listener: HelperClientEvents[K]): () => void {
    const listeners = this.#listeners[event] as Set<unknown>;
    listeners.add(listener);
    return () => void listeners.delete(listener);
  }

  list(): Promise<HelperListing> {
    return this.#connection.request({ op: 'list' });
  }

  /** Takes a drive, for `TapeDrive.open`. Rejects with `DEVICE_BUSY` while another client has it. */
  async open(id: string): Promise<ScsiTransport> {
    const handle = this.#connection.nextId();
    const { maxTransferLength } = await this.#connection.request<{ maxTransferLength?: number }>(
      { op: 'open', drive: id },
      handle,
    );
    return new RemoteTransport(this.#connection, handle, maxTransferLength);
  }

  /** Ends the connection, and with it frees every drive that it has open. */
  close(): void {
    this.#listeners.close.clear();
    this.#connection.close(new TapeError(TapeStatus.CANCELLED, 'The connection was closed.'));
  }
}

function connectorFor(target: string | URL, options: HelperClientOptions): HelperConnector {
  const url = new URL(target, (globalThis.location as Location | undefined)?.href);
  const token = options.token ?? new URLSearchParams(url.hash.slice(1)).get('token') ?? undefined;
  url.hash = '';
  return webSocketConnector(url.href.replace(/^http/, 'ws'), token, options.WebSocket ?? WebSocket);
}
