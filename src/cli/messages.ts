import { printable } from './printable.js';

const CLEAR_LINE = '\r\x1b[K';
const NO_WRAP = '\x1b[?7l';
const WRAP = '\x1b[?7h';

/** What `Messages` needs of standard error. */
export interface ErrorStream {
  readonly isTTY?: boolean;
  readonly columns?: number;
  write(text: string): unknown;
}

/** Standard error: lines that stay and, on a terminal, one line under them that is redrawn. */
export class Messages {
  readonly isTerminal: boolean;
  readonly #stream: ErrorStream;
  readonly #said = new Set<string>();
  #showsStatus = false;
  #isAsking = false;

  constructor(stream: ErrorStream) {
    this.#stream = stream;
    this.isTerminal = stream.isTTY === true && process.env.TERM !== 'dumb';
  }

  get columns(): number {
    return this.#stream.columns || 80;
  }

  say(...lines: string[]): void {
    this.clearStatus();
    for (const line of lines) this.#stream.write(`${printable(line)}\n`);
  }

  /** For what a drive may repeat with every command. */
  sayOnce(line: string): void {
    if (!this.#said.has(line)) this.say(line);
    this.#said.add(line);
  }

  showStatus(line: string): void {
    if (!this.isTerminal || this.#isAsking) return;
    const shown = [...printable(line)].slice(0, this.columns - 1).join('');
    // Wide characters may still pass the edge, and a line that wrapped could not be redrawn.
    this.#stream.write(`${CLEAR_LINE}${NO_WRAP}${shown}${WRAP}`);
    this.#showsStatus = true;
  }

  clearStatus(): void {
    if (this.#showsStatus) this.#stream.write(CLEAR_LINE);
    this.#showsStatus = false;
  }

  /** Keeps the status line from being drawn over a question. */
  async withoutStatus<T>(ask: () => Promise<T>): Promise<T> {
    this.clearStatus();
    this.#isAsking = true;
    try {
      return await ask();
    } finally {
      this.#isAsking = false;
    }
  }
}
