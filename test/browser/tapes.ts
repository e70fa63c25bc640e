// Tapes that other programs wrote.
import { execFileSync } from 'node:child_process';
import { temporaryFolder } from './harness.js';

export const BLOCK = 10_240;

export function blocksOf(bytes: Uint8Array, size = BLOCK) {
  const count = Math.ceil(bytes.length / size);
  return Array.from({ length: count }, (_, at) => bytes.subarray(at * size, (at + 1) * size));
}

export function gnuTar(folder: string, ...args: string[]) {
  return execFileSync('tar', ['-cf', '-', '--sort=name', '-C', folder, ...args], {
    maxBuffer: 1e9,
  });
}

export function tarOf(files: Record<string, Uint8Array | string>) {
  return gnuTar(temporaryFolder(files), ...Object.keys(files));
}
