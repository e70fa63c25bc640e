/** Sense data, decoded from either of its formats. */
export interface Sense {
  readonly format: 'fixed' | 'descriptor';
  /** The error belongs to an earlier write that the drive had already acknowledged. */
  readonly deferred: boolean;
  readonly key: number;
  readonly asc: number;
  readonly ascq: number;
  readonly filemark: boolean;
  readonly endOfMedium: boolean;
  readonly incorrectLength: boolean;
  /** Signed. Undefined unless the drive marked it valid. */
  readonly information: number | undefined;
  /** How far a long operation has come, from 0 to 1. */
  readonly progress: number | undefined;
  /** Key, ASC and ASCQ in hex, as `3/11/00`. */
  readonly code: string;
  readonly message: string;
  readonly bytes: Uint8Array;
}
