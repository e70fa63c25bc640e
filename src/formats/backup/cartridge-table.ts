// The table that an index carries of the backups on its cartridge, so that one trip tells them all.
import { KiB } from '../../core/bytes.js';
import { malformed } from '../errors.js';
import type { Increment } from './backup-index.js';
import { countIn, type Fields, identityIn, layoutIn } from './fields.js';
import { optional, textIn } from './fields.js';
import type { BackupIdentity } from './identity.js';
import { incrementIn } from './index-parser.js';
import { isCartridgeName } from './volume-notes.js';

/** It shares a line of the index, of which every release reads 1 MiB. */
const MAX_TABLE_BYTES = 768 * KiB;
const encoder = new TextEncoder();

/** A backup that lies wholly on this cartridge. */
export interface TableRow extends BackupIdentity {
  /** Its archive's tape file, and the block address at which that starts. */
  readonly file: number;
  readonly address?: number | undefined;
  readonly length: number;
  readonly blockSize: number;
  readonly entries: number;
  readonly leftOut?: number | undefined;
  readonly incremental?: Increment | undefined;
  readonly followsCutOff?: boolean | undefined;
  /** Its index's bytes and tar members. The next backup adds them, having read it to its end. */
  readonly index?: { readonly length: number; readonly members: number } | undefined;
}

export interface CartridgeTable {
  /** The tape file of the index that carries it, and where that starts if the drive told. */
  readonly file: number;
  readonly address?: number | undefined;
  /** Which volume of that backup this cartridge is. */
  readonly volume: number;
  /** The fingerprint of tape file 0. Absent where each append has to look at that file itself. */
  readonly start?: string | undefined;
  readonly name?: string | undefined;
  /** It was written with a key, so its rows must not be copied to a plain index. */
  readonly encrypted?: boolean | undefined;
  /** In the tape's order. Tape files that no row covers have to be read. */
  readonly backups: readonly TableRow[];
}

/** Without its oldest rows, if they do not all fit. */
export function fitted(table: CartridgeTable): CartridgeTable {
  let room = MAX_TABLE_BYTES;
  const last = table.backups.findLastIndex(
    (row) => (room -= encoder.encode(JSON.stringify(row)).length + 1) < 0,
  );
  return { ...table, backups: table.backups.slice(last + 1) };
}

/** The address of the index that follows a row's archive. */
export function indexAddressOf({ address, length, blockSize }: TableRow): number | undefined {
  return address === undefined ? undefined : address + length / blockSize + 1;
}

export function tableIn(fields: Fields): CartridgeTable {
  if (!Array.isArray(fields.backups)) throw malformed('Its table has no rows.');
  const file = countIn(fields, 'file');
  const backups = (fields.backups.map(Object) as Fields[]).map(rowIn);
  const isInPlace = (row: TableRow, at: number): boolean =>
    row.file + 2 <= (backups[at + 1]?.file ?? file + 1) && (!!row.index || row.file + 1 === file);
  if (!backups.every(isInPlace)) throw malformed('Its table is out of order.');
  return {
    file,
    address: optional(countIn, fields, 'address'),
    volume: countIn(fields, 'volume'),
    start: optional(textIn, fields, 'start'),
    name: isCartridgeName(fields.name) ? fields.name : undefined,
    encrypted: fields.encrypted === true || undefined,
    backups,
  };
}

function rowIn(fields: Fields): TableRow {
  const { length, blockSize } = layoutIn({ ...fields, volumes: [0] });
  const index = fields.index === undefined ? undefined : (Object(fields.index) as Fields);
  return {
    ...identityIn(fields),
    file: countIn(fields, 'file'),
    address: optional(countIn, fields, 'address'),
    length,
    blockSize,
    entries: countIn(fields, 'entries'),
    leftOut: optional(countIn, fields, 'leftOut'),
    incremental: fields.incremental ? incrementIn(Object(fields.incremental) as Fields) : undefined,
    followsCutOff: fields.followsCutOff === true || undefined,
    index: index && { length: countIn(index, 'length'), members: countIn(index, 'members') },
  };
}
