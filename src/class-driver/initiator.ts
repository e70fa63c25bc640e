import { hex, NO_BYTES } from '../core/bytes.js';
import type { Clock } from '../core/clock.js';
import { Emitter } from '../core/emitter.js';
import { hasStatus, messageOf, TapeError } from '../core/error.js';
import type { Sense } from '../core/sense.js';
import { TapeStatus } from '../core/status.js';
import { isPlainSuccess, type ScsiResult, type ScsiTransport } from '../core/transport.js';
import * as cdbs from '../scsi/commands.js';
import { SHORT_POSITION_LENGTH } from '../scsi/position-data.js';
import { commandName, Opcode } from '../scsi/opcodes.js';
import { additionalSense, decodeSense, SenseKey } from '../scsi/sense.js';
import type { Command, Outcome } from './command.js';
import type { DriveEvents, TraceEntry } from './events.js';
import { judge, NO_CAUSE_GIVEN } from './judge.js';
import type { FailedAttempt } from './miniclass.js';
import { PositionTracker } from './position-tracker.js';
import { Recorder } from './recorder.js';

type Answer = Omit<Outcome, 'plain' | 'startedAt' | 'durationMs'>;
type ErrorHook = (attempt: Omit<FailedAttempt, 'minitapeExtension'>) => TapeStatus | undefined;

const GOOD: Answer = {
  status: TapeStatus.SUCCESS,
  verdict: 'worked',
  data: NO_BYTES,
  sense: undefined,
  problem: undefined,
  interruption: undefined,
};

/** With these from the hook, the miniclass vouches that the command was carried out. */
const CARRIED_OUT: readonly TapeStatus[] = [
  TapeStatus.SUCCESS,
  TapeStatus.FILEMARK_DETECTED,
  TapeStatus.SETMARK_DETECTED,
  TapeStatus.NO_DATA_DETECTED,
  TapeStatus.END_OF_MEDIA,
  TapeStatus.BEGINNING_OF_MEDIA,
];

/** An immediate command that the drive may still be carrying out. */
interface Operation {
  readonly command: Command;
  /** It moves the tape and nothing else, so a deferred error may be its own. */
  readonly moves: boolean;
  /** Data was still in the drive's buffer when it began. */
  readonly unflushed: boolean;
}

const WRITE_ERROR = 0x0c;
const NO_SUCH_UNIT = '5/25/00';

/** The host's end of SCSI. One attempt at one command: transport, generic mapping, recorder, error hook, position. */
export class Initiator {
  readonly events = new Emitter<DriveEvents>();
  readonly tracker = new PositionTracker(this.events);
  readonly recorder = new Recorder(this.events, this.tracker);
  readonly clock: Clock;
  transport: ScsiTransport;
  errorHook: ErrorHook | undefined;
  #operation: Operation | undefined;

  constructor(transport: ScsiTransport, clock: Clock) {
    this.transport = transport;
    this.clock = clock;
  }

  /** Never rejects. */
  async attempt(command: Command, timeout: number, chained = false): Promise<Outcome> {
    const { cdb, dataOut, dataInLength, dataInBuffer } = command;
    const startedAt = this.clock.now();
    let answer: Answer;
    let plain = false;
    try {
      const timeoutMs = timeout * 1000;
      const sent = { cdb, dataOut, dataInLength, dataInBuffer, timeoutMs, chained };
      let result = await this.transport.execute(sent);
      if (cdb[0] === Opcode.TEST_UNIT_READY && isRefusal(result)) {
        // This needs a cartridge too. If it is refused as well, the first real command will tell.
        const standIn = { cdb: cdbs.readPosition(), dataInLength: SHORT_POSITION_LENGTH };
        result = await this.transport.execute({ ...sent, ...standIn });
        if (isRefusal(result)) result = { status: 'good', data: NO_BYTES };
      }
      plain = isPlainSuccess(command, result);
      answer = this.#interpret(command, result);
    } catch (error) {
      answer = this.#interpretFailure(command, error);
    }
    this.#noteOperation(command, answer);
    if (!answer.interruption) this.tracker.observe(command, answer);
    // Field by field: V8 is many times slower at a spread that adds to its object.
    const { status, verdict, data, sense, problem, interruption } = answer;
    const durationMs = this.clock.now() - startedAt;
    return { status, verdict, data, sense, problem, interruption, plain, startedAt, durationMs };
  }

