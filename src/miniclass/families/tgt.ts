import type { Miniclass } from '../../class-driver/miniclass.js';
import type { SetPositionParameters } from '../../class-driver/parameters.js';
import { fromGenerator, type Steps } from '../generator.js';
import type { SscState } from '../ssc/family.js';
import { setPosition } from '../ssc/position.js';
import { createSscMiniclass } from '../ssc/ssc-miniclass.js';

/** Spacing back over filemarks goes one block or mark too far, so step forward over that one. */
function* setPositionExactly(parameters: SetPositionParameters, state: SscState): Steps {
  yield* setPosition(parameters, state);
  if (parameters.method === 'filemarks' && (parameters.offset ?? 0) < 0) {
    yield* setPosition({ method: 'relative-blocks', offset: 1 }, state);
  }
}

/** The tape target of Linux's tgt. No job relies on this: it only makes `mt bsf` land rightly. */
export const tgt: Miniclass<SscState> = {
  ...createSscMiniclass({
    name: 'tgt',
    claims: ({ vendor, product }) => vendor === 'IET' && product === 'VIRTUAL-TAPE',
  }),
  setPosition: fromGenerator(setPositionExactly),
};
