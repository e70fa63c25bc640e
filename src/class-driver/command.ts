import type { Sense } from '../core/sense.js';
import type { TapeStatus } from '../core/status.js';
import type { ScsiCommand } from '../core/transport.js';
import { effectOf, type Effect } from './effects.js';
import type { Interruption } from './events.js';

export interface CommandSpec extends Omit<ScsiCommand, 'timeoutMs' | 'chained'> {
  /** In seconds. */
  readonly timeout: number;
  readonly retries: number;
}

export interface Command extends CommandSpec {
  readonly effect: Effect;
}

export function createCommand(spec: CommandSpec): Command {
  return { effect: effectOf(spec.cdb, spec.dataOut), ...spec };
}

/** The row of the retry table that an attempt falls in. */
export type Verdict =
  /** Carried out, at least up to a mark or an end. */
  | 'worked'
  /** Not carried out, because the drive is busy. */
  | 'wait'
  /** Not carried out, because the drive had something to report first. */
  | 'attention'
  | 'deferred'
  /** Nobody knows how much of it was carried out. */
  | 'uncertain'
  /** Not carried out, and never will be. */
  | 'refused'
  /** Held back by the transport, because an earlier command of its chain was not plain success. */
  | 'not-run';

export interface Judgement {
  readonly status: TapeStatus;
  readonly verdict: Verdict;
}

/** One attempt at a command. */
export interface Outcome extends Judgement {
  readonly data: Uint8Array;
  readonly sense: Sense | undefined;
  /** A phrase that says what went wrong. */
  readonly problem: string | undefined;
  readonly interruption: Interruption | undefined;
  /** Nothing to report, and all the data: a chain of commands goes on. */
  readonly plain: boolean;
  readonly startedAt: number;
  readonly durationMs: number;
}

/** On whose behalf commands are sent. One operation may make several requests in one scope. */
export interface Scope {
  /** The recorder's count of interruptions when the scope began. A later one ends the scope. */
  epoch: number;
  /** Part of a job or stream, which survives no interruption at all. */
  readonly strict: boolean;
  /** It merely asks for information. */
  readonly informational: boolean;
  /** Report a busy drive instead of waiting for it. */
  readonly impatient?: boolean;
  readonly signal?: AbortSignal | undefined;
  /** A command has moved or written the tape, so the end of a load is news to this scope. */
  acted?: boolean;
  /** It outlived an interruption, and may never write. */
  survived?: boolean;
}
