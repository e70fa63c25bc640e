import { bits, decode, uint } from './layout.js';

export const BLOCK_LIMITS_LENGTH = 6;

const BLOCK_LIMITS = {
  granularity: bits(0, 0, 5),
  maximumBlockLengthLimit: uint(1, 3),
  minimumBlockLengthLimit: uint(4, 2),
};

export interface BlockLimits {
  readonly minimum: number;
  /** Undefined where the drive sets no limit. */
  readonly maximum: number | undefined;
  readonly multipleOf: number;
}

export function decodeBlockLimits(bytes: Uint8Array): BlockLimits {
  const limits = decode(BLOCK_LIMITS, bytes);
  return {
    minimum: Math.max(1, limits.minimumBlockLengthLimit),
    maximum: limits.maximumBlockLengthLimit || undefined,
    multipleOf: 2 ** limits.granularity,
  };
}
