export type * from './backup/source.js';
export type * from './backup/types.js';
export type * from './entry.js';
export type * from './job.js';
export type * from './list/types.js';
export type * from './restore/target.js';
export type * from './restore/types.js';
export type { CreateSha256, HashingOptions, Sha256 } from './sha256.js';
export { WriteFailure } from './write-failure.js';
