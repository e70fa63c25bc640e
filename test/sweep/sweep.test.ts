import { afterAll, describe, expect, test } from 'vitest';
import * as product from './product.js';
import { scenarios } from './scenarios.js';
import { sweep, type SweepOptions } from './sweep.js';

/** `npm run test:sweep` tries every point on LTO; `npm test` only for backup. The rest is sampled. */
const EVERY_POINT = process.env.SWEEP === 'all';
/** Coprime with the three transfers of a command, so that a sample meets every phase. */
const SAMPLE = 17;

const DRIVES = {
  LTO: { profile: { base: 'lto', maxBlockLength: 4096 }, bridge: { directTransfers: true } },
  'a drive that cannot tell its position, behind a bridge that pads': {
    profile: { refusedOpcodes: [0x2b, 0x92, 0x34, 0x4d, 0x44, 0x8c], maxBlockLength: 4096 },
    bridge: { shortData: 'pad', residue: 'zero' },
  },
  DAT: { profile: { base: 'dat', maxBlockLength: 4096 } },
  'Travan, in fixed mode, whose residue counts its buffer': {
    profile: { base: 'travan', quirks: ['residue-counts-buffer', 'marks-answer-early'] },
  },
} as const;
/** In `npm test`, for all but LTO's direct route. */
const SPARSE_SAMPLE = 59;

let total = 0;
afterAll(() => console.log(`${total} fault points swept`));

describe.each(Object.entries(DRIVES))('on %s', (driveName, drive) => {
  const isDirectOnly = !EVERY_POINT && Object.keys(DRIVES).indexOf(driveName) > 1;
  const routes: SweepOptions['route'][] = isDirectOnly ? ['direct'] : ['direct', 'helper'];
  if (driveName === 'LTO') routes.push('queued');
  describe.each(routes)('%s', (route) => {
    const isSparse = !EVERY_POINT && (driveName !== 'LTO' || route !== 'direct');
    test.each([
      'backup',
      'append-at-end',
      'restore',
      'restore-one',
      'list-brief',
      'spanning',
      'imaging',
      'write-image',
      'incremental',
      'restore-chain',
      ...(driveName === 'LTO' ? ['encrypted'] : []),
    ])(
      '%s loses nothing, whichever transfer fails and however',
      { timeout: 3_600_000 },
      async (name) => {
        const whole =
          driveName === 'LTO' && (EVERY_POINT || (name === 'backup' && route === 'direct'));
        const scenario = (await scenarios(product, drive))[name];
        const stride = whole ? 1 : isSparse ? SPARSE_SAMPLE : SAMPLE;
        const points = await sweep(scenario, { product, route, drive, stride });
        expect(points).toBeGreaterThan(20);
        total += points;
      },
    );
  });
});
