import { messageOf } from '../../core/error.js';
import type { Candidate } from './candidates.js';
import type { ClaimedDevice } from './claimed-device.js';
import { kernelDriverOf, proveDetachable } from './kernel-driver.js';
import { LibusbDevice } from './libusb-device.js';
import { called, Errno, errnoOf } from './libusb.js';
import { Obstacle } from './obstacle.js';
import { scannedUnitsOf } from './sysfs.js';
import { UsbfsDevice } from './usbfs-device.js';

const EXIT_ATTEMPTS = 100;
const EXIT_PAUSE_MS = 10;

const claims = new Set<Claim>();
const giveAllBack = (): void => claims.forEach((claim) => claim.giveBackAtExit());

/** An interface that this process holds. The system lets no other process claim it meanwhile. */
export class Claim {
  readonly device: ClaimedDevice;
  readonly #candidate: Candidate;

  private constructor(candidate: Candidate, device: ClaimedDevice) {
    this.#candidate = candidate;
    this.device = device;
    if (claims.size === 0) process.on('exit', giveAllBack);
    claims.add(this);
  }

  /** Without `detach`, an interface that a driver holds is refused. */
  static async take(candidate: Candidate, options: { detach: boolean }): Promise<Claim> {
    // A look at a device, which never detaches, is not worth a thread.
    const usbfs = options.detach ? await UsbfsDevice.prepare(candidate) : undefined;
    try {
      return await Claim.#take(candidate, options.detach, usbfs);
    } catch (error) {
      await usbfs?.release();
      throw error;
    }
  }

  static async #take(candidate: Candidate, detach: boolean, usbfs?: UsbfsDevice): Promise<Claim> {
    const { native, interfaceNumber, configurationValue } = candidate;
    const driver = detach ? kernelDriverOf(candidate) : undefined;
    // Nothing is awaited between the proof and the detaching, so that it cannot go stale.
    if (driver) proveDetachable(candidate, driver);
    try {
      native.open(false);
    } catch (error) {
      throw toObstacle(error, 'open');
    }
    try {
      const active = native.configDescriptor?.bConfigurationValue;
      if (driver) native.__detachKernelDriver(interfaceNumber);
      if (active !== configurationValue) {
        await called((done) => native.__setConfiguration(configurationValue, done));
      }
      const device = usbfs ?? new LibusbDevice(candidate);
      device.claim();
      return new Claim(candidate, device);
    } catch (error) {
      if (driver) attachDriver(candidate);
      native.close();
      throw toObstacle(error, 'claim');
    }
  }

  /**
   * With `toKernel`, Linux is offered the interface whether or not this process took it from
   * there, since a run that was killed could not give it back. Resolves once /dev/nst0 works again.
   */
  async release(options: { toKernel: boolean }): Promise<void> {
    const { native, interfaceName } = this.#candidate;
    await this.device.close();
    await this.device.release();
    const attached = options.toKernel && attachDriver(this.#candidate) === undefined;
    claims.delete(this);
    if (claims.size === 0) process.off('exit', giveAllBack);
    native.close();
    if (attached) await scannedUnitsOf(interfaceName);
  }

  /** No event loop runs at exit, but a release on another thread can be waited for. */
  giveBackAtExit(): void {
    const pause = new Int32Array(new SharedArrayBuffer(4));
    for (let attempt = 0; attempt < EXIT_ATTEMPTS; attempt++) {
      // Each time, since Linux takes a transfer that a thread was about to make for a new claim.
      this.device.releaseAtExit();
      if (attachDriver(this.#candidate) !== Errno.BUSY) return;
      Atomics.wait(pause, 0, 0, EXIT_PAUSE_MS);
    }
  }
}

/** Gives libusb's error number if no driver took it, as when none is loaded. */
function attachDriver({ native, interfaceNumber }: Candidate): number | undefined {
  if (process.platform !== 'linux') return Errno.NOT_SUPPORTED;
  try {
    native.__attachKernelDriver(interfaceNumber);
    return undefined;
  } catch (error) {
    return errnoOf(error) ?? Errno.NOT_FOUND;
  }
}

function toObstacle(error: unknown, step: 'open' | 'claim'): Obstacle {
  const errno = errnoOf(error);
  if (
    process.platform === 'win32' &&
    (errno === Errno.NOT_SUPPORTED || errno === Errno.NOT_FOUND)
  ) {
    return new Obstacle('held-by-driver', 'its driver is not WinUSB');
  }
  if (errno === Errno.ACCESS) {
    const byDriver = process.platform === 'darwin' && step === 'claim';
    return new Obstacle(byDriver ? 'held-by-driver' : 'no-permission');
  }
  if (errno === Errno.BUSY) return new Obstacle('in-use', 'another program has claimed it');
  return new Obstacle('no-answer', messageOf(error));
}
