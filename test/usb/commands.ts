import { BulkOnlyTransport } from '../../src/usb/bulk-only-transport.js';
import { ScriptedDevice } from './scripted-device.js';

const timeoutMs = 5_000;

export const ready = { cdb: new Uint8Array(6), timeoutMs };
export const read = (dataInLength: number) => ({
  cdb: Uint8Array.of(8, 0, 0, 0, 0, 0),
  dataInLength,
  timeoutMs,
});
export const write = (dataOut: Uint8Array) => ({
  cdb: Uint8Array.of(10, 0, 0, 0, 0, 0),
  dataOut,
  timeoutMs,
});

export function pattern(length: number) {
  const bytes = new Uint8Array(length);
  for (let i = 0; i < length; i++) bytes[i] = i % 251;
  return bytes;
}

export const RESET_RECOVERY = ['class interface ff value 0 index 2', 'clear in 1', 'clear out 2'];
export const REOPENING = ['close', 'open', 'claim 2'];

/** An open transport, on a device whose records start afresh. */
export async function opened(device = new ScriptedDevice(), options = {}) {
  const transport = await BulkOnlyTransport.open(device.usb, options);
  device.log = [];
  device.commands = [];
  return { device, transport };
}
