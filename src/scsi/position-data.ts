// The two forms of READ POSITION data.

import { flag, uint } from './layout.js';

export const SHORT_POSITION_LENGTH = 20;

export const SHORT_POSITION = {
  bop: flag(0, 7),
  eop: flag(0, 6),
  /** Logical object location unknown; BPU in older standards. */
  lolu: flag(0, 2),
  /** The location does not fit in this form. */
  perr: flag(0, 1),
  partitionNumber: uint(1),
  firstLogicalObjectLocation: uint(4, 4),
};

export const LONG_POSITION_LENGTH = 32;

export const LONG_POSITION = {
  /** Mark position unknown. */
  mpu: flag(0, 3),
  /** Logical object number unknown. */
  lonu: flag(0, 2),
  partitionNumber: uint(4, 4),
  logicalObjectNumber: uint(8, 8),
  logicalFileIdentifier: uint(16, 8),
};
