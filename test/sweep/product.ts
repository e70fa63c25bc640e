// All of the product that the sweep drives, in one module that can be built with a rule left out.
export { BulkOnlyTransport } from '../../src/transports.js';
export { TapeDrive, TapeError } from '../../src/index.js';
export * as jobs from '../../src/jobs/index.js';
