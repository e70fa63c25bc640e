// Finds the table in the last index of a cartridge, and proves that it is this cartridge's.
import { hasStatus, TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import type { TapeSession } from '../../drive/tape-session.js';
import { type CartridgeTable, indexAddressOf } from '../../formats/backup/cartridge-table.js';
import type { BackupIdentity } from '../../formats/backup/identity.js';
import { TableReader } from '../../formats/backup/table-reader.js';
import { askPosition } from '../placement/probes.js';
import { isSectionOf } from './content.js';
import { TabledFiles } from './tabled-files.js';
import { isBadBlock, TapeFile } from './tape-file.js';

/** Far enough back to pass a backup that was cut off, with its two filemarks. */
const FILES_TO_TRY = 3;

export interface TableSearch {
  readonly signal: AbortSignal | undefined;
  /** Look at the last tape file alone. */
  readonly onlyLast?: boolean | undefined;
  /** Whether it agrees with what the caller has read of the tape. */
  readonly fits?: ((table: CartridgeTable) => boolean) | undefined;
}

interface Found {
  readonly backup: BackupIdentity;
  readonly table: CartridgeTable;
  readonly blocks: Uint8Array[];
}

/** From the end of the data. With no table, the tape is left anywhere and needs an absolute move. */
export async function findLastTable(
  tape: TapeSession,
  { signal, onlyLast, fits }: TableSearch,
): Promise<TabledFiles | undefined> {
  try {
    let marks = 2;
    for (let left = onlyLast ? 1 : FILES_TO_TRY; left > 0; left--) {
      const back = await tape.setPosition({ method: 'filemarks', offset: -marks }, { signal });
      if (back.warning || (await tape.readBlock({ signal })).kind !== 'filemark') return undefined;
      const reported = await askPosition(tape, signal);
      const found = await readStart(tape, signal);
      if (typeof found === 'string') marks = found === 'past-filemark' ? 3 : 2;
      else if (fits?.(found.table) === false) return undefined;
      else
        return await (reported && found.table.address !== undefined
          ? provedByAddress(tape, found, reported, signal)
          : provedByCounting(tape, found, signal));
    }
  } catch (error) {
    // Whatever the drive cannot do backwards, the caller does by walking forwards.
    const isDrives = error instanceof TapeError && !hasStatus(error, TapeStatus.CANCELLED);
    if (!isDrives || tape.interrupted) throw error;
  }
  return undefined;
}

/** Reads no more of a tape file than its table needs. Without one, it says where that ended. */
async function readStart(
  tape: TapeSession,
  signal: AbortSignal | undefined,
): Promise<Found | 'in-file' | 'past-filemark'> {
  const reader = new TableReader();
  const blocks: Uint8Array[] = [];
  try {
    while (!reader.isDone) {
      const result = await tape.readBlock({ signal });
      if (result.kind !== 'data') return result.kind === 'filemark' ? 'past-filemark' : 'in-file';
      blocks.push(result.data);
      reader.push(result.data);
    }
  } catch (error) {
    if (!isBadBlock(error)) throw error;
  }
  const { backup, table } = reader;
  return backup && table ? { backup, table, blocks } : 'in-file';
}

/** A write ends the data, so an index that is still where it was put has the same files before it. */
function provedByAddress(
  tape: TapeSession,
  { backup, table, blocks }: Found,
  reported: { readonly offset: number; readonly file?: number | undefined },
  signal: AbortSignal | undefined,
): TabledFiles | undefined {
  const { file, address, volume, backups } = table;
  if (reported.offset !== address || (reported.file ?? file) !== file) return undefined;
  const starts = new Map([[file, address]]);
  for (const row of backups) {
    if (row.address === undefined) continue;
    starts.set(row.file, row.address).set(row.file + 1, indexAddressOf(row)!);
  }
  tape.learnLayout({ file, block: blocks.length }, starts);
  const content = { kind: 'section', backup, part: 'index', volume, offset: 0 } as const;
  return new TabledFiles(
    tape,
    table,
    TapeFile.known(tape, file, signal, content, { blocks }),
    signal,
    true,
  );
}

async function provedByCounting(
  tape: TapeSession,
  { backup, table }: Found,
  signal: AbortSignal | undefined,
): Promise<TabledFiles | undefined> {
  const index = await TapeFile.open(tape, table.file, signal);
  const content = index?.content;
  if (!index || !isSectionOf(content, backup.id) || content.part !== 'index') return undefined;
  index.content = { ...content, volume: table.volume };
  return new TabledFiles(tape, table, index, signal, false);
}
