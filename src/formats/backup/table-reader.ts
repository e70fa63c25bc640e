import { concatBytes } from '../../core/bytes.js';
import { isBadInput } from '../errors.js';
import { TAR_BLOCK } from '../tar/layout.js';
import { INDEX_FILE } from './backup-index.js';
import { type CartridgeTable, tableIn } from './cartridge-table.js';
import { type Fields, identityIn, requireKnownVersion } from './fields.js';
import type { BackupIdentity } from './identity.js';
import { firstLineFields, secondLineFields } from './index-parser.js';
import { LineSplitter } from './lines.js';
import { NEWLINE, startsWithFile } from './small-tar.js';

/** Takes the cartridge's table from the start of a tape file, if that is an index with one. */
export class TableReader {
  backup: BackupIdentity | undefined;
  table: CartridgeTable | undefined;
  /** More bytes would tell nothing. */
  isDone = false;
  readonly #lines = new LineSplitter();
  /** Until the tar header is whole. */
  #header: Uint8Array | undefined = new Uint8Array(0);

  push(bytes: Uint8Array): void {
    if (this.#header) {
      const start = (this.#header = concatBytes([this.#header, bytes]));
      if (start.length < TAR_BLOCK) return;
      this.#header = undefined;
      this.isDone = !startsWithFile(start, INDEX_FILE);
      bytes = start.subarray(TAR_BLOCK);
    }
    try {
      // Line by line, since a tree's pages may follow in the same block, and are slow to decode.
      for (let from = 0, to; !this.isDone && from < bytes.length; from = to) {
        to = bytes.indexOf(NEWLINE, from) + 1 || bytes.length;
        for (const line of this.#lines.push(bytes.subarray(from, to))) this.#take(line);
      }
    } catch (error) {
      if (!isBadInput(error)) throw error;
      this.isDone = true;
    }
  }

  #take(line: string): void {
    if (this.backup) {
      this.isDone = true;
      const { cartridge } = secondLineFields(line);
      if (cartridge) this.table = tableIn(Object(cartridge) as Fields);
    } else {
      const fields = firstLineFields(line);
      requireKnownVersion(fields);
      this.backup = identityIn(fields);
    }
  }
}
