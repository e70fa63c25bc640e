// Reads the records of a pax extended header: "LENGTH KEYWORD=VALUE\n".
import type { Entry } from '../entry.js';
import { malformed } from '../errors.js';
import { decodeName } from './names.js';

const SPACE = 0x20;
const EQUALS = 0x3d;
const NEWLINE = 0x0a;
const ZERO = 0x30;

/** Values keep their bytes, as `decodeName` gives them. */
export function readPaxRecords(
  bytes: Uint8Array,
  onRecord: (keyword: string, value: string) => void,
): void {
  // Some writers count the zeros that follow the last record.
  for (let start = 0; start < bytes.length && bytes[start] !== 0;) {
    let at = start;
    let length = 0;
    for (; bytes[at]! >= ZERO && bytes[at]! <= ZERO + 9; at++) {
      length = length * 10 + bytes[at]! - ZERO;
    }
    const end = start + length;
    const equals = bytes.indexOf(EQUALS, at);
    if (bytes[at] !== SPACE || bytes[end - 1] !== NEWLINE || equals < 0 || equals >= end) {
      throw malformed('a pax record is malformed');
    }
    const record = decodeName(bytes.subarray(at + 1, end - 1));
    const split = record.indexOf('=');
    onRecord(record.slice(0, split), record.slice(split + 1));
    start = end;
  }
}

/** NaN unless it is all digits. */
export function paxInteger(value: string): number {
  return /^\d+$/.test(value) ? Number(value) : NaN;
}

export function paxTime(value: string): Pick<Entry, 'mtime' | 'mtimeNanoseconds'> | undefined {
  const [, sign, whole, digits = ''] = /^(-?)(\d{1,15})(?:\.(\d*))?$/.exec(value) ?? [];
  if (whole === undefined) return undefined;
  const fraction = Number(digits.slice(0, 9).padEnd(9, '0'));
  if (fraction === 0) return { mtime: Number(sign + whole) };
  const seconds = sign ? -Number(whole) - 1 : Number(whole);
  // A double would round the last nanoseconds of a second into the next.
  const mtime = Math.floor(Number(value)) > seconds ? seconds + 0.999999 : Number(value);
  return { mtime, mtimeNanoseconds: sign ? 1e9 - fraction : fraction };
}
