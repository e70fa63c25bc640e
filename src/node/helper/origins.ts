import type { IncomingMessage } from 'node:http';
import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';

/** The origin of a URL, as a browser would send it. */
export function originOf(text: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url?.host || url.host.includes('*')) {
    const message = `${JSON.stringify(text)} is not an origin such as https://admin.example.com.`;
    throw new TapeError(TapeStatus.INVALID_PARAMETER, message);
  }
  return `${url.protocol}//${url.host}`;
}

/** Any page may open a WebSocket, with the user's cookies: only its Origin tells whose it is. */
export function hasAllowedOrigin(request: IncomingMessage, allowed: readonly string[]): boolean {
  const { origin, host } = request.headers;
  // Browsers always send one, so this is a program, which could claim any origin that it liked.
  if (origin === undefined || allowed.includes(origin)) return true;
  // A proxy in front may have taken TLS off, but never puts it on.
  const schemes = 'encrypted' in request.socket ? ['https'] : ['http', 'https'];
  return schemes.some((scheme) => origin === `${scheme}://${host}`);
}
