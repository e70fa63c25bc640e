import type { Koffi } from '../koffi.js';
import type { Completion, Device, DeviceCommand } from '../system/device.js';

export interface UsbfsTarget {
  /** The device's file, which the main thread has opened, and closes. */
  readonly fd: number;
  readonly endpointIn: number;
  readonly endpointOut: number;
}

/** How a URB ended: 0, or Linux's error number. */
export interface UrbEnd {
  readonly errno: number;
  readonly length: number;
}

/** Its status is 0 only for an exchange that passed, since nothing else may continue a chain. */
export interface UsbfsEnd extends Completion {
  readonly urbs: readonly UrbEnd[];
  readonly csw: Uint8Array;
}

/**
 * Linux's usbfs on a 64-bit, little-endian processor. An `OpenDevice`, whose command's `cdb` is a
 * CBW, for the whole of that exchange; or one byte, the endpoint of a single transfer.
 */
export function openUsbfs(koffi: Koffi, target: UsbfsTarget): Device<UsbfsEnd> {
  const { fd, endpointIn, endpointOut } = target;
  const { EAGAIN } = process.getBuiltinModule('node:os').constants.errno;
  const Request = { SUBMITURB: 0x8038550a, DISCARDURB: 0x550b, REAPURBNDELAY: 0x4008550d };
  const UrbType = { CONTROL: 2, BULK: 3 };
  /** struct usbdevfs_urb, in 32-bit words. The first holds the type, then the endpoint. */
  const Urb = { HEAD: 0, STATUS: 1, BUFFER: 4, BUFFER_LENGTH: 6, ACTUAL_LENGTH: 7, WORDS: 14 };
  const [CBW_LENGTH, CSW_LENGTH, CSW_SIGNATURE] = [31, 13, 0x53425355];
  const POLLOUT = 4;
  /** A thread cannot be stopped in a system call, so none may last. */
  const SLICE_MS = 200;
  /** Lets a short command end before it is given up. */
  const WITHDRAWN_SLICES = 5;

  const libc = koffi.load(null);
  const poll = libc.func('int poll(void *fds, unsigned long count, int timeout)');
  const ioctl = libc.func('int ioctl(int fd, unsigned long request, void *argument)');
  const urb = new Int32Array(Urb.WORDS);
  const urbBuffer = new BigUint64Array(urb.buffer, Urb.BUFFER * urb.BYTES_PER_ELEMENT, 1);
  const reaped = new BigUint64Array(1);
  const ended = Int32Array.of(fd, POLLOUT);
  // Both begin with the words signature, tag, and length or residue. The CSW's status is next.
  const [cbwWords, cswWords] = [new Int32Array(8), new Int32Array(4)];
  const cbw = new Uint8Array(cbwWords.buffer, 0, CBW_LENGTH);
  const csw = new Uint8Array(cswWords.buffer, 0, CSW_LENGTH);
  const [cbwAddress, cswAddress] = [koffi.address(cbw), koffi.address(csw)];

  function transfer(
    endpoint: number,
    address: bigint,
    length: number,
    isWithdrawn: () => boolean,
  ): UrbEnd {
    urb[Urb.HEAD] = (endpoint === 0 ? UrbType.CONTROL : UrbType.BULK) | (endpoint << 8);
    urb[Urb.BUFFER_LENGTH] = length;
    urbBuffer[0] = address;
    if (ioctl(fd, Request.SUBMITURB, urb) < 0) return { errno: koffi.errno(), length: 0 };
    for (let grace = WITHDRAWN_SLICES; ;) {
      poll(ended, 1, SLICE_MS);
      if (ioctl(fd, Request.REAPURBNDELAY, reaped) === 0) {
        return { errno: Math.abs(urb[Urb.STATUS]!), length: urb[Urb.ACTUAL_LENGTH]! };
      }
      const errno = koffi.errno();
      if (errno !== EAGAIN) return { errno, length: 0 };
      if (isWithdrawn() && --grace === 0) ioctl(fd, Request.DISCARDURB, urb);
    }
  }

  function exchange(command: DeviceCommand, isWithdrawn: () => boolean): UsbfsEnd {
    const urbs: UrbEnd[] = [];
    const moves = (endpoint: number, address: bigint, length: number): boolean => {
      const end = transfer(endpoint, address, length, isWithdrawn);
      urbs.push(end);
      return end.errno === 0 && end.length === length;
    };
    const { cdb, direction, address, length } = command;
    cbw.set(cdb);
    const passed =
      moves(endpointOut, cbwAddress, CBW_LENGTH) &&
      moves(direction === 'in' ? endpointIn : endpointOut, address, length) &&
      moves(endpointIn, cswAddress, CSW_LENGTH) &&
      cswWords[0] === CSW_SIGNATURE &&
      cswWords[1] === cbwWords[1] &&
      cswWords[2] === 0 &&
      cswWords[3] === 0;
    return { status: passed ? 0 : 1, transferred: length, urbs, csw };
  }

  return {
    maxTransferLength: Infinity,
    run(command, isWithdrawn) {
      const { cdb, address, length } = command;
      if (cdb.length === CBW_LENGTH) return exchange(command, isWithdrawn);
      const end = transfer(cdb[0]!, address, length, isWithdrawn);
      return { status: 1, transferred: end.length, urbs: [end], csw };
    },
    close() {},
  };
}
