// REPORT SUPPORTED OPERATION CODES, in its all-commands form with timeout descriptors.

import { decode, flag, uint } from './layout.js';

const HEADER_LENGTH = 4;
const DESCRIPTOR_LENGTH = 8;
const TIMEOUTS_LENGTH = 12;
const DESCRIPTOR = {
  operationCode: uint(0),
  ctdp: flag(5, 1),
  recommendedCommandTimeout: uint(DESCRIPTOR_LENGTH + 8, 4),
};

/** The drive's recommended timeouts in seconds, by opcode: the longest of its service actions. */
export function decodeCommandTimeouts(received: Uint8Array): Map<number, number> {
  const bytes = received.subarray(0, HEADER_LENGTH + uint(0, 4).read(received));
  const timeouts = new Map<number, number>();
  for (let at = HEADER_LENGTH; at < bytes.length;) {
    const descriptor = decode(DESCRIPTOR, bytes.subarray(at));
    const { operationCode, recommendedCommandTimeout: seconds } = descriptor;
    at += DESCRIPTOR_LENGTH + (descriptor.ctdp ? TIMEOUTS_LENGTH : 0);
    if (descriptor.ctdp && at <= bytes.length && seconds > (timeouts.get(operationCode) ?? 0)) {
      timeouts.set(operationCode, seconds);
    }
  }
  return timeouts;
}