  trace(command: Command, outcome: Outcome, decision: TraceEntry['decision']): void {
    if (!this.events.has('trace')) return;
    const { cdb, dataOut, dataInLength } = command;
    const { status, sense, startedAt, durationMs } = outcome;
    this.events.emit('trace', {
      name: commandName(cdb),
      cdb: Array.from(cdb, (byte) => hex(byte)).join(' '),
      direction: dataOut ? 'out' : dataInLength ? 'in' : 'none',
      length: dataOut?.length ?? dataInLength ?? 0,
      startedAt,
      durationMs,
      status,
      sense: sense && {
        code: sense.code,
        message: sense.message,
        deferred: sense.deferred,
        information: sense.information,
      },
      decision,
    });
  }

  #noteOperation(command: Command, { verdict, interruption }: Answer): void {
    const { cdb, effect } = command;
    const isOver = cdb[0] === Opcode.REQUEST_SENSE || (effect !== 'none' && effect !== 'setting');
    if (interruption || (verdict === 'worked' && isOver)) this.#operation = undefined;
    const unloads = cdb[0] === Opcode.LOAD_UNLOAD && !cdbs.loadUnload.decode(cdb).load;
    if (verdict !== 'worked' || unloads || !cdbs.isImmediate(cdb)) return;
    const moves = effect === 'absolute-move';
    this.#operation = { command, moves, unflushed: this.tracker.unflushed };
  }

  /** Sense that is about the immediate command, and not about the one that got it. */
  #interpretForOperation({ cdb }: Command, sense: Sense): Answer | undefined {
    if (!this.#operation) return undefined;
    const { command, moves, unflushed } = this.#operation;
    const { key, deferred, message } = sense;
    if (key === SenseKey.NOT_READY && !deferred && additionalSense(sense) === NO_CAUSE_GIVEN) {
      const status = TapeStatus.DEVICE_NOT_READY;
      return { ...GOOD, status, verdict: 'wait', sense, problem: message };
    }
    const mayBeData = sense.asc === WRITE_ERROR || (unflushed && key !== SenseKey.BLANK_CHECK);
    if (!deferred || !moves || mayBeData || key <= SenseKey.RECOVERED_ERROR) return undefined;

    const judgement = judge({ ...sense, deferred: false }, command);
    if (judgement.verdict !== 'worked' && judgement.verdict !== 'uncertain') return undefined;
    this.#operation = undefined;
    this.tracker.observe(command, { ...judgement, sense });
    const problem = `the earlier ${commandName(command.cdb)} ended badly: ${message}`;
    const polls = cdb[0] === Opcode.TEST_UNIT_READY || cdb[0] === Opcode.REQUEST_SENSE;
    if (polls && judgement.verdict === 'worked') return { ...GOOD, ...judgement, sense, problem };
    // Final, since asking again would find the drive ready, and pass for success.
    this.tracker.lose(`${commandName(command.cdb)} failed part of the way.`);
    const status = polls ? judgement.status : TapeStatus.POSITION_UNKNOWN;
    return { ...GOOD, status, verdict: 'refused', sense, problem };
  }

  /** Rule 5: a READ at a place that was not counted may be anywhere. */
  #isPastStart({ cdb, effect }: Command, sense: Sense | undefined): boolean {
    const { file, block } = this.tracker.position;
    if (effect !== 'read') return !!(file || block);
    const { fixed, transferLength } = cdbs.read.decode(cdb);
    const gotBlocks = fixed && (sense?.information || transferLength) < transferLength;
    return file !== 0 || block !== 0 || gotBlocks;
  }

  #interpret(command: Command, result: ScsiResult): Answer {
    const { data } = result;
    if (result.status === 'good') {
      if (command.cdb[0] === Opcode.REQUEST_SENSE) return this.#interpretFetched(command, data);
      const unloads = command.cdb[0] === Opcode.LOAD_UNLOAD;
      const provesCartridge =
        command.cdb[0] === Opcode.TEST_UNIT_READY ||
        (command.effect !== 'none' && command.effect !== 'setting' && !unloads);
      if (provesCartridge) this.recorder.recordReady();
      return { ...GOOD, data };
    }
    if (result.status === 'not-run') {
      return { ...GOOD, status: TapeStatus.CANCELLED, verdict: 'not-run' };
    }
    if (result.status === 'busy') {
      const problem = 'the drive is busy';
      return this.#consultHook(command, {
        ...GOOD,
        status: TapeStatus.DEVICE_BUSY,
        verdict: 'wait',
        problem,
      });
    }
    const sense = result.sense && decodeSense(result.sense);
    const late = sense && this.#interpretForOperation(command, sense);
    if (late) return late;
    const judgement = judge(sense, command, this.#isPastStart(command, sense));
    const interruption = sense && this.recorder.record(sense, judgement);
    const explained = sense && (sense.key !== 0 || judgement.verdict !== 'uncertain');
    const problem = explained ? sense.message : 'the drive did not say why';
    return this.#consultHook(command, { ...judgement, data, sense, problem, interruption });
  }

  /** Sense that a routine fetched is its own to read, unless it is an interruption or a wait. */
  #interpretFetched(command: Command, data: Uint8Array): Answer {
    const sense = decodeSense(data);
    if (!sense) return { ...GOOD, data };
    const late = this.#interpretForOperation(command, sense);
    if (late) return late;
    const judgement = judge(sense, command);
    const interruption = this.recorder.record(sense, judgement);
    if (!interruption && judgement.verdict !== 'wait') return { ...GOOD, data };
    return { ...judgement, data, sense, problem: sense.message, interruption };
  }

  #interpretFailure(command: Command, error: unknown): Answer {
    const message = messageOf(error);
    const problem = message.replace(/\.$/, '');
    if (hasStatus(error, TapeStatus.ACCESS_DENIED, TapeStatus.INVALID_PARAMETER)) {
      return { ...GOOD, status: error.status, verdict: 'refused', problem };
    }
    const status = error instanceof TapeError ? error.status : TapeStatus.IO_DEVICE_ERROR;
    const interruption = this.recorder.recordTransportFailure(status, message);
    const answer: Answer = { ...GOOD, status, verdict: 'uncertain', problem, interruption };
    return this.#consultHook(command, answer);
  }

  #consultHook({ cdb }: Command, answer: Answer): Answer {
    let status: TapeStatus | undefined;
    try {
      status = this.errorHook?.({ cdb, sense: answer.sense, status: answer.status });
    } catch (error) {
      const problem = `the miniclass’s error hook threw “${messageOf(error)}”`;
      return { ...answer, status: TapeStatus.MINICLASS_ERROR, verdict: 'uncertain', problem };
    }
    if (!status || status === answer.status) return answer;
    if (status === TapeStatus.REQUIRES_CLEANING) {
      this.recorder.recordCleaningNeed(answer.sense);
      if (answer.verdict === 'worked') return answer;
    }
    if (answer.interruption) return { ...answer, status };
    if (CARRIED_OUT.includes(status)) return { ...answer, status, verdict: 'worked' };
    const protection =
      status === TapeStatus.WORM_VIOLATION || status === TapeStatus.MEDIA_WRITE_PROTECTED;
    return { ...answer, status, verdict: protection ? 'refused' : answer.verdict };
  }
}

function isRefusal({ sense }: ScsiResult): boolean {
  const { key, code } = (sense && decodeSense(sense)) ?? {};
  return key === SenseKey.ILLEGAL_REQUEST && code !== NO_SUCH_UNIT;
}
