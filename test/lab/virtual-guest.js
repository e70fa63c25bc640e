// Runs in the guest. Takes one order a line on standard input, and answers each with one line.
import { createInterface } from 'node:readline';
import { MemoryCartridge, VirtualTapeDrive } from '../../dist/virtual.js';
import { snapshot } from './virtual-snapshot.js';
import { serveUsbIp } from './usbip-server.js';

let device;

const orders = {
  drive(options) {
    device = new VirtualTapeDrive(JSON.parse(options));
    return serveUsbIp(device);
  },
  cartridge: (options = '{}') => device.insert(new MemoryCartridge(JSON.parse(options))),
  alert: (flag) => device.raiseAlert(Number(flag)),
  snapshot: () => JSON.stringify(snapshot(device)),
};

for await (const line of createInterface({ input: process.stdin })) {
  const [name, argument] = line.split(' ');
  console.log((await orders[name](argument)) ?? '');
}
process.exit();
