import { closeSync, openSync } from 'node:fs';
import { constants } from 'node:os';
import { getSystemErrorName } from 'node:util';
import { NO_BYTES } from '../../core/bytes.js';
import type { Moved, QueuedEnd, QueuedExchanges } from '../../usb/device.js';
import { findInterface } from '../../usb/find-interface.js';
import { loadKoffi, type Koffi } from '../koffi.js';
import { CommandQueue } from '../system/command-queue.js';
import { THREAD_WINDOW } from '../system/command-thread.js';
import type { Candidate } from './candidates.js';
import { ClaimedDevice } from './claimed-device.js';
import { ENDPOINT_IN, readDescriptors } from './descriptors.js';
import { Errno } from './libusb.js';
import { openUsbfs, type UrbEnd, type UsbfsEnd } from './usbfs-thread.js';

const Request = {
  SETINTERFACE: 0x80085504,
  CLAIMINTERFACE: 0x8004550f,
  RELEASEINTERFACE: 0x80045510,
  CLEAR_HALT: 0x80045515,
  GET_CAPABILITIES: 0x8004551a,
} as const;
/** BULK_SCATTER_GATHER, without which a long transfer must be split; and REAP_AFTER_DISCONNECT. */
const NEEDED_CAPABILITIES = 0x08 | 0x10;
/** Those whose requests and structures are as here. */
const PROCESSORS = ['x64', 'arm64'];
const ESHUTDOWN = 108;
const { EBUSY, ENODEV, EOVERFLOW, EPIPE } = constants.errno;

type Ioctl = ReturnType<ReturnType<Koffi['load']>['func']>;

/**
 * An interface held through Linux's usbfs, with its transfers made by a thread of its own. Through
 * libusb, each transfer must wait for libusb's thread and then for the main one.
 */
export class UsbfsDevice extends ClaimedDevice implements QueuedExchanges {
  readonly window = THREAD_WINDOW;
  readonly #candidate: Candidate;
  readonly #koffi: Koffi;
  readonly #ioctl: Ioctl;
  readonly #fd: number;
  readonly #queue: CommandQueue<UsbfsEnd>;
  #latest: Promise<unknown> = Promise.resolve();

  private constructor(
    candidate: Candidate,
    koffi: Koffi,
    ioctl: Ioctl,
    fd: number,
    queue: CommandQueue<UsbfsEnd>,
  ) {
    super(readDescriptors(candidate.native));
    this.#candidate = candidate;
    this.#koffi = koffi;
    this.#ioctl = ioctl;
    this.#fd = fd;
    this.#queue = queue;
  }

  /** Claims nothing yet. Undefined where libusb must serve, which also explains a refusal. */
  static async prepare(candidate: Candidate): Promise<UsbfsDevice | undefined> {
    if (process.platform !== 'linux' || !PROCESSORS.includes(process.arch)) return undefined;
    const { busNumber, deviceAddress } = candidate.native;
    const path = [busNumber, deviceAddress].map((part) => String(part).padStart(3, '0')).join('/');
    let fd: number | undefined;
    try {
      fd = openSync(`/dev/bus/usb/${path}`, 'r+');
      const koffi = await loadKoffi('A thread for USB');
      const ioctl = koffi
        .load(null)
        .func('int ioctl(int fd, unsigned long request, void *argument)');
      const capabilities = new Int32Array(1);
      ioctl(fd, Request.GET_CAPABILITIES, capabilities);
      if ((capabilities[0]! & NEEDED_CAPABILITIES) === NEEDED_CAPABILITIES) {
        const { endpointIn, endpointOut } = findInterface(candidate.descriptors);
        const target = { fd, endpointIn: endpointIn | ENDPOINT_IN, endpointOut };
        const queue = await CommandQueue.open(koffi, openUsbfs, target);
        return new UsbfsDevice(candidate, koffi, ioctl, fd, queue);
      }
    } catch {
      // No permission, no koffi, or no threads.
    }
    if (fd !== undefined) closeSync(fd);
    return undefined;
  }

