import { messageOf, TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { formatSize, plural } from '../../core/text.js';
import type { CatalogueService } from './catalogue.js';
import { readEntries, storeEntries } from './entries.js';
import { cartridgeIn, entryIn, Fields } from './record-fields.js';
import type { CataloguedArchive, ExportedCartridge } from './records.js';

const FORMAT = 'webusb-tape-catalogue';
const VERSION = 1;
/** A little under the longest string that a browser can parse. */
const MAX_CATALOGUE_BYTES = 500e6;

function checkSize(bytes: number): void {
  if (bytes <= MAX_CATALOGUE_BYTES) return;
  throw new TapeError(
    TapeStatus.LIMIT_EXCEEDED,
    `A catalogue file can be ${formatSize(MAX_CATALOGUE_BYTES)} at most, and this is ${formatSize(bytes)}.`,
  );
}

export async function encodeCatalogue(records: AsyncIterable<ExportedCartridge>): Promise<Blob> {
  const lines: Blob[] = [];
  for await (const record of records) {
    lines.push(new Blob([lines.length > 0 ? ',\n' : '\n', JSON.stringify(record)]));
  }
  const head = `{"format":"${FORMAT}","version":${VERSION},"tapes":[`;
  const file = new Blob([head, ...lines, '\n]}\n'], { type: 'application/json' });
  // An export that cannot be imported again would be a trap.
  checkSize(file.size);
  return file;
}

function refuse(reason: string): never {
  throw new TapeError(TapeStatus.INVALID_FORMAT, `This file cannot be imported: ${reason}.`, {
    remedy: 'Choose a file that Export made. The catalogue is unchanged.',
  });
}

/** Editors on Windows save UTF-16. JSON starts with ASCII, so a zero byte tells even with no mark. */
function decodeText(bytes: Uint8Array): string {
  const little = bytes[0] === 0xff || bytes[1] === 0;
  const big = bytes[0] === 0xfe || bytes[0] === 0;
  const encoding = big ? 'utf-16be' : little ? 'utf-16le' : 'utf-8';
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    return refuse('it is not text in UTF-8 or UTF-16');
  }
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    return refuse(`it is not JSON (${messageOf(error).replace(/\s+/g, ' ')})`);
  }
}

/** Checks the whole file, so that a bad one changes nothing. */
export async function decodeCatalogue(file: Blob): Promise<ExportedCartridge[]> {
  checkSize(file.size);
  if (file.size === 0) refuse('it is empty');
  const value = parse(decodeText(new Uint8Array(await file.arrayBuffer())));
  if ((Object(value) as { format?: unknown }).format !== FORMAT) refuse('it is not a catalogue');
  try {
    return cartridgesIn(new Fields(value));
  } catch (error) {
    return refuse(messageOf(error));
  }
}

function cartridgesIn(root: Fields): ExportedCartridge[] {
  const version = root.count('version');
  if (version !== VERSION) {
    throw new Error(`it has format version ${version}, and this program reads version ${VERSION}`);
  }
  return root.list('tapes', (tape) =>
    cartridgeIn(tape, (archive) => ({ entries: archive.list('entries', entryIn) })),
  );
}

export async function* exportCartridges(
  catalogue: CatalogueService,
): AsyncGenerator<ExportedCartridge, void> {
  for (const cartridge of await catalogue.cartridges()) {
    const archives = [];
    for (const archive of cartridge.archives) {
      const entries = await readEntries(catalogue, archive);
      archives.push({
        ...archive,
        pages: undefined,
        fileCount: undefined,
        tree: undefined,
        entries,
      });
    }
    yield { ...cartridge, archives };
  }
}

/** The first catalogues did not say who chose a name, but made up only these. */
const isMadeUp = (name: string): boolean => /^(Tape with |Blank tape$)/.test(name);

/** Gives a sentence that says what it did. */
export async function importCartridges(
  catalogue: CatalogueService,
  cartridges: Iterable<ExportedCartridge> | AsyncIterable<ExportedCartridge>,
): Promise<string> {
  let taken = 0;
  let older = 0;
  for await (const cartridge of cartridges) {
    const archives: CataloguedArchive[] = [];
    for (const { entries, ...facts } of cartridge.archives) {
      archives.push({ ...facts, ...(await storeEntries(catalogue, entries)) });
    }
    const {
      name,
      start,
      seenAt,
      namedAt = start || isMadeUp(name) ? undefined : seenAt,
    } = cartridge;
    if (await catalogue.import({ ...cartridge, namedAt, archives })) taken++;
    else older++;
  }
  const rest = older > 0 ? ` For ${older} more, the catalogue has as new a record already.` : '';
  return `Imported ${plural(taken, 'cartridge')}.${rest}`;
}
