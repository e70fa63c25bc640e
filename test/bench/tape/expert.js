// The commands that Linux's `st` sends for an expert's `mt`, `tar` and `dd` on /dev/nst0. The expert
// knows which tape file holds what, never rewinds without need, and is charged for the tape alone.
import { wholeTransfers } from './whole-transfers.js';

const bytesOf = (value, width) =>
  Array.from({ length: width }, (_, at) => (value >> (8 * (width - 1 - at))) & 0xff);
const FILEMARK = 0x80;

export async function expertAt(device, clock, blockSize) {
  const transport = await wholeTransfers(device);
  const block = new Uint8Array(blockSize);
  const execute = (cdb, data) =>
    transport.execute({ cdb: Uint8Array.from(cdb), timeoutMs: 600_000, ...data });
  const send = async (cdb, data) => {
    const { status, sense } = await execute(cdb, data);
    if (status !== 'good' && !(sense[2] & FILEMARK)) throw new Error(`${cdb} failed: ${sense}`);
    return status === 'good';
  };
  const read = () =>
    send([0x08, 0, ...bytesOf(blockSize, 3), 0], { dataInLength: blockSize, dataInBuffer: block });
  while ((await execute([0, 0, 0, 0, 0, 0])).status !== 'good') await clock.sleep(100);

  return {
    close: () => transport.close(),
    /** `mt eod` */
    eod: () => send([0x11, 3, 0, 0, 0, 0]),
    /** `mt fsf`, as far as that tape file */
    async fsfTo(file) {
      const count = file - device.position.file;
      if (count > 0) await send([0x11, 1, ...bytesOf(count, 3), 0]);
    },
    /** `mt seek` */
    seek: (address) => send([0x2b, 0, 0, ...bytesOf(address, 4), 0, 0, 0]),
    /** `dd count=1` */
    readBlock: read,
    /** `tar -t` or `tar -x`. With `--occurrence`, it ends with the last of `members`. */
    async readArchive(members) {
      const end = Math.max(...(members ?? [{ end: Infinity }]).map((member) => member.end));
      while (device.position.address < end && (await read()));
    },
    /** `tar -c` */
    async writeArchive(bytes) {
      const cdb = [0x0a, 0, ...bytesOf(blockSize, 3), 0];
      for (let left = bytes; left > 0; left -= blockSize) await send(cdb, { dataOut: block });
      await send([0x10, 0, 0, 0, 1, 0]);
    },
  };
}
