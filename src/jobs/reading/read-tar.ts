import { hasStatus, TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { Gunzip } from '../../formats/gzip/index.js';
import { isTarHeader, type TarEvent, type TarParser } from '../../formats/tar/index.js';
import type { Awaitable, Problem } from '../job.js';
import { Pacer } from '../pacer.js';
import { Sequel } from './sequel.js';
import type { TapeFile } from './tape-file.js';

export interface TarVisitor {
  take(event: TarEvent): Awaitable<void>;
  problem(problem: Problem): void;
}

/** Whether it is another program's tar archive, and in which form. */
export function foreignTarForm({ content, head }: TapeFile): 'plain' | 'gzip' | undefined {
  const format = content.kind === 'foreign' ? content.identification.format : undefined;
  if (format !== 'gzip') return format === 'tar' ? 'plain' : undefined;
  try {
    const [start] = new Gunzip().push(head);
    return start && isTarHeader(start) ? 'gzip' : undefined;
  } catch (error) {
    if (error instanceof TapeError) return undefined;
    throw error;
  }
}

/**
 * Takes every block, also after damage, so that a caller can count them. `onWrongBytes` is called if
 * what was given so far may be wrong, and not merely cut off.
 */
export async function* gunzipped(
  blocks: AsyncIterable<Uint8Array>,
  report: (problem: Problem) => void,
  onWrongBytes?: () => void,
): AsyncGenerator<Uint8Array, void> {
  let gunzip: Gunzip | undefined = new Gunzip();
  const fail = (error: unknown): undefined => {
    if (!hasStatus(error, TapeStatus.INVALID_FORMAT)) throw error;
    report({ kind: 'damaged', message: error.message });
  };
  for await (const block of blocks) {
    try {
      if (gunzip) yield* gunzip.push(block);
    } catch (error) {
      gunzip = fail(error);
      onWrongBytes?.();
    }
  }
  try {
    gunzip?.finish();
  } catch (error) {
    fail(error);
  }
}

/** Passes on a tar's events. After a bad header it goes on at the next good one, as tar does. */
export async function readTar(
  chunks: AsyncIterable<Uint8Array>,
  parser: TarParser,
  visitor: TarVisitor,
  options: { readonly signal: AbortSignal | undefined; readonly pastEndMarker?: boolean },
): Promise<void> {
  const pacer = new Pacer(options.signal);
  let sequel: Sequel | undefined;
  for await (const chunk of chunks) {
    (sequel ?? parser).push(chunk);
    for (let event; (event = nextEvent(parser, visitor));) {
      if (event.kind === 'end') {
        if (!options.pastEndMarker) return;
        sequel = new Sequel((problem) => visitor.problem(problem));
        sequel.push(parser.takeRest());
      }
      if (event.kind === 'continuation') {
        visitor.problem({ kind: 'cut-off', path: event.path, message: event.message });
      }
      const taking = visitor.take(event);
      if (taking) await taking;
      if (event.kind === 'entry-end' && pacer.due) await pacer.pause();
    }
    if (pacer.due) await pacer.pause();
  }
}

function nextEvent(parser: TarParser, visitor: TarVisitor): TarEvent | undefined {
  for (;;) {
    try {
      return parser.next();
    } catch (error) {
      if (!(error instanceof TapeError)) throw error;
      const message = `${error.message} Reading went on at the next header.`;
      visitor.problem({ kind: 'damaged', message });
      parser.resync();
    }
  }
}

/** What to say of an archive whose bytes have all been given to `parser`. */
export function unfinishedArchive(parser: TarParser): Problem | undefined {
  if (parser.ending === 'complete') return undefined;
  const message = 'The archive is incomplete: it stops before its end marker.';
  return { kind: 'incomplete', message };
}

export function cutOff(path: string): Problem {
  return { kind: 'cut-off', path, message: 'It is cut off.' };
}
