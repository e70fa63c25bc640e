import type { Diagnosis } from '../../core/diagnosis.js';
import { listCandidates, readStrings, type Candidate, type UsbStrings } from './candidates.js';
import type { Claim } from './claim.js';
import { inspect, isTape, type Inspection, type Unit } from './inspect.js';
import { kernelDriverOf } from './kernel-driver.js';
import type { Libusb, NativeDevice } from './libusb.js';
import { explain, Obstacle, printable, udevRulePath } from './obstacle.js';
import { formatSelector, selects, type Selector } from './selector.js';

/** A tape drive on USB, or a device that has its interface class. */
export interface UsbDrive {
  /** `VID:PID[:SERIAL]`, then `@PORT` and `/LUN` only where two drives need telling apart. */
  readonly id: string;
  /** From INQUIRY, or else from the USB descriptors. */
  readonly name: string;
  readonly vendorId: number;
  readonly productId: number;
  readonly serialNumber: string | undefined;
  readonly port: string;
  /** Undefined unless the device is known to be a tape drive. */
  readonly lun: number | undefined;
  /** Why it cannot be opened now. Undefined if it can. */
  readonly diagnosis: Diagnosis | undefined;
}

export interface Finding extends Inspection {
  readonly candidate: Candidate;
  readonly strings: UsbStrings;
  readonly drive: UsbDrive;
}

export interface Holding extends Pick<Finding, 'strings' | 'units'> {
  readonly claim: Claim;
  readonly openLuns: Set<number>;
}

/** The devices that this process has open. */
export const holdings = new Map<NativeDevice, Holding>();

let lastTurn: Promise<unknown> = Promise.resolve();

/** A process has one handle to a device, so looking, opening and closing take turns. */
export function inTurn<T>(work: () => Promise<T>): Promise<T> {
  const result = lastTurn.then(work);
  lastTurn = result.catch(() => undefined);
  return result;
}

/** One finding for each tape drive and each other device. Those not selected are not inspected. */
export async function survey(libusb: Libusb, selector?: Selector): Promise<Finding[]> {
  const devices = await Promise.all(
    listCandidates(libusb).map(async (candidate) => {
      const strings = holdings.get(candidate.native)?.strings ?? (await readStrings(candidate));
      const { vendorId, productId } = candidate.descriptors;
      const { serialNumber } = strings;
      return { candidate, strings, vendorId, productId, serialNumber, port: candidate.port };
    }),
  );
  const selected = devices.filter((device) => !selector || selects(selector, device));
  const findings = selected.map(async ({ candidate, strings, ...identity }) => {
    const holding = holdings.get(candidate.native);
    const { units, obstacle } = holding
      ? { ...holding, obstacle: undefined }
      : await inspect(candidate);
    const twins = devices.filter((other) => selects({ ...identity, port: undefined }, other));
    const tapes = units.filter(isTape);
    return (tapes.length > 0 ? tapes : [undefined]).map((tape): Finding => {
      const ours = tape && holding?.openLuns.has(tape.lun);
      const found = ours ? new Obstacle('in-use', 'this program has it open') : obstacle;
      const drive: UsbDrive = {
        ...identity,
        id: formatSelector({
          ...identity,
          port: twins.length > 1 ? identity.port : undefined,
          lun: tapes.length > 1 ? tape?.lun : undefined,
        }),
        name: printable(nameOf(tape ?? units[0]) || strings.name) || 'USB storage device',
        serialNumber: identity.serialNumber && printable(identity.serialNumber),
        lun: tape?.lun,
        diagnosis: found && diagnosisOf(candidate, found),
      };
      return { candidate, strings, units, obstacle: found, drive };
    });
  });
  return (await Promise.all(findings)).flat();
}

function nameOf(unit: Unit | undefined): string {
  return unit ? `${unit.vendor} ${unit.product}`.trim() : '';
}

export function diagnosisOf(candidate: Candidate, { problem, detail }: Obstacle): Diagnosis {
  const driver = kernelDriverOf(candidate);
  const { vendorId, productId } = candidate.descriptors;
  return explain(problem, {
    detail,
    usbId: formatSelector({ vendorId, productId }),
    binding: driver ? { driver, name: candidate.interfaceName } : undefined,
    // The shipped rule goes by the kernel's scan, so it cannot help a device with no driver.
    udevRule: driver && udevRulePath(),
  });
}
