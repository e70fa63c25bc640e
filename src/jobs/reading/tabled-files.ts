import type { TapeSession } from '../../drive/tape-session.js';
import type { CartridgeTable, TableRow } from '../../formats/backup/cartridge-table.js';
import { identityOf } from '../../formats/backup/identity.js';
import { isBadInput } from '../../formats/errors.js';
import { type TarEvent, TarParser } from '../../formats/tar/index.js';
import { isBadBlock, TapeFile } from './tape-file.js';

/** An incremental backup has just read the last index for its base, and need not read it again. */
const lastMeasured = new WeakMap<
  TapeSession,
  { id: string; file: number; index: TableRow['index'] }
>();

/** The tape files that a cartridge's last table tells of. None is visited until it is read. */
export class TabledFiles {
  readonly table: CartridgeTable;
  /** The one that carries the table. */
  readonly index: TapeFile;
  /** The drive's addresses bear the table out, so this is no copy with other blocks. */
  readonly hasAddresses: boolean;
  readonly #tape: TapeSession;
  readonly #signal: AbortSignal | undefined;
  readonly #rows: Map<number, TableRow>;

  constructor(
    tape: TapeSession,
    table: CartridgeTable,
    index: TapeFile,
    signal: AbortSignal | undefined,
    hasAddresses: boolean,
  ) {
    this.#tape = tape;
    this.table = table;
    this.index = index;
    this.#signal = signal;
    this.hasAddresses = hasAddresses;
    this.#rows = new Map(table.backups.map((row) => [row.file, row]));
  }

  /** Of the backup whose index this is, unless that is one volume of several. */
  get #ownRow(): TableRow | undefined {
    return this.#rows.get(this.index.number - 1);
  }

  get(number: number): TapeFile | undefined {
    if (number === this.index.number) return this.index;
    const row = this.#rows.get(number) ?? this.#rows.get(number - 1);
    if (!row) return undefined;
    const part = row.file === number ? 'archive' : 'index';
    const backup = {
      ...identityOf(row),
      ...(part === 'archive' && {
        cartridgeName: row === this.#ownRow ? this.table.name : undefined,
        followsCutOff: row.followsCutOff,
        isIncremental: row.incremental !== undefined,
      }),
    };
    const content = { kind: 'section', backup, part, volume: 1, offset: 0 } as const;
    return TapeFile.known(this.#tape, number, this.#signal, content, { row });
  }

  /** For the next backup to carry on. It reads the index to its end, to know that it is whole. */
  async rowsToKeep(): Promise<TableRow[]> {
    if (this.table.encrypted && this.#tape.keyId === undefined) return [];
    const rows = this.table.backups.filter(({ index }) => index);
    const own = this.#ownRow;
    const index = own && !own.index ? await this.#measure(own.id) : undefined;
    return own && index ? [...rows, { ...own, index }] : rows;
  }

  async #measure(id: string): Promise<TableRow['index']> {
    const last = lastMeasured.get(this.#tape);
    return last?.id === id && last.file === this.index.number
      ? last.index
      : measureIndex(this.#tape, this.index, id);
  }
}

/** Undefined unless it is a whole tar, closed by a filemark. `take` gives up by giving false. */
export async function measureIndex(
  tape: TapeSession,
  file: TapeFile,
  id: string,
  take?: (event: TarEvent) => boolean,
): Promise<TableRow['index']> {
  const tar = new TarParser();
  let [length, members, hasEnded] = [0, 0, false];
  try {
    for await (const block of file.blocks()) {
      length += block.length;
      tar.push(block);
      for (let event; (event = tar.next());) {
        if (take?.(event) === false) return undefined;
        if (event.kind === 'entry') members++;
        hasEnded ||= event.kind === 'end';
      }
    }
  } catch (error) {
    if (!isBadInput(error) && !isBadBlock(error)) throw error;
  }
  if (!hasEnded || file.ending !== 'filemark') return undefined;
  lastMeasured.set(tape, { id, file: file.number, index: { length, members } });
  return { length, members };
}
