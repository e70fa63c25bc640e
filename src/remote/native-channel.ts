import { concatBytes, KiB } from '../core/bytes.js';
import type { HelperConnector } from './channel.js';

export const NATIVE_HOST_NAME = 'webusb_tape.helper';

/** As base64 in JSON, this many bytes stay under Chrome's 1 MB for a message from the host. */
export const NATIVE_CHUNK_LENGTH = 720 * KiB;

/** Native messaging carries only JSON, so a message travels as a run of these. */
export interface NativeChunk {
  readonly data: string;
  readonly more: boolean;
}

/** The part of `chrome.runtime` that is needed. */
export interface NativeRuntime {
  readonly lastError?: { readonly message?: string | undefined } | undefined;
  connectNative(application: string): {
    postMessage(message: NativeChunk): void;
    disconnect(): void;
    readonly onMessage: { addListener(listener: (message: NativeChunk) => void): void };
    readonly onDisconnect: { addListener(listener: () => void): void };
  };
}

/** Reaches the helper from an extension: `HelperClient.connect(nativeConnector(chrome.runtime))`. */
export function nativeConnector(runtime: NativeRuntime): HelperConnector {
  return (listener) => {
    const port = runtime.connectNative(NATIVE_HOST_NAME);
    const parts: Uint8Array[] = [];
    port.onMessage.addListener(({ data, more }) => {
      parts.push(fromBase64(data));
      if (!more) listener.message(parts.length > 1 ? concatBytes(parts.splice(0)) : parts.pop()!);
    });
    port.onDisconnect.addListener(() => listener.closed(runtime.lastError?.message));
    return {
      send(head, body) {
        const message = concatBytes([head, body]);
        for (let start = 0; start < message.length; start += NATIVE_CHUNK_LENGTH) {
          const end = start + NATIVE_CHUNK_LENGTH;
          const data = toBase64(message.subarray(start, end));
          port.postMessage({ data, more: end < message.length });
        }
      },
      close: () => port.disconnect(),
    };
  };
}

// Browsers' own conversions are much faster, but recent.
function toBase64(bytes: Uint8Array & { toBase64?(): string }): string {
  if (bytes.toBase64) return bytes.toBase64();
  let binary = '';
  for (let start = 0; start < bytes.length; start += 8 * KiB) {
    binary += String.fromCharCode(...bytes.subarray(start, start + 8 * KiB));
  }
  return btoa(binary);
}

function fromBase64(text: string): Uint8Array {
  const builtIn = Uint8Array as { fromBase64?(text: string): Uint8Array };
  if (builtIn.fromBase64) return builtIn.fromBase64(text);
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = binary.charCodeAt(index);
  return bytes;
}
