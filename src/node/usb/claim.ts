import { messageOf } from '../../core/error.js';
import type { Candidate } from './candidates.js';
import { readDescriptors } from './descriptors.js';
import { kernelDriverOf, proveDetachable } from './kernel-driver.js';
import { LibusbDevice } from './libusb-device.js';
import { called, Errno, errnoOf } from './libusb.js';
import { Obstacle } from './obstacle.js';
import { scannedUnitsOf } from './sysfs.js';

const EXIT_ATTEMPTS = 100;
const EXIT_PAUSE_MS = 10;

const claims = new Set<Claim>();
const giveAllBack = (): void => claims.forEach((claim) => claim.giveBackAtExit());

/** An interface that this process holds. The system lets no other process claim it meanwhile. */
export class Claim {
  readonly device: LibusbDevice;
  readonly #candidate: Candidate;

  private constructor(candidate: Candidate) {
    const { libusb, native } = candidate;
    this.#candidate = candidate;
    this.device = new LibusbDevice(libusb, native, readDescriptors(native));
    if (claims.size === 0) process.on('exit', giveAllBack);
    claims.add(this);
  }

  /** Without `detach`, an interface that a driver holds is refused. */
  static async take(candidate: Candidate, options: { detach: boolean }): Promise<Claim> {
    const { native, interfaceNumber, configurationValue } = candidate;
    const driver = options.detach ? kernelDriverOf(candidate) : undefined;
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
      native.__claimInterface(interfaceNumber);
      return new Claim(candidate);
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
    const { native, interfaceNumber, interfaceName } = this.#candidate;
    await this.device.close();
    // A device that has been unplugged has no interface to release.
    await called((done) => native.__releaseInterface(interfaceNumber, done)).catch(() => undefined);
    const attached = options.toKernel && attachDriver(this.#candidate) === undefined;
    claims.delete(this);
    if (claims.size === 0) process.off('exit', giveAllBack);
    native.close();
    if (attached) await scannedUnitsOf(interfaceName);
  }

  /** No event loop runs at exit, but the release happens on another thread, and can be waited for. */
  giveBackAtExit(): void {
    this.#candidate.native.__releaseInterface(this.#candidate.interfaceNumber, () => undefined);
    const pause = new Int32Array(new SharedArrayBuffer(4));
    for (let attempt = 0; attempt < EXIT_ATTEMPTS; attempt++) {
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
