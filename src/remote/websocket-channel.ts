import type { HelperConnector } from './channel.js';
import { SUBPROTOCOL, TOKEN_PREFIX } from './protocol.js';

/** The browser's `WebSocket`, or the `ws` package's. */
export type WebSocketConstructor = new (url: string, protocols: string[]) => object;

export function webSocketConnector(
  url: string,
  token: string | undefined,
  Socket: WebSocketConstructor,
): HelperConnector {
  return (listener) => {
    const protocols = token ? [SUBPROTOCOL, TOKEN_PREFIX + token] : [SUBPROTOCOL];
    const socket = new Socket(url, protocols) as WebSocket;
    // A WebSocket copies what it is given, so one buffer serves every message.
    let scratch = new Uint8Array(0);
    socket.binaryType = 'arraybuffer';
    socket.onmessage = ({ data }) =>
      listener.message(new Uint8Array(typeof data === 'string' ? [] : (data as ArrayBuffer)));
    socket.onerror = socket.onclose = () => listener.closed();
    return {
      send(head, body) {
        const length = head.length + body.length;
        if (scratch.length < length) scratch = new Uint8Array(length);
        scratch.set(head);
        scratch.set(body, head.length);
        socket.send(scratch.subarray(0, length));
      },
      close: () => socket.close(),
    };
  };
}
