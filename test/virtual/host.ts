import { hex } from '../../src/core/bytes.js';
import { VirtualTapeDrive } from '../../src/virtual/index.js';

export const block = (length, fill = 1) => new Uint8Array(length).fill(fill);
export const be = (value, width) =>
  Array.from({ length: width }, (_, at) =>
    Number(BigInt.asUintN(8, BigInt(value) >> BigInt(8 * (width - 1 - at)))),
  );
export const bytesOf = (view) => new Uint8Array(view.buffer, view.byteOffset, view.byteLength);

export function cbw(cdb, length = 0, incoming = true, lun = 0) {
  const bytes = new Uint8Array(31);
  bytes.set([0x55, 0x53, 0x42, 0x43, 7, 0, 0, 0, ...be(length, 4).reverse()]);
  bytes.set([incoming ? 0x80 : 0, lun, cdb.length, ...cdb], 12);
  return bytes;
}

/** The least host that can talk to the drive, so that these tests do not lean on the driver. */
export async function connect(deviceOrOptions = {}) {
  const device =
    deviceOrOptions instanceof VirtualTapeDrive
      ? deviceOrOptions
      : new VirtualTapeDrive(deviceOrOptions);
  await device.open();
  await device.claimInterface(0);

  async function receive(length) {
    const { status, data } = await device.transferIn(1, length);
    if (status === 'stall') await device.clearHalt('in', 1);
    return data ? bytesOf(data) : undefined;
  }

  async function exchange(cdb, payload) {
    const incoming = typeof payload === 'number';
    await device.transferOut(2, cbw(cdb, incoming ? payload : payload.length, incoming));
    const sent = !incoming && payload.length > 0 && (await device.transferOut(2, payload));
    if (sent && sent.status === 'stall') await device.clearHalt('out', 2);
    const data = (incoming && payload > 0 && (await receive(payload))) || new Uint8Array();
    const csw = (await receive(13)) ?? (await receive(13));
    return { data, status: csw[12] };
  }

  /** `sense` reads as `0/00/01 FM 512`: the code, the stream bits, and INFORMATION if valid. */
  async function run(cdb, payload: number | Uint8Array = 0) {
    const { data, status } = await exchange(cdb, payload);
    if (status !== 1) return { data, sense: status === 0 ? 'good' : 'phase error' };
    const raw = (await exchange([0x03, 0, 0, 0, 96, 0], 96)).data;
    if ((raw[0] & 0x7f) > 0x71) return { data, raw, sense: 'descriptor' };
    const words = [
      (raw[0] & 0x7f) === 0x71 && 'deferred',
      `${hex(raw[2] & 15, 1)}/${hex(raw[12])}/${hex(raw[13])}`.toUpperCase(),
      raw[2] & 0x80 && 'FM',
      raw[2] & 0x40 && 'EOM',
      raw[2] & 0x20 && 'ILI',
      raw[0] & 0x80 && String(Buffer.from(raw).readInt32BE(3)),
    ];
    return { data, raw, sense: words.filter(Boolean).join(' ') };
  }

  const sense = async (cdb, payload?) => (await run(cdb, payload)).sense;
  const host = {
    device,
    run,
    sense,
    ready: () => sense([0, 0, 0, 0, 0, 0]),
    rewind: () => sense([0x01, 0, 0, 0, 0, 0]),
    read: (length, flags = 0) => run([0x08, flags, ...be(length, 3), 0], length),
    readFixed: (count, length) => run([0x08, 1, ...be(count, 3), 0], count * length),
    write: (data) => sense([0x0a, 0, ...be(data.length, 3), 0], data),
    writeFixed: (count, data) => sense([0x0a, 1, ...be(count, 3), 0], data),
    mark: (count = 1, flags = 0) => sense([0x10, flags, ...be(count, 3), 0]),
    space: (code, count = 0) => sense([0x11, code, ...be(count, 3), 0]),
    select: (list) => sense([0x15, 0x10, 0, 0, list.length, 0], Uint8Array.from(list)),
    setBlockLength: (length) => host.select([0, 0, 0x10, 8, 0, 0, 0, 0, 0, ...be(length, 3)]),
    clearAttentions: async () => {
      while ((await host.ready()).startsWith('6/'));
    },
  };
  return host;
}

export async function readyHost(deviceOrOptions = {}) {
  const host = await connect(deviceOrOptions);
  await host.clearAttentions();
  return host;
}
