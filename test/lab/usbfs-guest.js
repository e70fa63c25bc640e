// Runs in the guest: Bulk-Only through the kernel's usbfs, to virtual drives that are plugged in
// over USB/IP. With "lab", only a round trip on the lab's own drive. Prints what it saw.
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { createInterface } from 'node:readline';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { TapeDrive } from '../../dist/index.js';
import { openUsbDrive } from '../../dist/node.js';

const BLOCK = 4096;
const BRIDGES = {
  stalls: { productId: 1, shortData: 'stall', beforeStatus: 'stall' },
  skips: { productId: 2, skipsDataPhase: true, beforeStatus: 'empty-packet' },
  plain: { productId: 3 },
};
const idOf = ({ productId }) => `1209:${productId}`;
const open = (bridge) => openUsbDrive(idOf(bridge));

async function roundTrip(transport) {
  const data = randomBytes(30 * BLOCK + 1024);
  const drive = await TapeDrive.open(transport);
  await drive.rewind();
  await new Blob([data]).stream().pipeTo(drive.writeFile({ blockSize: BLOCK }));
  await drive.rewind();
  const same = data.equals(await buffer(drive.readFile()));
  await drive.close();
  return { same, window: transport.window };
}

async function onVirtualDrives() {
  const server = spawn('node', [new URL('virtual-guest.js', import.meta.url).pathname]);
  const answers = createInterface({ input: server.stdout })[Symbol.asyncIterator]();
  const ask = async (order, argument = {}) => {
    server.stdin.write(`${order} ${JSON.stringify(argument)}\n`);
    return (await answers.next()).value;
  };
  // With no udev, libusb sees only what is there when it starts. Faults go to the last of them.
  for (const bridge of Object.values(BRIDGES)) {
    const port = await ask('drive', { bridge });
    execFileSync('usbip', ['--tcp-port', port, 'attach', '-r', '127.0.0.1', '-b', '1-1']);
    while (spawnSync('lsusb', ['-d', idOf(bridge)]).status !== 0) await sleep(200);
  }

  /** The fault strikes the status of the second of four chained WRITEs. */
  async function chain(kind, { refusesReset } = {}) {
    const transport = await open(BRIDGES.plain);
    const drive = await TapeDrive.open(transport);
    await drive.rewind();
    if (refusesReset) await ask('refuse-reset');
    await ask('fault', { kind, nth: 6 });
    const cdb = Uint8Array.of(0x0a, 0, 0, BLOCK >> 8, 0, 0);
    const ends = [1, 2, 3, 4].map((number) => {
      const dataOut = new Uint8Array(BLOCK).fill(number);
      const timeoutMs = kind === 'timeout' && number === 2 ? 5000 : 60_000;
      return transport
        .execute({ cdb, dataOut, timeoutMs, chained: number > 1 })
        .catch((error) => error);
    });
    const statuses = (await Promise.all(ends)).map(({ status }) => status);
    const writes = Number(await ask('writes'));
    const inquiry = {
      cdb: Uint8Array.of(0x12, 0, 0, 0, 36, 0),
      dataInLength: 36,
      timeoutMs: 60_000,
    };
    const afterwards = (await transport.execute(inquiry)).status;
    await transport.close();
    return { statuses, writes, afterwards };
  }

  const seen = {
    stalls: await roundTrip(await open(BRIDGES.stalls)),
    skips: await roundTrip(await open(BRIDGES.skips)),
    timeout: await chain('timeout'),
    phaseError: await chain('phase-error'),
    portReset: await chain('phase-error', { refusesReset: true }),
  };
  server.stdin.end();
  return seen;
}

const seen =
  process.argv[2] === 'lab' ? roundTrip(await openUsbDrive('46f4:0001')) : onVirtualDrives();
console.log(JSON.stringify(await seen));
