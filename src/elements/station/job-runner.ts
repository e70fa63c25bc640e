import type { Waiting } from '../../class-driver/events.js';
import { hasStatus, messageOf } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import type { Confirm, JobProgress, NextCartridge, Problem } from '../../jobs/job.js';
import type { CreateSha256 } from '../../jobs/sha256.js';
import { WriteFailure } from '../../jobs/write-failure.js';
import { keepAwake } from '../browser/keep-awake.js';
import type { Emit, JobEnd, JobKind, JobStart } from '../events.js';
import { PageHashing } from '../hashing/page-hashing.js';
import type { Questions } from './questions.js';
import { Throughput } from './throughput.js';

const SAMPLE_MS = 500;

/** The options that every job takes from the page. */
export interface JobContext {
  readonly signal: AbortSignal;
  readonly onProgress: (progress: JobProgress) => void;
  readonly confirm: Confirm;
  readonly nextCartridge: NextCartridge;
  readonly createSha256: CreateSha256;
}

export interface JobResult {
  readonly summary: string;
  readonly complete?: boolean;
  readonly problems?: readonly Problem[];
  /** Offered again, since a browser may block a download that comes long after the click. */
  readonly downloads?: readonly File[];
  /** The result shows elsewhere, so plain success needs no notice. */
  readonly quiet?: boolean;
}

export interface Order {
  readonly job: JobKind;
  /** Such as `Backing up`. */
  readonly title: string;
  /** Such as `Backup`. */
  readonly noun: string;
  /** Whether data is safe, if it fails and the error does not say. */
  readonly safety: string;
  work(context: JobContext): Promise<JobResult>;
}

export interface RunningJob extends JobStart {
  readonly throughput: Throughput;
  readonly cancelling: AbortController;
  /** Most single operations end at once, and would only make the page flicker. */
  isShown: boolean;
  progress?: JobProgress;
  waiting?: Waiting | undefined;
}

export interface Outcome extends JobEnd {
  readonly problems?: readonly Problem[] | undefined;
  readonly safety?: string | undefined;
  readonly downloads?: readonly File[] | undefined;
}

function failureOf({ job, noun, safety }: Order, error: unknown): Outcome {
  const declined = hasStatus(error, TapeStatus.CONFIRMATION_NEEDED);
  const cancelled = declined || hasStatus(error, TapeStatus.CANCELLED);
  const saysWhatIsSafe = error instanceof WriteFailure;
  return {
    job,
    outcome: cancelled ? 'cancelled' : 'failed',
    title: `${noun} ${cancelled ? 'cancelled' : 'failed'}`,
    summary: declined && !saysWhatIsSafe ? 'Nothing was written or erased.' : messageOf(error),
    safety: declined || saysWhatIsSafe ? undefined : safety,
    error,
  };
}

/** Runs one job at a time, and keeps what the page shows of it. */
export class JobRunner {
  running: RunningJob | undefined;
  outcome: Outcome | undefined;
  readonly #questions: Questions;
  readonly #changed: () => void;
  readonly #emit: Emit;

  constructor(questions: Questions, changed: () => void, emit: Emit) {
    this.#questions = questions;
    this.#changed = changed;
    this.#emit = emit;
  }

  /** Never rejects. Undefined if another job is running. */
  async run(order: Order): Promise<Outcome | undefined> {
    if (this.running) return undefined;
    const { job, title, noun } = order;
    const running = {
      job,
      title,
      throughput: new Throughput(),
      cancelling: new AbortController(),
      isShown: job !== 'operation',
    };
    this.running = running;
    this.show(undefined);
    this.#emit('tape-job-start', { job, title });
    const letSleep = keepAwake();
    const hashing = new PageHashing();
    const sampler = setInterval(() => {
      running.isShown = true;
      running.throughput.sample(performance.now());
      this.#changed();
    }, SAMPLE_MS);

    let outcome: Outcome;
    let hidden = false;
    try {
      const result = await order.work(this.#contextOf(running, hashing));
      const { summary, problems, downloads, complete = true } = result;
      const title = `${noun} finished${complete ? '' : ' with problems'}`;
      outcome = {
        job,
        outcome: complete ? 'done' : 'incomplete',
        title,
        summary,
        problems,
        downloads,
      };
      hidden = complete && result.quiet === true;
    } catch (error) {
      outcome = failureOf(order, error);
    }
    clearInterval(sampler);
    hashing.close();
    letSleep();
    this.#questions.answer(false);
    this.running = undefined;
    this.show(hidden ? undefined : outcome);
    const { summary, error } = outcome;
    this.#emit('tape-job-end', {
      job,
      outcome: outcome.outcome,
      title: outcome.title,
      summary,
      error,
    });
    return outcome;
  }

  cancel(): void {
    this.running?.cancelling.abort();
    this.#questions.answer(false);
  }

  show(outcome: Outcome | undefined): void {
    this.outcome = outcome;
    this.#changed();
  }

  /** For what goes wrong outside a job, such as a picker that the browser will not show. */
  fail(title: string, error: unknown): void {
    this.show({ job: 'operation', outcome: 'failed', title, summary: messageOf(error), error });
  }

  #contextOf(running: RunningJob, { createSha256 }: PageHashing): JobContext {
    return {
      signal: running.cancelling.signal,
      createSha256,
      onProgress: (progress) => {
        if ('file' in progress && 'bytes' in progress) {
          running.throughput.count(progress.bytes, performance.now());
        }
        const isNewPhase = progress.phase !== running.progress?.phase;
        running.progress = progress;
        running.waiting = undefined;
        if (isNewPhase) this.#changed();
      },
      confirm: ({ action, message, files }) =>
        this.#questions.ask({
          kind: 'confirm',
          message,
          files,
          ...(action === 'destroy'
            ? { title: 'Destroy data on this cartridge?', verb: 'Destroy and continue' }
            : { title: 'Add to another program’s tape?', verb: 'Add to it' }),
        }),
      nextCartridge: (request) => {
        const answer = this.#questions.ask({ kind: 'cartridge', request });
        this.#emit('tape-cartridge-needed', request);
        return answer;
      },
    };
  }
}
