// Bulk-Only Transport for the virtual drive alone. The product's cuts a long block into several
// transfers, which the drive copies together again: too slow for terabytes.
const [IN, OUT] = [1, 2];
const REQUEST_SENSE = Uint8Array.of(0x03, 0, 0, 0, 96, 0);

/** A `ScsiTransport`. The drive's bridge needs `directTransfers`. */
export async function wholeTransfers(device) {
  await device.open();
  await device.claimInterface(0);
  const [cbw, csw] = [Buffer.alloc(31), Buffer.alloc(13)];
  cbw.write('USBC');

  async function receive(into) {
    const { status, length } = await device.transferDirectly('in', IN, into);
    if (status === 'stall') await device.clearHalt('in', IN);
    return into.subarray(0, length);
  }

  async function exchange({ cdb, dataOut, dataInLength = 0, dataInBuffer }) {
    cbw.writeUInt32LE(dataOut?.length ?? dataInLength, 8);
    cbw.set([dataInLength ? 0x80 : 0, 0, cdb.length, ...cdb], 12);
    await device.transferDirectly('out', OUT, cbw);
    if (dataOut?.length) await device.transferDirectly('out', OUT, dataOut);
    const into = (dataInBuffer ?? new Uint8Array(dataInLength)).subarray(0, dataInLength);
    const data = dataInLength ? await receive(into) : into;
    while ((await receive(csw)).length === 0);
    return { status: csw[12] === 0 ? 'good' : 'check-condition', data };
  }

  let last = Promise.resolve();
  let isBroken = false;
  async function run(command) {
    if (command.chained && isBroken) return { status: 'not-run', data: new Uint8Array() };
    const result = await exchange(command);
    isBroken = result.status !== 'good' || result.data.length < (command.dataInLength ?? 0);
    if (result.status === 'good') return result;
    return { ...result, sense: (await exchange({ cdb: REQUEST_SENSE, dataInLength: 96 })).data };
  }
  return {
    maxTransferLength: undefined,
    window: 2,
    execute: (command) => (last = last.then(() => run(command))),
    close: () => device.close(),
  };
}
