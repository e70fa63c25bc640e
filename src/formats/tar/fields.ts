// Reads the fields of one 512-byte header.
import { malformed } from '../errors.js';
import { type Field, TAR_BLOCK, Ustar } from './layout.js';

const SPACE = 0x20;
const ZERO = 0x30;
const USTAR = [0x75, 0x73, 0x74, 0x61, 0x72];

/** A field's bytes, up to the first NUL. */
export function readBytes(block: Uint8Array, { offset, length }: Field): Uint8Array {
  let end = offset;
  while (end < offset + length && block[end] !== 0) end++;
  return block.subarray(offset, end);
}

/** Octal, or GNU's base 256. NaN if it is neither, or too large to be exact. */
export function readNumber(block: Uint8Array, { offset, length }: Field): number {
  const end = offset + length;
  const first = block[offset]!;
  let value = 0;
  if (first & 0x80) {
    value = (first & 0x3f) - (first & 0x40);
    for (let at = offset + 1; at < end; at++) value = value * 256 + block[at]!;
    return Number.isSafeInteger(value) ? value : NaN;
  }
  let at = offset;
  while (at < end && block[at] === SPACE) at++;
  for (; at < end; at++) {
    const byte = block[at]!;
    if (byte === 0 || byte === SPACE) break;
    if (byte < ZERO || byte > ZERO + 7) return NaN;
    value = value * 8 + byte - ZERO;
  }
  return value;
}

export function checkedSize(value: number): number {
  if (Number.isSafeInteger(value) && value >= 0) return value;
  throw malformed('a size is not a number from 0 to 2^53');
}

export function hasUstarMagic(bytes: Uint8Array, start = 0): boolean {
  const at = start + Ustar.magic.offset;
  for (let index = 0; index < USTAR.length; index++) {
    if (bytes[at + index] !== USTAR[index]) return false;
  }
  return true;
}

/** Whether these bytes start with a header whose checksum is right. */
export function isTarHeader(block: Uint8Array): boolean {
  if (block.length < TAR_BLOCK) return false;
  const stored = readNumber(block, Ustar.chksum);
  if (!(stored > 0)) return false;
  const { offset, length } = Ustar.chksum;
  let sum = length * SPACE;
  for (let at = 0; at < TAR_BLOCK; at++) sum += block[at]!;
  for (let at = offset; at < offset + length; at++) sum -= block[at]!;
  if (stored === sum) return true;
  // Old Sun and HP-UX writers summed signed bytes.
  for (let at = 0; at < TAR_BLOCK; at++) if (block[at]! & 0x80) sum -= 256;
  return stored === sum;
}
