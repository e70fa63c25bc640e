// Other names, for those that a target refuses or cannot tell apart.
import { hex } from '../../core/bytes.js';
import { encodeName } from '../../formats/tar/index.js';

/** What nearly every file system allows in one name. */
export const MAX_NAME_BYTES = 255;

// eslint-disable-next-line no-control-regex
const NOT_PORTABLE = /[\0-\x1f<>:"\\|?*\udc80-\udcff]|[. ]$/gu;
const DOS_DEVICE = /^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\.|$)/i;
const MAX_EXTENSION_LENGTH = 12;

/** Legal on Windows, FAT and macOS too. What is not becomes `%` and its byte in hex. */
export function portableName(name: string): string {
  const escape = (text: string): string => `%${hex(text.charCodeAt(0) & 0xff).toUpperCase()}`;
  const escaped = name.replace(NOT_PORTABLE, escape);
  return DOS_DEVICE.test(escaped) ? escape(escaped) + escaped.slice(1) : escaped;
}

/** At most `limit` bytes. A name that is cut keeps its extension, and gains a sum of the whole. */
export function fittedName(name: string, limit = MAX_NAME_BYTES): string {
  if (name.length * 3 <= limit || encodeName(name).length <= limit) return name;
  const [stem, extension] = splitExtension(name);
  const ending = `~${hex(fnv1a(name), 8)}${extension}`;
  let room = limit - encodeName(ending).length;
  let kept = '';
  for (const character of stem) {
    room -= encodeName(character).length;
    if (room < 0) break;
    kept += character;
  }
  return kept + ending;
}

/** `notes.txt` and 2 give `notes~2.txt`. */
export function numberedName(name: string, number: number, limit = MAX_NAME_BYTES): string {
  const [stem, extension] = splitExtension(name);
  return fittedName(`${stem}~${number}${extension}`, limit);
}

/** The same for two names that a file system which ignores case and normal form would confuse. */
export function foldedName(name: string): string {
  return name.normalize('NFD').toUpperCase().toLowerCase();
}

function splitExtension(name: string): [string, string] {
  const dot = name.lastIndexOf('.');
  const hasOne = dot > 0 && name.length - dot <= MAX_EXTENSION_LENGTH;
  return hasOne ? [name.slice(0, dot), name.slice(dot)] : [name, ''];
}

function fnv1a(text: string): number {
  let sum = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) sum = Math.imul(sum ^ text.charCodeAt(at), 0x01000193);
  return sum >>> 0;
}
