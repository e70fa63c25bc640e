import { MiB } from '../../core/bytes.js';
import { encodeName, END_MARKER_LENGTH, paddingAfter } from '../tar/index.js';
import { sparseStandIn } from '../tar/sparse-writer.js';
import { type BackupIndex, INDEX_FILE, LEFT_OUT_FILE } from './backup-index.js';
import { SPARSE_SUMS_FILE, SUMS_FILE } from './backup-index.js';
import type { CartridgeTable } from './cartridge-table.js';
import { FormatVersion } from './fields.js';
import { leadingFields, memberHeader } from './small-tar.js';
import { EMPTY_SUM_LINE, NO_SUM_LINE, sumLine } from './sums.js';
import { DELETED_FILE, treeMembers } from './tree.js';

const PIECE_CHARACTERS = 32_768;
const MOST_KEPT_BYTES = 8 * MiB;
const NOTHING = new Uint8Array(0);

/**
 * The index's tar, piece by piece. A long text is made twice, first to learn its size, so that it is
 * never whole in memory; meanwhile the pieces are empty, which lets the caller take a breath.
 */
export function* encodeIndex(
  index: BackupIndex,
  cartridge?: CartridgeTable,
): Generator<Uint8Array> {
  for (const [path, lines, isNeeded] of [
    [INDEX_FILE, () => indexLines(index, cartridge), true],
    [SUMS_FILE, sumLines, true],
    [SPARSE_SUMS_FILE, sparseSumLines, index.entries.hasSparseFiles],
    [LEFT_OUT_FILE, leftOutLines, index.leftOut !== undefined],
    [DELETED_FILE, () => index.deleted ?? [], index.incremental !== undefined],
  ] as const) {
    if (!isNeeded) continue;
    const ending = path === DELETED_FILE ? '\0' : '\n';
    let size = 0;
    const kept: Uint8Array[] = [];
    for (const piece of inPieces(lines(index), ending)) {
      size += piece.length;
      if (size <= MOST_KEPT_BYTES) kept.push(piece);
      yield NOTHING;
    }
    yield memberHeader(path, size, index);
    yield* size <= MOST_KEPT_BYTES ? kept : inPieces(lines(index), ending);
    yield new Uint8Array(paddingAfter(size));
  }
  for (const [path, bytes] of index.tree ? treeMembers(index.tree) : []) {
    yield* [memberHeader(path, bytes.length, index), bytes];
    yield new Uint8Array(paddingAfter(bytes.length));
  }
  yield new Uint8Array(END_MARKER_LENGTH);
}

function* indexLines(index: BackupIndex, cartridge: CartridgeTable | undefined): Generator<string> {
  const { length, blockSize, volumes, entries, incremental } = index;
  const { FIRST, SPARSE, INCREMENTAL } = FormatVersion;
  const version = incremental ? INCREMENTAL : entries.hasSparseFiles ? SPARSE : FIRST;
  yield `${JSON.stringify(leadingFields(index, version)).slice(0, -1)},`;
  yield `${JSON.stringify({ length, blockSize, volumes, ...incremental, cartridge }).slice(1, -1)},"entries":[`;
  for (let row = 0; row < entries.length; row++) {
    yield JSON.stringify(entries.at(row)) + (row < entries.length - 1 ? ',' : '');
  }
  yield ']}';
}

function* sumLines({ entries }: BackupIndex): Generator<string> {
  const links: (readonly [path: string, target: string])[] = [];
  let hasSums = false;
  for (let row = 0; row < entries.length; row++) {
    const { path, type, linkTarget = '' } = entries.at(row);
    if (type === 'hardlink') links.push([path, linkTarget]);
    if (type !== 'file') continue;
    const sum = entries.fileSumAt(row);
    hasSums ||= sum !== undefined;
    yield sum === undefined ? NO_SUM_LINE : sumLine(sum, path);
  }
  const files = entries.findFiles(new Set(links.map(([, target]) => target)));
  for (const [path, target] of links) {
    const row = files.get(target);
    const sum = row === undefined ? undefined : entries.fileSumAt(row);
    if (sum !== undefined) yield sumLine(sum, path);
  }
  if (!hasSums) yield EMPTY_SUM_LINE;
}

function* sparseSumLines({ entries }: BackupIndex): Generator<string> {
  for (let row = 0; row < entries.length; row++) {
    const { path, stored } = entries.at(row);
    if (stored !== undefined) yield sumLine(entries.sumAt(row), sparseStandIn(path));
  }
}

function* leftOutLines({ leftOut = [] }: BackupIndex): Generator<string> {
  for (const { path, kind, message } of leftOut) yield JSON.stringify({ path, kind, message });
}

function* inPieces(lines: Iterable<string>, ending: string): Generator<Uint8Array> {
  let text = '';
  for (const line of lines) {
    text += line + ending;
    if (text.length < PIECE_CHARACTERS) continue;
    yield encodeName(text);
    text = '';
  }
  yield encodeName(text);
}
