// Routines written as generators, and the adapter that gives them the contract's raw form.

import { RetryFlags, TapeAction, type Routine } from '../class-driver/miniclass.js';
import { tapeClassAllocateSrbBuffer, tapeClassZeroMemory, type Srb } from '../class-driver/srb.js';
import { NO_BYTES } from '../core/bytes.js';
import { TapeError } from '../core/error.js';
import { TapeStatus } from '../core/status.js';

/** One command. Without a CDB, it is the engine's own TEST UNIT READY. */
export interface Step {
  readonly cdb?: Uint8Array;
  /** How many bytes to ask for. */
  readonly dataIn?: number;
  readonly dataOut?: Uint8Array;
  /** In seconds. */
  readonly timeout?: number;
  /** Default 3. The engine spends them only where that is safe. */
  readonly retries?: number;
  /** Failures that come back as the reply's status. Any other ends the request. */
  readonly tolerate?: readonly TapeStatus[];
}

export interface Reply {
  readonly status: TapeStatus;
  readonly data: Uint8Array;
}

export type Steps<Result = void> = Generator<Step, Result, Reply>;

/** It may return a status. To fail with a reason, it throws a `TapeError`. */
export type GeneratorRoutine<Parameters, Minitape> = (
  parameters: Parameters,
  minitapeExtension: Minitape,
) => Steps<TapeStatus | void>;

const DEFAULT_RETRIES = 3;

export function fromGenerator<Parameters, Minitape>(
  start: GeneratorRoutine<Parameters, Minitape>,
): Routine<Parameters, Minitape> {
  // Each request has an SRB of its own, so that can key its generator.
  const running = new WeakMap<Srb, { steps: Steps<TapeStatus | void>; step?: Step }>();
  return (call) => {
    const { srb, lastStatus } = call;
    if (call.callNumber === 0) {
      running.set(srb, { steps: start(call.parameters, call.minitapeExtension) });
    }
    const state = running.get(srb)!;
    const failed = lastStatus !== TapeStatus.SUCCESS;
    if (failed && !state.step?.tolerate?.includes(lastStatus)) return lastStatus;
    const data = state.step?.dataIn ? srb.dataBuffer!.subarray(0, srb.bytesReceived) : NO_BYTES;
    try {
      const next = state.steps.next({ status: lastStatus, data });
      if (next.done) return next.value ?? TapeStatus.SUCCESS;
      const step = (state.step = next.value);
      call.retryFlags =
        (step.retries ?? DEFAULT_RETRIES) | (step.tolerate ? RetryFlags.RETURN_ERRORS : 0);
      return fill(srb, step);
    } catch (error) {
      if (!(error instanceof TapeError)) throw error;
      call.reason = error.message;
      return error.status;
    }
  };
}

function fill(srb: Srb, { cdb, dataIn, dataOut, timeout }: Step): TapeAction | TapeStatus {
  if (!cdb) return TapeAction.CHECK_TEST_UNIT_READY;
  tapeClassZeroMemory(srb.cdb);
  srb.cdb.set(cdb);
  srb.cdbLength = cdb.length;
  if (timeout) srb.timeOutValue = timeout;
  const allocated = tapeClassAllocateSrbBuffer(srb, dataOut?.length ?? dataIn ?? 0);
  if (allocated !== TapeStatus.SUCCESS) return allocated;
  if (dataOut) {
    srb.dataBuffer!.set(dataOut);
    srb.dataOut = true;
  }
  return TapeAction.SEND_SRB_AND_CALLBACK;
}
