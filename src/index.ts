/// <reference types="w3c-web-usb" preserve="true" />
export { TapeError, type TapeErrorDetails } from './core/error.js';
export type { Sense } from './core/sense.js';
export { isWarning, TapeStatus, type TapeWarning } from './core/status.js';
export type { ScsiCommand, ScsiResult, ScsiTransport } from './core/transport.js';
