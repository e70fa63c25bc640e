import { createRequire } from 'node:module';
import type koffi from 'koffi';
import { TapeError } from '../core/error.js';
import { TapeStatus } from '../core/status.js';

export type Koffi = typeof koffi;

/** For a thread, which loads it by itself. */
export function koffiPath(): string {
  return createRequire(import.meta.url).resolve('koffi');
}

/**
 * The library for system calls that Node lacks. It is native code, so it is loaded only when it is
 * wanted: `purpose` says for what, as in "Reading extended attributes".
 */
export async function loadKoffi(purpose: string): Promise<Koffi> {
  try {
    return (await import('koffi')).default;
  } catch (cause) {
    const system = `${process.platform}-${process.arch}`;
    throw new TapeError(
      TapeStatus.NOT_IMPLEMENTED,
      `${purpose} needs the package koffi, which did not load on ${system}.`,
      {
        remedy: 'Install webusb-tape again on this computer, with its optional dependencies.',
        cause,
      },
    );
  }
}
