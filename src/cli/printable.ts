import { hex } from '../core/bytes.js';

/** Controls, line separators, the marks that reorder text, and halves of a surrogate pair. */
const UNSAFE = /[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;

/** A byte of a name that is not text is kept as the lone surrogate U+DC00 + byte. */
const RAW_BYTES = { base: 0xdc00, first: 0xdc80, last: 0xdcff };

const NAMED: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

const unicodeEscape = (character: string): string => `\\u${hex(character.charCodeAt(0), 4)}`;

function visibleEscape(character: string): string {
  const code = character.charCodeAt(0);
  if (code >= RAW_BYTES.first && code <= RAW_BYTES.last) return `\\x${hex(code - RAW_BYTES.base)}`;
  return NAMED[character] ?? (code < 0x80 ? `\\x${hex(code)}` : unicodeEscape(character));
}

/** One line that a terminal shows and does not obey. */
export function printable(text: string): string {
  return text.replace(UNSAFE, visibleEscape);
}

/** JSON on one line that parses to the same value, and that a terminal does not obey. */
export function printableJson(value: unknown): string {
  return (JSON.stringify(value) ?? 'null').replace(UNSAFE, unicodeEscape);
}
