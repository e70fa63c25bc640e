import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { plural } from '../../core/text.js';
import type { ArchiveEvent, ArchiveFacts } from '../../formats/archive.js';
import { weightOf } from '../../formats/limits.js';
import { previewOf } from '../../formats/preview.js';
import { isAllZeros } from '../../formats/zeros.js';
import { type ArchiveType, PLAIN_TAR } from '../../formats/readers.js';
import type { BackupIndex } from '../../formats/backup/backup-index.js';
import type { TableRow } from '../../formats/backup/cartridge-table.js';
import { MAX_ENTRIES } from '../../formats/backup/entry-table.js';
import { identityOf } from '../../formats/backup/identity.js';
import { type EntryRange, volumeEntriesOf } from '../../formats/backup/volume-entries.js';
import { otherCartridgesOf } from '../incremental/places.js';
import type { Problem } from '../job.js';
import { Pacer } from '../pacer.js';
import { type Content, describeContent } from '../reading/content.js';
import { fingerprintOf } from '../reading/fingerprint.js';
import { ArchivePass, type ArchiveVisitor, cutOff } from '../reading/read-archive.js';
import { isBadBlock, type TapeFile, UNCLOSED } from '../reading/tape-file.js';
import type { Reporter } from '../reporter.js';
import type { BackupEnding, ListedBackup, ListedEntry, ListedFile } from './types.js';

/** What tar writes for no files, unless it was given larger blocks. */
const EMPTY_TAR = { least: 1024, most: 10_240 };

/** What is known so far of one tape file. */
export class FileListing implements ArchiveVisitor {
  readonly file: TapeFile;
  /** For a backup's files: its index, once that has been read whole. */
  index: BackupIndex | undefined;
  /** For the files of a backup that has none. */
  ending: BackupEnding | undefined;
  /** It was read, and has an archive's end marker. */
  hasEndMarker = false;
  readonly #reporter: Reporter;
  readonly #blockCounts = new Map<number, number>();
  readonly #entries: ListedEntry[] = [];
  readonly #problems: Problem[] = [];
  #row: (TableRow & { readonly entryCount: number }) | undefined;
  #size = 0;
  #weight = 0;
  #listsFolders = false;
  #volumeEntries: EntryRange[] | undefined;
  #foreignType: ArchiveType | undefined;
  #facts: ArchiveFacts = {};
  #isAllZeros = true;
  /** Of the entry under way. */
  #path: string | undefined;

  constructor(file: TapeFile, reporter: Reporter) {
    this.file = file;
    this.#reporter = reporter;
  }

