import { formatSize } from '../core/text.js';
import type { Messages } from './messages.js';

const REDRAW_MS = 100;
/** The rate is taken over this long: steady to read, yet it follows a drive that slows down. */
const RATE_WINDOW_MS = 5000;
const LEAST_RATE_WINDOW_MS = 500;
const BAR_WIDTH = 20;
const NARROW_COLUMNS = 80;

export interface ProgressState {
  readonly label: string;
  readonly bytes: number;
  readonly totalBytes?: number | undefined;
  /** What is being worked on, such as a path. */
  readonly detail?: string | undefined;
}

/** As a clock shows it: `0:07`, `12:30`, `3:05:00`. */
export function formatDuration(milliseconds: number): string {
  const total = Math.round(milliseconds / 1000);
  const [hours, minutes] = [Math.floor(total / 3600), Math.floor(total / 60) % 60];
  const twoDigits = (value: number): string => String(value).padStart(2, '0');
  const start = hours > 0 ? `${hours}:${twoDigits(minutes)}` : String(minutes);
  return `${start}:${twoDigits(total % 60)}`;
}

function bar(fraction: number, width: number): string {
  const filled = Math.floor(fraction * width);
  return `[${'#'.repeat(filled).padEnd(width, '-')}] ${Math.floor(fraction * 100)}%`;
}

/** `rate` is in bytes a second. */
function progressLine(state: ProgressState, rate: number, columns: number): string {
  const { label, bytes, totalBytes, detail } = state;
  const parts = [label];
  if (totalBytes) {
    const width = columns < NARROW_COLUMNS ? BAR_WIDTH / 4 : BAR_WIDTH;
    parts.push(bar(Math.min(bytes / totalBytes, 1), width));
  }
  if (bytes > 0) parts.push(formatSize(bytes));
  if (rate > 0) parts.push(`${formatSize(rate)}/s`);
  if (rate > 0 && totalBytes && totalBytes > bytes) {
    parts.push(`${formatDuration(((totalBytes - bytes) / rate) * 1000)} left`);
  }
  if (detail) parts.push(detail);
  return parts.join('  ');
}

/** The progress bar, with rate and time left. It shows only on a terminal. */
export class ProgressBar {
  readonly #messages: Messages;
  #label = '';
  #samples: { time: number; bytes: number }[] = [];

  constructor(messages: Messages) {
    this.#messages = messages;
  }

  update(state: ProgressState, time = performance.now()): void {
    if (!this.#messages.isTerminal) return;
    const last = this.#samples.at(-1);
    if (!last || state.label !== this.#label || state.bytes < last.bytes) this.#samples = [];
    else if (time - last.time < REDRAW_MS) return;

    this.#label = state.label;
    this.#samples.push({ time, bytes: state.bytes });
    while (time - (this.#samples[1]?.time ?? time) >= RATE_WINDOW_MS) this.#samples.shift();
    const first = this.#samples[0]!;
    const span = time - first.time;
    const rate = span < LEAST_RATE_WINDOW_MS ? 0 : ((state.bytes - first.bytes) / span) * 1000;
    this.#messages.showStatus(progressLine(state, rate, this.#messages.columns));
  }
}
