/** Gives a software device with direct transfers the queue that Node's thread for usbfs has. */
export function withQueue<Device>(usb: Device, endpoints = { in: 1, out: 2 }): Device {
  const device = usb as any;
  if (device.queueExchange) return usb;
  const transfer = device.transferDirectly.bind(device);
  const close = device.close.bind(device);
  let tail: Promise<unknown> = Promise.resolve();
  let [ordered, withdrawn, isBroken] = [0, 0, false];

  async function exchange(cbw: Uint8Array, direction: 'in' | 'out', data: Uint8Array) {
    const csw = new Uint8Array(13);
    const transfers: unknown[] = [];
    for (const [way, bytes] of [
      ['out', cbw],
      [direction, data],
      ['in', csw],
    ] as const) {
      const made = await transfer(way, endpoints[way], bytes).catch((error) => error);
      transfers.push(made);
      if (made.status !== 'ok' || made.length !== bytes.length) return { transfers, csw };
    }
    const plain = Buffer.concat([Buffer.from('USBS'), cbw.subarray(4, 8), new Uint8Array(5)]);
    return plain.equals(csw) ? 'passed' : { transfers, csw };
  }

  return Object.assign(device, {
    window: 8,
    queueExchange(cbw, direction, data, chained) {
      const number = ++ordered;
      return (tail = tail.then(async () => {
        const mayRun = number > withdrawn && !(chained && isBroken);
        const end = mayRun ? await exchange(cbw, direction, data) : 'not-run';
        isBroken = end !== 'passed';
        return end;
      }));
    },
    transferDirectly(...single) {
      isBroken = true;
      return transfer(...single);
    },
    withdraw: () => (withdrawn = ordered),
    async close() {
      device.withdraw();
      await close();
      await tail;
    },
  });
}