  /** Damage, or an archive that was left out, also means that the listing as a whole is not complete. */
  readonly problem = (problem: Problem): void => {
    this.note(problem);
    if (!['damaged', 'checksum', 'incomplete', 'missing'].includes(problem.kind)) return;
    const named = `tape file ${this.file.number}`;
    const { message } = problem;
    this.#reporter.problem({
      ...problem,
      message: message.includes(named) ? message : `In ${named}: ${message}`,
    });
  };

  /** A problem of this file that hides nothing from the listing. */
  note(problem: Problem): void {
    this.#problems.push(problem);
  }

  take(event: ArchiveEvent): void {
    this.#listsFolders ||= event.kind === 'changes';
    if (event.kind === 'entry') {
      this.#path = event.entry.path;
      this.#add(event.entry);
    } else if (event.kind === 'entry-end') {
      if (event.damage) this.problem({ ...event.damage, path: this.#path });
      const size = event.late?.size;
      if (size !== undefined) this.#entries.push({ ...this.#entries.pop()!, size });
      this.#path = undefined;
    }
  }

  /** Reads it to its end, and notes its entries if it is an archive that starts here. */
  async read(encoding?: string, onBlock?: (block: Uint8Array) => void): Promise<void> {
    const { content } = this.file;
    if (content.kind === 'foreign') this.#foreignType = await this.file.archiveType();
    const type = 'backup' in content ? PLAIN_TAR : this.#foreignType;
    const { signal } = this.#reporter;
    const blocks = this.#blocks(onBlock);
    try {
      if (!type || (content.kind === 'section' && content.offset > 0)) {
        const pacer = new Pacer(signal);
        while (!(await blocks.next()).done) if (pacer.due) await pacer.pause();
        if (this.file.ending === 'end-of-data') this.note(UNCLOSED);
        return;
      }
      const isForeign = content.kind === 'foreign';
      const pass = new ArchivePass(type, { signal, encoding: isForeign ? encoding : undefined });
      await pass.read(blocks, this).finally(() => (this.#facts = pass.facts));
      this.hasEndMarker = pass.hasEnded;
      if (isForeign && pass.unfinished) this.note(pass.unfinished);
      if (this.#path !== undefined) this.note(cutOff(this.#path));
    } catch (error) {
      if (!isBadBlock(error)) throw error;
      this.problem({ kind: 'damaged', message: error.message });
    } finally {
      await blocks.return();
    }
  }

  /** Takes an archive's entries and size from its index, in place of reading it. */
  async fillFrom(index: BackupIndex, offset: number): Promise<void> {
    const pacer = new Pacer(this.#reporter.signal);
    this.#size = index.length - offset;
    if (index.volumes.length > 1) this.#volumeEntries = volumeEntriesOf(index);
    this.#blockCounts.set(index.blockSize, this.#size / index.blockSize);
    for (const entry of index.entries) {
      this.#add(entry);
      if (pacer.due) await pacer.pause();
    }
  }

  /** Takes what the cartridge's table says of a backup's archive or index, in place of reading it. */
  fillFromRow(row: TableRow, index: NonNullable<TableRow['index']>): void {
    const { blockSize, leftOut } = row;
    const isArchive = this.file.number === row.file;
    this.#row = { ...row, entryCount: isArchive ? row.entries : index.members };
    this.#size = isArchive ? row.length : index.length;
    const [whole, rest] = [Math.floor(this.#size / blockSize), this.#size % blockSize];
    if (whole > 0) this.#blockCounts.set(blockSize, whole);
    if (rest > 0) this.#blockCounts.set(rest, 1);
    if (!isArchive || !leftOut) return;
    const count = plural(leftOut, 'file or folder was', 'files or folders were');
    const message = `${count} left out when the backup was made. A full listing says which.`;
    this.note({ kind: 'left-out', message });
  }

  finish(): ListedFile {
    const { number, content } = this.file;
    const foreign = content.kind === 'foreign' ? content.identification : undefined;
    const type = this.#foreignType;
    const blockSizes = Array.from(this.#blockCounts, ([size, count]) => ({ size, count }));
    // The index has the whole label, where the archive's header may have only its start.
    const known = this.index ?? this.#row;
    const named =
      known && 'backup' in content
        ? { ...content, backup: { ...content.backup, ...identityOf(known) } }
        : content;
    const blocks = blockSizes.reduce((sum, { count }) => sum + count, 0);
    const isOpaque =
      !type && !this.#isAllZeros && ['unknown', 'other'].includes(foreign?.format ?? '');
    return {
      number,
      format: foreign?.format ?? ('backup' in content ? 'tar' : content.kind),
      description:
        named.kind === 'foreign' ? this.#describeForeign(named, blocks) : describeContent(named),
      size: this.#size,
      blocks,
      blockSizes,
      fingerprint: fingerprintOf(this.file),
      volumeName: foreign?.volumeName ?? this.#facts.label,
      backup: this.#backup(),
      restorable: type !== undefined || (content.kind === 'section' && content.part === 'archive'),
      entries: this.#entries,
      ...(this.#row && { entryCount: this.#row.entryCount }),
      problems: this.#problems,
      ...(this.#listsFolders && { listsFolders: true }),
      ...(isOpaque && { preview: previewOf(this.file.head) }),
    };
  }

  #describeForeign(
    { identification, dataSet }: Content & { kind: 'foreign' },
    blocks: number,
  ): string {
    const { label, setName, incremental } = this.#facts;
    const name =
      this.#foreignType?.description ?? this.#describeZeros(blocks) ?? identification.description;
    const isLabelNew = label && !name.includes(`"${label}"`);
    const facts = [
      isLabelNew && `volume "${label}"`,
      setName && `set "${setName}"`,
      dataSet && `data set "${dataSet}"`,
    ];
    return [name, ...facts, incremental && 'incremental'].filter(Boolean).join(', ');
  }

  #describeZeros(blocks: number): string | undefined {
    if (!this.#isAllZeros || this.file.ending === undefined) return undefined;
    const isTar = this.#size >= EMPTY_TAR.least && (blocks === 1 || this.#size <= EMPTY_TAR.most);
    return isTar ? 'empty tar archive: nothing but zeros' : 'nothing but zeros';
  }

  #backup(): ListedBackup | undefined {
    const { content } = this.file;
    if (!('backup' in content)) return undefined;
    const known = this.index ?? this.#row;
    return {
      ...identityOf(known ?? content.backup),
      part: content.kind === 'label' ? 'volume-label' : content.part,
      volume: content.kind === 'label' ? content.label.volume : content.volume,
      status: known ? 'complete' : 'incomplete',
      ...(known?.incremental && { incremental: known.incremental }),
      ...(this.index?.tree && { needs: otherCartridgesOf(this.index.tree) }),
      ...(this.index?.origin && { roots: this.index.origin.roots.map(({ path }) => path) }),
      ...(this.ending && { ending: this.ending }),
      ...(this.#volumeEntries && { volumeEntries: this.#volumeEntries }),
    };
  }

  #add({ path, type, size, mtime, linkTarget, changed }: ListedEntry): void {
    this.#weight += this.#foreignType ? weightOf(path + (linkTarget ?? '')) : 1;
    if (this.#weight > MAX_ENTRIES) {
      const most = plural(MAX_ENTRIES, 'entry', 'entries');
      const message = `Tape file ${this.file.number} has more than ${most}, which is too many to list.`;
      throw new TapeError(TapeStatus.LIMIT_EXCEEDED, message);
    }
    const isPlain = linkTarget === undefined && !changed;
    this.#entries.push(
      isPlain ? { path, type, size, mtime } : { path, type, size, mtime, linkTarget, changed },
    );
  }

  async *#blocks(onBlock?: (block: Uint8Array) => void): AsyncGenerator<Uint8Array, void> {
    for await (const block of this.file.blocks()) {
      this.#size += block.length;
      this.#isAllZeros &&= isAllZeros(block);
      this.#blockCounts.set(block.length, (this.#blockCounts.get(block.length) ?? 0) + 1);
      this.#reporter.progress({ phase: 'reading', file: this.file.number, bytes: this.#size });
      onBlock?.(block);
      yield block;
    }
  }
}
