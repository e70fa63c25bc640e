// Reads dump's headers and the records that they describe, from one volume to the next.
import { concatBytes } from '../../core/bytes.js';
import type { Continuation } from '../archive.js';
import { Malformed, SequentialReader, type Steps } from '../sequential-reader.js';
import { byteOrderAt, Header, RECORD, RecordType } from './header.js';

/** A writer that meets the end of a tape writes its last blocks again. It has no more under way. */
const MAX_REPEATED_RECORDS = 4096;

export abstract class RecordReader extends SequentialReader {
  /** The first header of the dump under way. */
  protected first: Header | undefined;
  protected volume = 1;
  /** Added to a place in the input, it gives a header's `address`. */
  #addressShift = 0;

  continuation(): Continuation | undefined {
    const { first, queue } = this;
    if (!first || this.hasEnded || (queue.offset + queue.length) % RECORD !== 0) return undefined;
    const volume = this.volume + 1;
    const join = (head: Uint8Array): number | string | undefined => {
      const header = Header.parse(head);
      if (header?.type !== RecordType.TAPE) return undefined;
      if (header.date !== first.date) return 'That cartridge holds another dump.';
      if (header.volume !== volume)
        return `That cartridge is volume ${header.volume}, not volume ${volume}.`;
      const repeated = (queue.offset + queue.length) / RECORD + this.#addressShift - header.address;
      if (repeated < 0 || repeated > MAX_REPEATED_RECORDS) {
        if (!this.hasLostBytes)
          return `That is volume ${volume}, but it does not start where the volume before it ends.`;
      }
      this.volume = volume;
      this.#addressShift++;
      return RECORD * (1 + (this.hasLostBytes ? 0 : repeated));
    };
    return { volume, mayBeOnNextCartridge: true, join };
  }

  protected search(): Steps {
    return this.dropUntil(
      RECORD,
      (bytes, at) => byteOrderAt(bytes, at) !== undefined && this.#isStart(bytes.subarray(at)),
    );
  }

  /** A dump may hold another as a file, whose headers have their own date. */
  #isStart(bytes: Uint8Array): boolean {
    const header = Header.parse(bytes);
    if (!header || header.type === RecordType.ADDR) return false;
    return !this.first || this.hasEnded || header.date === this.first.date;
  }

  protected *takeHeader(): Steps<Header> {
    const header = Header.parse(yield* this.peek(RECORD));
    const isOurs = header && (!this.first || this.hasEnded || header.date === this.first.date);
    if (!isOurs) throw new Malformed('there is no header, or it fails its checksum');
    const shift = header.address - this.queue.offset / RECORD;
    if (!this.first || header.type === RecordType.TAPE) this.#addressShift = shift;
    this.queue.drop(RECORD);
    return header;
  }

  /** The next header if it says more of this inode. It stays in the input. */
  protected *peekMore(inode: number): Steps<Header | undefined> {
    const bytes = yield* this.tryPeek(RECORD);
    const header = bytes && Header.parse(bytes);
    // With its magic in place, only the header itself is damaged.
    if (bytes && byteOrderAt(bytes, 0) === undefined) throw new Malformed('there is no header');
    const isMore = header?.type === RecordType.ADDR || header?.type === RecordType.INODE;
    return isMore && header.inode === inode ? header : undefined;
  }

  /** Calls `onRun` for each run of an inode's bytes, stored or not, and skips what lies past its size. */
  protected *readRuns(
    start: Header,
    onRun: (length: number, isStored: boolean, slack: number) => Steps<number>,
  ): Steps {
    let left = start.size;
    for (let header: Header | undefined = start; header;) {
      const { map } = header;
      if (!map) throw new Malformed('a header describes too many records');
      for (let at = 0, end; at < map.length; at = end) {
        const isStored = map[at] !== 0;
        for (end = at + 1; end < map.length && (map[end] !== 0) === isStored;) end++;
        const length = Math.min(left, (end - at) * RECORD);
        const slack = isStored ? (end - at) * RECORD - length : 0;
        left -= length;
        yield* this.skip(slack - (length > 0 ? yield* onRun(length, isStored, slack) : 0));
      }
      const next: Header | undefined =
        left > 0 ? Header.parse(yield* this.peek(RECORD)) : yield* this.peekMore(start.inode);
      header =
        next?.type === RecordType.ADDR && next.inode === start.inode
          ? yield* this.takeHeader()
          : undefined;
    }
    if (left > 0) throw new Malformed('the rest of a file is missing');
  }

  /** For what is small enough to hold: a link, or extended attributes. */
  protected *readWhole(header: Header, limit: number): Steps<Uint8Array> {
    if (header.size > limit)
      throw new Malformed(`a link or an attribute is longer than ${limit} bytes`);
    const parts: Uint8Array[] = [];
    const take = (length: number): Steps<Uint8Array> => this.take(length);
    yield* this.readRuns(header, function* (length, isStored) {
      parts.push(isStored ? new Uint8Array(yield* take(length)) : new Uint8Array(length));
      return 0;
    });
    return concatBytes(parts);
  }
}
