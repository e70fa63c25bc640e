// What the thread takes for plain success, on a stand-in for usbfs. test/lab has the real one.
import { constants } from 'node:os';
import koffi from 'koffi';
import { expect, test } from 'vitest';
import { openUsbfs } from '../../src/node/usb/usbfs-thread.js';
import { putBytes, withLibraries } from '../system/stand-in.js';
import { csw } from './scripted-device.js';

const [SUBMITURB, DISCARDURB] = [0x8038550a, 0x550b];
const { EAGAIN, ENOENT, EPIPE } = constants.errno;
const TAG = 0x89abcdef;

interface Answer {
  errno?: number;
  length?: number;
  bytes?: Uint8Array;
  hangs?: boolean;
}

function exchange(answers: Answer[], isWithdrawn = () => false) {
  const endpoints: number[] = [];
  let urb: Buffer, answer: Answer;
  const ioctl = (_fd: number, request: number, { buffer }: Int32Array) => {
    if (request === SUBMITURB) {
      urb = Buffer.from(buffer);
      answer = answers[endpoints.push(urb[1]) - 1];
    } else if (request === DISCARDURB) answer = { errno: ENOENT, length: 0 };
    else if (answer.hangs) return -1;
    else {
      if (answer.bytes) putBytes(urb.readBigUInt64LE(16), answer.bytes);
      urb.writeInt32LE(-(answer.errno ?? 0), 4);
      urb.writeInt32LE(answer.length ?? urb.readInt32LE(24), 28);
    }
    return 0;
  };
  const library = { ...withLibraries({ ioctl, poll: () => 0 }), errno: () => EAGAIN };
  const device = openUsbfs(library, { fd: 9, endpointIn: 0x81, endpointOut: 2 });
  const [cdb, data] = [Buffer.alloc(31), new Uint8Array(1024)];
  cdb.writeUInt32LE(TAG, 4);
  const address = koffi.address(data);
  const command = { cdb, direction: 'out', address, length: 1024, timeoutMs: 1 } as const;
  return { endpoints, ...(device.run(command, isWithdrawn) as any) };
}

const status = (bytes: Uint8Array) => [{}, {}, { bytes }];

test('all of the data and a CSW with the tag, no residue and status 0 have passed', () => {
  expect(exchange(status(csw({ tag: TAG })))).toMatchObject({ status: 0, endpoints: [2, 2, 0x81] });
});

test.each<[string, Answer[]]>([
  ['a stalled CBW', [{ errno: EPIPE }]],
  ['a CBW that was cut short', [{ length: 30 }]],
  ['stalled data', [{}, { errno: EPIPE }]],
  ['short data', [{}, { length: 512 }]],
  ['a short CSW', [{}, {}, { bytes: csw({ tag: TAG }), length: 12 }]],
  ['another signature', status(csw({ tag: TAG }).fill(0, 0, 1))],
  ['another tag', status(csw({ tag: 1 }))],
  ['a residue', status(csw({ tag: TAG }, 0, 1))],
  ['a failed command', status(csw({ tag: TAG }, 1))],
])('%s has not, and no transfer follows it', (_, answers) => {
  const end = exchange(answers);
  expect([end.status, end.endpoints.length, end.urbs.length]).toEqual([
    1,
    answers.length,
    answers.length,
  ]);
});

test('a transfer that hangs is discarded once it is withdrawn', () => {
  let looks = 0;
  const { urbs } = exchange([{}, { hangs: true }], () => ++looks > 100);
  expect(urbs[1]).toEqual({ errno: ENOENT, length: 0 });
  expect(looks).toBeGreaterThan(100);
});
