import { decode, flag, readText, uint } from './layout.js';

const HEADER_LENGTH = 4;
const DESCRIPTOR_LENGTH = 52;
const DESCRIPTOR = { primaryDensityCode: uint(0), wrtok: flag(2, 7), capacity: uint(12, 4) };

export interface DensitySupport {
  readonly density: number;
  readonly writable: boolean;
  /** In bytes. */
  readonly capacity: number | undefined;
  readonly name: string;
}

export function decodeDensitySupport(received: Uint8Array): DensitySupport[] {
  const bytes = received.subarray(0, 2 + uint(0, 2).read(received));
  const densities: DensitySupport[] = [];
  for (let at = HEADER_LENGTH; at + DESCRIPTOR_LENGTH <= bytes.length; at += DESCRIPTOR_LENGTH) {
    const descriptor = bytes.subarray(at);
    const { primaryDensityCode, wrtok, capacity } = decode(DESCRIPTOR, descriptor);
    densities.push({
      density: primaryDensityCode,
      writable: wrtok,
      capacity: capacity * 1e6 || undefined,
      name: readText(descriptor, 24, 8),
    });
  }
  return densities;
}
