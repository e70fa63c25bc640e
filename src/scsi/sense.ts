import { hex } from '../core/bytes.js';
import type { Sense } from '../core/sense.js';
import { bits, decode, flag, int, uint } from './layout.js';
import { senseMessage } from './sense-messages.js';

export const SenseKey = {
  NO_SENSE: 0x0,
  RECOVERED_ERROR: 0x1,
  NOT_READY: 0x2,
  MEDIUM_ERROR: 0x3,
  HARDWARE_ERROR: 0x4,
  ILLEGAL_REQUEST: 0x5,
  UNIT_ATTENTION: 0x6,
  DATA_PROTECT: 0x7,
  BLANK_CHECK: 0x8,
  ABORTED_COMMAND: 0xb,
  VOLUME_OVERFLOW: 0xd,
} as const;

const ResponseCode = { FIXED: 0x70, DESCRIPTOR: 0x72, DEFERRED_BIT: 0x01 } as const;
const DescriptorType = { INFORMATION: 0x00, KEY_SPECIFIC: 0x02, STREAM: 0x04, PROGRESS: 0x0a };
const HEADER_LENGTH = 8;

const streamBits = (byte: number): Record<keyof StreamBits, ReturnType<typeof flag>> => ({
  filemark: flag(byte, 7),
  endOfMedium: flag(byte, 6),
  incorrectLength: flag(byte, 5),
});
const FIXED = { key: bits(2, 0, 4), ...streamBits(2), asc: uint(12), ascq: uint(13) };
const DESCRIPTOR = { key: bits(1, 0, 4), asc: uint(2), ascq: uint(3) };

type StreamBits = Pick<Sense, 'filemark' | 'endOfMedium' | 'incorrectLength'>;
type Fields = Omit<Sense, 'deferred' | 'code' | 'message' | 'bytes'>;

/** Undefined where the bytes are not sense data in either format. */
export function decodeSense(received: Uint8Array): Sense | undefined {
  const responseCode = bits(0, 0, 7).read(received);
  const format = responseCode & ~ResponseCode.DEFERRED_BIT;
  if (received.length < 3) return undefined;
  if (format !== ResponseCode.FIXED && format !== ResponseCode.DESCRIPTOR) return undefined;

  // What lies past ADDITIONAL SENSE LENGTH is a bridge's padding. Some bridges leave that field
  // zero in fixed sense that is otherwise whole.
  const additional = uint(7).read(received) || (format === ResponseCode.FIXED ? 10 : 0);
  const bytes = new Uint8Array(received.subarray(0, HEADER_LENGTH + additional));
  const fields = format === ResponseCode.FIXED ? decodeFixed(bytes) : decodeDescriptors(bytes);
  return {
    ...fields,
    deferred: responseCode !== format,
    code: `${hex(fields.key, 1)}/${hex(fields.asc)}/${hex(fields.ascq)}`.toUpperCase(),
    message: senseMessage(fields),
    bytes,
  };
}

/** ASC and ASCQ as one number, such as 0x3a00. */
export function additionalSense(sense: Pick<Sense, 'asc' | 'ascq'>): number {
  return (sense.asc << 8) | sense.ascq;
}

function decodeFixed(bytes: Uint8Array): Fields {
  const fields = decode(FIXED, bytes);
  const valid = flag(0, 7).read(bytes) && bytes.length >= 7;
  return {
    format: 'fixed',
    ...fields,
    information: valid ? int(3, 4).read(bytes) : undefined,
    progress: progressOf(fields.key, bytes.subarray(15)),
  };
}

function decodeDescriptors(bytes: Uint8Array): Fields {
  const descriptors = new Map<number, Uint8Array>();
  for (let at = HEADER_LENGTH; at + 2 <= bytes.length; at += 2 + bytes[at + 1]!) {
    descriptors.set(bytes[at]!, bytes.subarray(at, at + 2 + bytes[at + 1]!));
  }
  const find = (type: number): Uint8Array => descriptors.get(type) ?? new Uint8Array();
  const fields = decode(DESCRIPTOR, bytes);
  const information = find(DescriptorType.INFORMATION);
  const valid = flag(2, 7).read(information) && information.length >= 12;
  const progress = find(DescriptorType.PROGRESS);
  return {
    format: 'descriptor',
    ...fields,
    ...decode(streamBits(3), find(DescriptorType.STREAM)),
    information: valid ? int(4, 8).read(information) : undefined,
    progress:
      progressOf(fields.key, find(DescriptorType.KEY_SPECIFIC).subarray(4)) ??
      (progress.length >= 8 ? uint(6, 2).read(progress) / 0x10000 : undefined),
  };
}

/** The sense-key-specific bytes mean progress only under these two keys. */
function progressOf(key: number, specific: Uint8Array): number | undefined {
  if (key !== SenseKey.NO_SENSE && key !== SenseKey.NOT_READY) return undefined;
  if (specific.length < 3 || !flag(0, 7).read(specific)) return undefined;
  return uint(1, 2).read(specific) / 0x10000;
}