  claim(): void {
    if (this.#aboutInterface(Request.CLAIMINTERFACE) === 0) return;
    const errno = this.#koffi.errno();
    throw Object.assign(toError(errno), { errno: errno === EBUSY ? Errno.BUSY : undefined });
  }

  async release(): Promise<void> {
    await this.#queue.close();
    this.#aboutInterface(Request.RELEASEINTERFACE);
    closeSync(this.#fd);
  }

  releaseAtExit(): void {
    this.withdraw();
    this.#aboutInterface(Request.RELEASEINTERFACE);
  }

  queueExchange(
    cbw: Uint8Array,
    direction: USBDirection,
    data: Uint8Array,
    chained: boolean,
  ): Promise<QueuedEnd> {
    return this.#order(cbw, direction, data, chained);
  }

  withdraw(): void {
    this.#queue.withdraw();
  }

  selectAlternateInterface(interfaceNumber: number, setting: number): Promise<void> {
    return this.#request(Request.SETINTERFACE, Int32Array.of(interfaceNumber, setting));
  }

  async reset(): Promise<void> {
    // Else Linux would take the interface away for the reset, and then offer it to its own driver.
    this.#aboutInterface(Request.RELEASEINTERFACE);
    await this.call((done) => this.#candidate.native.reset(done));
    this.claim();
  }

  protected clearEndpoint(endpoint: number): Promise<void> {
    return this.#request(Request.CLEAR_HALT, Int32Array.of(endpoint));
  }

  protected async submit(endpoint: number, bytes: Uint8Array): Promise<Moved> {
    const direction = endpoint & ENDPOINT_IN ? 'in' : 'out';
    const end = await this.#order(Uint8Array.of(endpoint), direction, bytes, false);
    const made = typeof end === 'string' ? new Error('Cancelled') : end.transfers[0]!;
    if ('status' in made) return made;
    throw made;
  }

  protected cancelTransfers(): Promise<unknown> {
    this.withdraw();
    return this.#latest;
  }

  #order(
    cdb: Uint8Array,
    direction: USBDirection,
    data: Uint8Array,
    chained: boolean,
  ): Promise<QueuedEnd> {
    return (this.#latest = new Promise<QueuedEnd>((resolve) => {
      const lose = (): void => resolve({ transfers: [toError(ENODEV)], csw: NO_BYTES });
      this.#queue.push({
        cdb,
        direction,
        data,
        timeoutMs: Infinity,
        chained,
        needed: 0,
        resolve(reply) {
          if (typeof reply === 'number') resolve('passed');
          else if (reply === 'not-run') resolve(reply);
          else if ('fault' in reply) lose();
          else resolve({ transfers: reply.urbs.map(toMoved), csw: reply.csw });
        },
        reject: lose,
      });
    }));
  }

  #aboutInterface(request: number): number {
    return this.#ioctl(this.#fd, request, Int32Array.of(this.#candidate.interfaceNumber)) as number;
  }

  #request(request: number, argument: Int32Array): Promise<void> {
    return this.call(
      (done) =>
        void this.#ioctl.async(this.#fd, request, argument, (error: Error | null, result: number) =>
          done(error ?? (result < 0 ? toError(this.#koffi.errno()) : undefined)),
        ),
    );
  }
}

function toMoved({ errno, length }: UrbEnd): Moved | Error {
  if (errno === 0) return { status: 'ok', length };
  if (errno === EPIPE) return { status: 'stall', length };
  return errno === EOVERFLOW ? { status: 'babble', length } : toError(errno);
}

/** As WebUSB would name it. */
function toError(errno: number): DOMException {
  const isGone = errno === ENODEV || errno === ESHUTDOWN;
  const message = errno > 0 ? getSystemErrorName(-errno) : 'no error number';
  return new DOMException(message, isGone ? 'NotFoundError' : 'NetworkError');
}
