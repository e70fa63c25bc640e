import { formatSize, plural } from '../core/text.js';
import type { JobOptions, JobProgress, JobReport, Problem } from '../jobs/job.js';
import { isNotice } from '../jobs/reporter.js';
import type { Context } from './context.js';
import { ProgressBar, type ProgressState } from './progress.js';

const VERBS = { writing: 'Writing', reading: 'Reading', verifying: 'Verifying' };

export function amount({ entries, bytes }: Record<'entries' | 'bytes', number>): string {
  return `${plural(entries, 'entry', 'entries')} (${formatSize(bytes)})`;
}

function stateOf(progress: JobProgress): ProgressState {
  switch (progress.phase) {
    case 'surveying':
      return { label: 'Counting', bytes: 0, detail: amount(progress) };
    case 'positioning':
      return { label: 'Moving the tape', bytes: 0 };
    case 'changing-cartridge':
      return { label: `Changing to volume ${progress.volume}`, bytes: 0 };
    case 'closing':
      return { label: 'Finishing', bytes: 0 };
    default: {
      const { phase, bytes, totalBytes, path, file } = progress;
      return { label: VERBS[phase], bytes, totalBytes, detail: path ?? `tape file ${file}` };
    }
  }
}

export function problemLine({ path, message }: Problem): string {
  return path === undefined ? message : `${path}: ${message}`;
}

/** Connects a job to Ctrl-C, the progress bar and standard error. */
export function jobOptions({ signal, messages }: Context): JobOptions {
  const bar = new ProgressBar(messages);
  return {
    signal,
    onProgress: messages.isTerminal ? (progress) => bar.update(stateOf(progress)) : undefined,
    onProblem: (problem) => messages.say(problemLine(problem)),
  };
}

/** Prints a job's result, and sets the exit status by it. */
export async function reportJob(
  context: Context,
  report: JobReport,
  lines: string[],
): Promise<void> {
  await context.report(report, lines);
  if (report.complete) return;
  const count = report.problems.filter((problem) => !isNotice(problem)).length;
  context.messages.say(
    `INCOMPLETE: see the ${count === 1 ? 'problem' : plural(count, 'problem')} above.`,
  );
  context.markIncomplete();
}
