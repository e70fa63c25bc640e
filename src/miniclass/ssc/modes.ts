// Reading and writing mode data.

import { modeSelect, modeSense } from '../../scsi/commands.js';
import * as modes from '../../scsi/mode-pages.js';
import type { Step, Steps } from '../generator.js';
import { cannot, fetchOptional } from './steps.js';

const PageControl = { CURRENT: 0, CHANGEABLE: 1 } as const;
/** A multiple of four, which some bridges need. */
const MOST_MODE_DATA = 252;

function* senseMode(pageCode: number, pageControl = 0): Steps<modes.ModeData | undefined> {
  const allocationLength =
    pageCode === modes.ModePage.NONE
      ? modes.HEADER_LENGTH + modes.BLOCK_DESCRIPTOR_LENGTH
      : MOST_MODE_DATA;
  const cdb = modeSense({ pageCode, pageControl, allocationLength });
  const data = yield* fetchOptional(cdb, allocationLength);
  return data && modes.decodeModeData(data);
}

export function* sensePage(pageCode: number): Steps<Uint8Array | undefined> {
  return (yield* senseMode(pageCode, PageControl.CURRENT))?.pages.get(pageCode);
}

/** The page with a one in each bit that may be changed; all zeros if the drive does not say. */
export function* senseChangeable(pageCode: number): Steps<Uint8Array> {
  const mode = yield* senseMode(pageCode, PageControl.CHANGEABLE);
  return mode?.pages.get(pageCode) ?? new Uint8Array();
}

/** The header and block descriptor, which a drive may give only together with a page. */
export function* senseHeader(): Steps<modes.ModeData | undefined> {
  return (yield* senseMode(modes.ModePage.NONE)) ?? (yield* senseMode(modes.ModePage.ALL));
}

export function selectMode(mode: modes.ModeData, page?: Uint8Array): Step {
  const dataOut = modes.encodeModeData(mode, page);
  return { cdb: modeSelect({ pf: true, parameterListLength: dataOut.length }), dataOut };
}

/** A page as it is now, to change and give to `selectMode`. */
export function* requirePage(
  pageCode: number,
  what: string,
): Steps<{ mode: modes.ModeData; page: Uint8Array }> {
  const mode = yield* senseMode(pageCode);
  const page = mode?.pages.get(pageCode);
  if (!mode || !page) throw cannot(what);
  return { mode, page };
}
