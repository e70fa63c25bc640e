import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import type { TapeSession } from '../../drive/tape-session.js';
import type { CartridgeTable, TableRow } from '../../formats/backup/cartridge-table.js';
import { cartridgeNameIn, type Content } from '../reading/content.js';
import { fingerprintOf } from '../reading/fingerprint.js';
import { seekFile } from '../reading/seek-file.js';
import { TapeFile } from '../reading/tape-file.js';
import { nearEnd, walk } from '../reading/walk.js';
import type { Reporter } from '../reporter.js';
import { askPosition, readAhead } from './probes.js';

/** How the data on a cartridge begins and ends. */
export interface TapeEnd {
  /** What tape file 0 is. Undefined on a blank tape, and where a table vouches for it. */
  readonly first?: Content | undefined;
  /** The fingerprint of that file. */
  readonly start?: string | undefined;
  /** The last backup's index and all after it, or else the last few files. Empty on a blank tape. */
  readonly last: readonly Content[];
  readonly cartridgeName?: string | undefined;
  /** The backups that the last table knows. */
  readonly rows: readonly TableRow[];
  /** Filemarks on the tape. */
  readonly marks: number;
  /** `open`: the last file has no filemark. `double`: it has two. */
  readonly closing: 'open' | 'single' | 'double';
}

const BLANK: TapeEnd = { last: [], rows: [], marks: 0, closing: 'single' };

/**
 * Leaves the tape at the end of data, as proved by a read. It believes no earlier position. Where
 * no table bears out a step back, it only spaces forward and reads, which even a poor drive gets right.
 */
export async function findEnd(tape: TapeSession, reporter: Reporter): Promise<TapeEnd> {
  const { signal } = reporter;
  const openFirst = async (): Promise<TapeFile | undefined> => {
    reporter.progress({ phase: 'positioning', file: 0 });
    await tape.rewind({ signal });
    return TapeFile.open(tape, 0, signal);
  };
  // At the beginning a look at the first file costs nothing, and only that proves a tape blank.
  const isPastStart = !tape.position.lost && !!(await askPosition(tape, signal))?.offset;
  let first = isPastStart ? undefined : await openFirst();
  if (!first && !isPastStart) return BLANK;
  const fits = ({ start }: CartridgeTable): boolean =>
    !first || start === undefined || start === fingerprintOf(first);
  const { from, tabled } = await nearEnd(tape, reporter, { fits });
  const rows = (await tabled?.rowsToKeep()) ?? [];
  // A read that failed may have passed the filemark, so the count starts again from a known place.
  if (tabled && tape.position.block === undefined)
    await seekFile(tape, tabled.index.number, signal);
  if (!tabled?.table.start && !(first ??= await openFirst())) return BLANK;

  const last: Content[] = [];
  let final: TapeFile | undefined;
  for await (final of walk(tape, reporter, tabled?.index.number ?? from, tabled)) {
    last.push(final.content);
  }
  const found = {
    first: first?.content,
    start: first ? fingerprintOf(first) : tabled?.table.start,
    last,
    cartridgeName: cartridgeNameIn(last) ?? tabled?.table.name,
    rows,
  };
  if (!final) throw unproved();
  // The walk's last step either read the end of data right after a filemark, or found no filemark.
  const { file, block, atEndOfData } = tape.position;
  if (atEndOfData && file === final.number + 1 && block === 0) {
    const isDouble = final.isBareMark && final.number > 0;
    return { ...found, marks: file, closing: isDouble ? 'double' : 'single' };
  }
  await tape.seekEnd({ signal });
  if ((await readAhead(tape, signal)) !== 'end-of-data') throw unproved();
  // Where the drive counts filemarks, it knows of one that a failed read has passed.
  return { ...found, marks: tape.position.file ?? final.number, closing: 'open' };
}

function unproved(): TapeError {
  return new TapeError(
    TapeStatus.POSITION_UNKNOWN,
    'The drive could not prove where the data on this cartridge ends, so nothing was written.',
    { remedy: 'Use another cartridge, and image or salvage this one.' },
  );
}
