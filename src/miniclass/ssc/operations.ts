// The routines that are one command at heart: status, prepare, erase and marks.

import type * as P from '../../class-driver/parameters.js';
import { TapeStatus } from '../../core/status.js';
import * as cdbs from '../../scsi/commands.js';
import { decodeSense } from '../../scsi/sense.js';
import type { Steps } from '../generator.js';
import type { SscState } from './family.js';
import * as steps from './steps.js';

export function* getStatus(_: object, { family }: SscState): Steps<TapeStatus | void> {
  yield steps.TEST_UNIT_READY;
  if (!family.cleaningFlag) return;
  const sense = decodeSense(yield* steps.fetchSense());
  const { byte, mask } = family.cleaningFlag;
  if (sense?.format === 'fixed' && (sense.bytes[byte] ?? 0) & mask) {
    return TapeStatus.REQUIRES_CLEANING;
  }
}

export function* prepare({ operation, immediate }: P.PrepareParameters, state: SscState): Steps {
  const { timeouts } = state;
  switch (operation) {
    case 'lock':
    case 'unlock':
      yield { cdb: cdbs.preventAllowMediumRemoval({ prevent: operation === 'lock' }) };
      return;
    case 'unload':
      // Not immediate unless asked: only this command's own status tells of a stuck cartridge.
      yield { cdb: cdbs.loadUnload({ immed: immediate }), timeout: timeouts.load };
      return;
    case 'load':
    case 'tension':
      yield* steps.runLong({
        what: operation === 'load' ? 'load a cartridge' : 'retension a tape',
        cdb: (immed) => cdbs.loadUnload({ immed, load: true, reten: operation === 'tension' }),
        timeout: timeouts.load,
        immediate,
      });
      // Some drives take LOAD on a loaded cartridge for nothing to do.
      if (!immediate) yield { cdb: cdbs.rewind(), timeout: timeouts.rewind };
      return;
    case 'format':
      yield* toBeginningOfTape(state);
      state.partitionCount = undefined;
      return yield* formatMedium(state, DEFAULT_FORMAT, immediate);
    default:
      throw steps.unknown('way to prepare', operation);
  }
}

const DEFAULT_FORMAT = 0;

export function* formatMedium(state: SscState, format: number, immediate?: boolean): Steps {
  yield* steps.runLong({
    what: 'format a cartridge',
    cdb: (immed) => cdbs.formatMedium({ immed, format }),
    timeout: state.timeouts.format,
    immediate,
  });
}

/** To the start of partition 0, where formatting and partitioning begin. */
export function* toBeginningOfTape({ timeouts }: SscState): Steps {
  const cdb = cdbs.locate({ cp: true });
  const { status } = yield { cdb, timeout: timeouts.space, tolerate: steps.UNSUPPORTED };
  if (status !== TapeStatus.SUCCESS) yield { cdb: cdbs.rewind(), timeout: timeouts.rewind };
}

export function* erase({ type, immediate }: P.EraseParameters, { timeouts }: SscState): Steps {
  if (type !== 'short' && type !== 'long') throw steps.unknown('kind of erase', type);
  yield* steps.runLong({
    what: 'erase',
    cdb: (immed) => cdbs.erase({ immed, long: type === 'long' }),
    timeout: type === 'long' ? timeouts.longErase : timeouts.format,
    immediate,
  });
}

export function* writeMarks(parameters: P.WriteMarksParameters, state: SscState): Steps {
  const { type, count, immediate } = parameters;
  steps.requireInteger('count', count, 0, cdbs.MAX_TRANSFER_LENGTH);
  if (type === 'short-filemarks' || type === 'long-filemarks') {
    throw steps.cannot('choose the length of a filemark');
  }
  if (type !== 'filemarks' && type !== 'setmarks') throw steps.unknown('kind of mark', type);
  if (type === 'setmarks' && state.family.setmarks === false) throw steps.cannot('use setmarks');
  const cdb = cdbs.writeFilemarks({ wsmk: type === 'setmarks', count, immed: immediate });
  yield { cdb, timeout: state.timeouts.readWrite };
}
