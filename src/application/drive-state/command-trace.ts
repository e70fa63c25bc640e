import type { TraceEntry } from '../../class-driver/events.js';

const MAX_TRACE_ENTRIES = 5000;

/** The latest commands. */
export class CommandTrace {
  #entries: TraceEntry[] = [];
  readonly #changed: () => void;

  constructor(changed: () => void) {
    this.#changed = changed;
  }

  get entries(): readonly TraceEntry[] {
    return this.#entries.slice(-MAX_TRACE_ENTRIES);
  }

  add(entry: TraceEntry): void {
    if (this.#entries.push(entry) > 2 * MAX_TRACE_ENTRIES) {
      this.#entries = this.#entries.slice(-MAX_TRACE_ENTRIES);
    }
  }

  clear(): void {
    this.#entries = [];
    this.#changed();
  }
}
