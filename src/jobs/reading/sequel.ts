import { KiB } from '../../core/bytes.js';
import { TapeError } from '../../core/error.js';
import { TarParser } from '../../formats/tar/index.js';
import type { Problem } from '../job.js';

/** More than an old tar's record, and so more than it can have added as padding. */
const MAX_PADDING = 256 * KiB;

/**
 * Looks behind a tar's end marker for another archive, as `cat a.tar b.tar` puts there. A header
 * alone proves nothing: old tars pad their last record with what was left in their buffer.
 */
export class Sequel {
  readonly #report: (problem: Problem) => void;
  #parser: TarParser | undefined;
  #firstPath: string | undefined;
  #isSettled = false;

  constructor(report: (problem: Problem) => void) {
    this.#report = report;
  }

  /** Takes the bytes after the end marker, in their order. */
  push(bytes: Uint8Array): void {
    if (this.#isSettled) return;
    const start = this.#parser ? 0 : bytes.findIndex((byte) => byte !== 0);
    if (start < 0) return;
    const parser = (this.#parser ??= new TarParser());
    parser.push(bytes.subarray(start));
    try {
      for (let event; (event = parser.next());) {
        if (event.kind === 'entry') this.#firstPath ??= event.entry.path;
        if (event.kind === 'end' || parser.offset > MAX_PADDING) return this.#settle();
      }
    } catch (error) {
      if (!(error instanceof TapeError)) throw error;
      this.#isSettled = true;
    }
  }

  #settle(): void {
    this.#isSettled = true;
    if (this.#firstPath === undefined) return;
    const message =
      `Another tar archive, which starts with "${this.#firstPath}", follows this one's end marker ` +
      'and was left out. Save the tape file raw, and open it with tar --ignore-zeros.';
    this.#report({ kind: 'incomplete', message });
  }
}
