import { ENCRYPTED } from '../../class-driver/failures.js';
import { UnrecoveredBlock } from '../../class-driver/transfers.js';
import { hasStatus, reworded, TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { plural } from '../../core/text.js';
import type { TapeSession } from '../../drive/tape-session.js';
import { isAllZeros } from '../../formats/zeros.js';
import { additionalSense } from '../../scsi/sense.js';
import type { Problem } from '../job.js';
import { BadBlockNavigator } from './bad-block-navigator.js';
import type { Gap } from './types.js';

export type Scanned =
  /** Valid until the next is asked for. */
  | { readonly kind: 'data'; readonly data: Uint8Array }
  /** `doubtful`: what the drive gave for its one block all the same. */
  | { readonly kind: 'gap'; readonly gap: Gap; readonly doubtful?: Uint8Array | undefined }
  | { readonly kind: 'filemark' | 'setmark' };

export interface ScanOptions {
  readonly partition: number;
  /** The tape stands at its start. */
  readonly file: number;
  /** Without it, the first bad block rejects. */
  readonly salvage: boolean;
  readonly signal: AbortSignal | undefined;
  readonly maxGapBlocks?: number;
}

/** A drive that has run off the recording may report bad blocks for ever. */
const MAX_GAP_BLOCKS = 10_000;
/** As many as one READ may have asked for: any of them can be the bad one. */
const CAREFUL_BLOCKS = 512;

/** Every block, mark and gap from where the tape stands to the end of data. */
export async function* scan(tape: TapeSession, options: ScanOptions): AsyncGenerator<Scanned> {
  const { partition, salvage, signal, maxGapBlocks = MAX_GAP_BLOCKS } = options;
  const place = await BadBlockNavigator.at(tape, options.file, { signal });
  let offset = 0;
  let lastLength: number | undefined;
  let careful = 0;
  let isRetrying = false;
  /** Held back until its end, and the length of the next block, are known. */
  let gap: Gap | undefined;

  function* endGap(nextLength?: number, doubtful?: Uint8Array): Generator<Scanned, void> {
    if (!gap) return;
    const length = lastLength ?? nextLength;
    const ended = { ...gap, estimatedBytes: length && length * gap.blocks };
    gap = undefined;
    yield { kind: 'gap', gap: ended, doubtful };
  }

  function* filemark(): Generator<Scanned, void> {
    yield* endGap();
    place.passFilemark();
    offset = 0;
    lastLength = undefined;
    yield { kind: 'filemark' };
  }

  async function* getPast(error: TapeError): AsyncGenerator<Scanned> {
    const { file, block } = place;
    const unrecovered = [error, error.cause].find((it) => it instanceof UnrecoveredBlock)?.data;
    // A bridge that pads sends zeros for what the drive did not.
    const doubtful = unrecovered && !isAllZeros(unrecovered) ? unrecovered : undefined;
    if (doubtful) yield* endGap(doubtful.length);
    const [reason, sense] = [error.sense?.message ?? error.message, error.sense?.code];
    const lost = (gap?.blocks ?? 0) + 1;
    gap ??= { partition, file, block, blocks: 0, offset, estimatedBytes: 0, error: reason, sense };
    gap = { ...gap, blocks: lost };
    const passed = lost < maxGapBlocks ? await place.past() : undefined;
    if (passed === undefined) throw new ImpassableGap(gap, error);
    // The drive may know that some of what it could not read were filemarks.
    const marks = Math.min(passed, Math.max(0, (tape.position.file ?? file) - file));
    gap = { ...gap, blocks: Math.max(1, lost - 1 + passed - marks) };
    place.block += passed - marks;
    if (doubtful && gap.blocks === 1) yield* endGap(doubtful.length, doubtful);
    for (let mark = 0; mark < marks; mark++) yield* filemark();
  }

  try {
    for (;;) {
      const run = tape.readBlocks({ signal, maxBlocks: careful-- > 0 ? 1 : undefined });
      try {
        for await (const data of run) {
          if (gap) yield* endGap(data.length);
          place.block++;
          offset += lastLength = data.length;
          yield { kind: 'data', data };
        }
      } catch (error) {
        if (hasStatus(error, TapeStatus.KEY_NEEDED)) throw encrypted(place, error);
        if (tape.interrupted || !hasStatus(error, TapeStatus.DEVICE_DATA_ERROR)) throw error;
        if (!salvage) throw unreadable(place, error);
        careful = CAREFUL_BLOCKS;
        // A second try, of one block alone, proves which is bad, and often succeeds.
        isRetrying = !isRetrying && (await place.back());
        if (!isRetrying) yield* getPast(error);
        continue;
      }
      isRetrying = false;
      if (run.ending === 'end-of-data') return yield* endGap();
      if (run.ending === 'filemark') yield* filemark();
      if (run.ending === 'setmark') {
        yield* endGap();
        place.block++;
        yield { kind: 'setmark' };
      }
    }
  } catch (error) {
    yield* endGap();
    throw error;
  }
}

/** Salvage has read all that it can. */
export class ImpassableGap extends TapeError {
  constructor({ file, block, blocks }: Gap, cause: TapeError) {
    const after = blocks > 1 ? `, after ${plural(blocks, 'unreadable block')} in a row` : '';
    super(
      TapeStatus.DEVICE_DATA_ERROR,
      `The drive cannot get past block ${block} of tape file ${file}${after}. The recording may end there.`,
      { cause, sense: cause.sense, remedy: 'Clean the drive and try again, or try another drive.' },
    );
  }
}

export function gapProblem({ partition, file, block, blocks, sense }: Gap): Problem {
  const which = blocks === 1 ? `Block ${block}` : `Blocks ${block} to ${block + blocks - 1}`;
  const where = `tape file ${file}${partition > 0 ? ` in partition ${partition}` : ''}`;
  const code = sense ? ` (sense ${sense})` : '';
  return { kind: 'damaged', message: `${which} of ${where} could not be read${code}.` };
}

function unreadable({ file, block }: BadBlockNavigator, cause: TapeError): TapeError {
  const { sense } = cause;
  const reason = sense ? ` (sense ${sense.code}).` : `. ${cause.message}`;
  const message = `Block ${block} of tape file ${file} cannot be read${reason}`;
  const remedy = 'Clean the drive and try again, or salvage the rest with --salvage.';
  return reworded(cause, message, { remedy, retryWith: 'salvage' });
}

function encrypted({ file, block }: BadBlockNavigator, cause: TapeError): TapeError {
  const which = `block ${block} of tape file ${file}`;
  const message = ENCRYPTED.includes(cause.sense ? additionalSense(cause.sense) : -1)
    ? `A key is needed: ${which} is encrypted${/ with the key .*(?=\.$)/.exec(cause.message)?.[0] ?? ''}. It is not damaged.`
    : `The drive’s encryption settings keep it from reading ${which}: ${cause.sense?.message ?? cause.message}.`;
  return reworded(cause, message);
}

/** A drive passes setmarks in silence unless told not to, which would put the count out. */
export async function reportingSetmarks<T>(tape: TapeSession, work: () => Promise<T>): Promise<T> {
  const { features, reportSetmarks } = await tape.getDriveParameters();
  if (reportSetmarks || !features.includes('setmarks')) return work();
  try {
    await tape.setDriveParameters({ reportSetmarks: true });
  } catch (error) {
    // A drive that cannot report them has none, whatever it claims.
    if (hasStatus(error, TapeStatus.INVALID_DEVICE_REQUEST)) return work();
    throw error;
  }
  try {
    return await work();
  } finally {
    await tape.setDriveParameters({ reportSetmarks: false }).catch(() => undefined);
  }
}
