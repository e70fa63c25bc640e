// A key, and its file: 64 hex digits, then a label on a line of its own, as stenc has it.
import { sha256 } from '@noble/hashes/sha2.js';
import { bytesToHex, hexToBytes } from '@noble/hashes/utils.js';
import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { linesOfList } from '../../formats/list-file.js';
import { KEY_LENGTH } from '../../scsi/encryption-pages.js';

export const MAX_KEY_FILE_BYTES = 4096;
/** The most that stenc sends. */
const MAX_NEW_LABEL_LENGTH = 30;
const MAX_LABEL_LENGTH = 32;

export const LOST_KEY_WARNING =
  'A lost key is a lost backup: nobody can read the tapes without it. Keep a copy somewhere else, and not only on those tapes.';

function notAKey(reason: string): TapeError {
  return new TapeError(TapeStatus.INVALID_FORMAT, `It is not a key file: ${reason}.`, {
    remedy: 'A key file has 64 hexadecimal digits on one line, and may have a label on the next.',
  });
}

function checkKeyLabel(label: string): void {
  if (/^[!-~]([ -~]*[!-~])?$/.test(label) && label.length <= MAX_NEW_LABEL_LENGTH) return;
  const message = `A key’s label has 1 to ${MAX_NEW_LABEL_LENGTH} ASCII characters, with no space at either end.`;
  throw new TapeError(TapeStatus.INVALID_PARAMETER, message);
}

/** A 256-bit key. Printing it, or making JSON of it, shows only `id` and `label`. */
export class EncryptionKey {
  /** From a hash of the key: it tells keys apart, and gives nothing away. */
  readonly id: string;
  /** Goes on tape in the clear, so that a restore can name the key that it needs. */
  readonly label: string;
  readonly #bytes: Uint8Array;

  private constructor(bytes: Uint8Array, label: string | undefined) {
    this.#bytes = bytes;
    const hash = sha256.create().update(new TextEncoder().encode('webusb-tape key id'));
    this.id = bytesToHex(hash.update(bytes).digest()).slice(0, 16);
    this.label = label || `key-${this.id.slice(0, 8)}`;
  }

  static generate(label?: string): EncryptionKey {
    if (label !== undefined) checkKeyLabel(label);
    return new EncryptionKey(crypto.getRandomValues(new Uint8Array(KEY_LENGTH)), label);
  }

  /** From a key file, however an editor saved it. No error quotes the file. */
  static parse(file: Uint8Array | string): EncryptionKey {
    if (file.length > MAX_KEY_FILE_BYTES) throw notAKey('it is far too long');
    const bytes = typeof file === 'string' ? new TextEncoder().encode(file) : file;
    // DOS ends a file with Ctrl-Z.
    const lines = linesOfList(bytes).map((line) => line.replaceAll('\x1a', '').trim());
    const [first, label = '', ...rest] = lines.filter((line) => line !== '');
    if (first === undefined) throw notAKey('it is empty');
    const digits = first.replace(/^0x|\s/gi, '');
    if (!/^[\da-f]+$/i.test(digits)) throw notAKey('its first line is not hexadecimal');
    if (digits.length !== 2 * KEY_LENGTH) throw notAKey(`its key has ${digits.length} digits`);
    if (rest.length > 0) throw notAKey('it has more than two lines');
    // A label goes on tape in the clear.
    const isKeyLike = /[\da-f]{33}/i.test(label.replace(/\s/g, ''));
    if (isKeyLike) throw notAKey('its second line looks like a key, not a label');
    const ascii = label.replace(/\s/g, ' ').replace(/[^ -~]/gu, '?');
    return new EncryptionKey(hexToBytes(digits), ascii.slice(0, MAX_LABEL_LENGTH).trim());
  }

  /** @internal */
  reveal(): Uint8Array {
    return this.#bytes;
  }

  /** The text of its key file, which is the secret itself. */
  toKeyFile(): string {
    return `${bytesToHex(this.#bytes)}\n${this.label}\n`;
  }
}
