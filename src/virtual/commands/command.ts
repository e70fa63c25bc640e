import type { Mechanism } from '../unit/mechanism.js';

/** Carries out one command and gives its data, or throws a `CheckCondition`. */
export type Command = (
  drive: Mechanism,
  cdb: Uint8Array,
  dataOut: Uint8Array,
  /** The host's own buffer, in which the data may be put. */
  dataInBuffer?: Uint8Array,
) => Uint8Array | void | Promise<Uint8Array | void>;
