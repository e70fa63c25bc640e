// Runs in the guest. Takes one order a line on standard input, and answers each with one line.
import { createInterface } from 'node:readline';
import { MemoryCartridge, VirtualTapeDrive } from '../../dist/virtual.js';
import { snapshot } from './virtual-snapshot.js';
import { serveUsbIp } from './usbip-server.js';

const WRITE = 0x0a;
let device, writes;

const orders = {
  drive(options) {
    device = new VirtualTapeDrive(JSON.parse(options));
    return serveUsbIp(device);
  },
  cartridge: (options = '{}') => device.insert(new MemoryCartridge(JSON.parse(options))),
  alert: (flag) => device.raiseAlert(Number(flag)),
  fault(options) {
    device.faults.clear();
    device.faults.failTransfer(JSON.parse(options));
    writes = 0;
    // Only to count them.
    const match = () => ++writes < 0;
    device.faults.failCommand({ opcode: WRITE, match });
  },
  /** Since the fault was ordered. */
  writes: () => writes,
  /** USB/IP passes on no port reset, so the class's own still takes effect. */
  'refuse-reset'() {
    const carryOut = device.controlTransferOut.bind(device);
    device.controlTransferOut = (setup) => carryOut(setup).then(() => ({ status: 'stall' }));
  },
  snapshot: () => JSON.stringify(snapshot(device)),
};

for await (const line of createInterface({ input: process.stdin })) {
  const [name, argument] = line.split(' ');
  console.log((await orders[name](argument)) ?? '');
}
process.exit();
