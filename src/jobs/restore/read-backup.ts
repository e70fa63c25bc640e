// Reads the parts of a backup that are needed, in the best way there is.
import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { plural } from '../../core/text.js';
import type { BackupIndex } from '../../formats/backup/backup-index.js';
import { describeBackup } from '../../formats/backup/identity.js';
import type { BackupTree } from '../../formats/backup/tree.js';
import { PLAIN_TAR } from '../../formats/readers.js';
import type { ReadRows } from '../incremental/read-chain.js';
import type { NextCartridge, Problem } from '../job.js';
import type { ArchivePass } from '../reading/read-archive.js';
import { incompleteBackup, leftOutNotices, readIndex } from '../reading/read-index.js';
import { isBadBlock } from '../reading/tape-file.js';
import type { ArchiveRestorer } from './archive-restorer.js';
import type { BackupSections } from './backup-sections.js';
import { IndexChecker } from './index-checker.js';
import { planRanges, type Range, rangeOf, volumeAt, withFolders } from './ranges.js';
import { VolumeReader } from './volume-reader.js';

const ONLY_CHANGES: Problem = {
  kind: 'incomplete',
  message:
    'The backup is incremental, and without its index only what it holds itself can be restored. ' +
    'Start with the cartridge that has the index, or restore the backup before it for the rest.',
};

const INDEX_FIRST: Problem = {
  kind: 'needs-cartridges',
  message:
    'The backup is incremental. Only its index tells which cartridges it needs, and this one ' +
    'does not have all of that. It may be needed again afterwards.',
};

export function readBackup(restorer: ArchiveRestorer, sections: BackupSections): Promise<void> {
  return new BackupReading(restorer, sections, restorer.options.nextCartridge).run();
}

class BackupReading {
  readonly #restorer: ArchiveRestorer;
  readonly #volumes: VolumeReader;
  readonly #canChange: boolean;
  readonly #salvages: boolean;
  /** To be said if another cartridge is asked for. */
  #warning: Problem | undefined;

  constructor(
    restorer: ArchiveRestorer,
    sections: BackupSections,
    nextCartridge: NextCartridge | undefined,
  ) {
    const { source, reporter } = restorer;
    this.#restorer = restorer;
    const ask: NextCartridge = (request) => {
      if (this.#warning) reporter.problem(this.#warning);
      this.#warning = undefined;
      return nextCartridge!(request);
    };
    this.#volumes = new VolumeReader(source, sections, reporter, nextCartridge && ask);
    this.#canChange = nextCartridge !== undefined;
    this.#salvages = source.purpose === 'salvage';
  }

  async run(): Promise<void> {
    const { reporter, selection, extractor, source } = this.#restorer;
    const volumes = this.#volumes;
    const needsBases = source.purpose !== 'verify' && isIncremental(volumes.sections);
    const isIndexFirst = (needsBases && !this.#salvages) || !!extractor.target.describeBackup;
    if (needsBases && !this.#salvages) {
      const tree = await this.#cataloguedTree();
      if (tree) return this.#readChain(tree, { isIndexUnread: true });
      this.#warning = INDEX_FIRST;
    }
    if (isIndexFirst) await volumes.goToIndex();
    const { index: section } = volumes.sections;
    const { index, damage } =
      section?.offset === 0
        ? await readIndex(
            isIndexFirst ? volumes.readIndex() : section.file.blocks(),
            reporter.signal,
          )
        : {};
    this.#warning = undefined;
    const { archive, backup } = volumes.sections;
    if (damage) reporter.problem(damage);
    if (archive?.file.content.kind === 'foreign' && selection.isEverything) {
      reporter.problem({
        kind: 'damaged',
        message: 'Zeros stand in place of the start of the archive.',
      });
    }
    if (index) {
      if (!archive && !isIndexFirst) throw notHere(`the archive of ${describeBackup(backup)}`);
      await extractor.target.describeBackup?.(index);
      this.#adopt(index);
      if (index.tree && source.purpose !== 'verify') return this.#readChain(index.tree);
      selection.plan(index.entries);
      await this.#readByIndex(index);
    } else {
      const canStart = archive?.volume === 1 || this.#canChange || (archive && this.#salvages);
      if (!canStart) throw notHere(`volume 1 of ${describeBackup(backup)}`);
      await this.#readThrough(damage !== undefined);
      if (needsBases) reporter.problem(ONLY_CHANGES);
    }
    await this.#restorer.readAgain(() =>
      volumes.index ? this.#readByIndex(volumes.index) : this.#read({ from: 0, to: Infinity }),
    );
  }

  /** It spares fetching the index from a later volume, and coming back to this one. */
  async #cataloguedTree(): Promise<BackupTree | undefined> {
    const { extractor, options } = this.#restorer;
    const { index, backup } = this.#volumes.sections;
    if (index || extractor.target.describeBackup) return undefined;
    return (await options.history?.())?.treeOf?.(backup.id);
  }

  async #readChain(tree: BackupTree, { isIndexUnread = false } = {}): Promise<void> {
    const { ChainReading } = await import('../incremental/read-chain.js');
    const restorer = this.#restorer;
    const readRows: ReadRows = async (sections, index, rows, nextCartridge) => {
      const reading = new BackupReading(restorer, sections, nextCartridge);
      reading.#adopt(index);
      await reading.#readByIndex(index, rows);
      return reading.#volumes.loadedVolume;
    };
    const volume = this.#volumes.loadedVolume ?? 0;
    await new ChainReading(restorer, tree, volume, readRows).run(isIndexUnread);
  }

  /** `ofChain` are the rows that a chain needs of this backup. */
  async #readByIndex(index: BackupIndex, ofChain?: readonly number[]): Promise<void> {
    const { reporter, source } = this.#restorer;
    const volumes = this.#volumes;
    const archive = volumes.sections.archive;
    const reach = this.#canChange ? 0 : (archive?.offset ?? Infinity);
    const rows = ofChain ?? this.#neededRows(index);
    const inReach = rows.filter((row) => rangeOf(index, row).from >= reach);
    const canSeek = !source.readsOn && archive && volumes.blockSizeOf(archive);
    const folders = this.#describeFolders(index);
    const wanted = planRanges(index, inReach, canSeek ? undefined : Infinity);
    const ranges = withFolders(index, wanted, folders, Boolean(canSeek));
    const totalBytes = ranges.reduce((sum, { from, to }) => sum + to - from, 0);
    if (!ofChain) this.#restorer.totals = { totalBytes, totalEntries: rows.length };

    for (const { from, to, isOptional } of ranges) {
      // The last range is read to the end marker, wherever damage may have put that.
      const isToEnd = to === index.length;
      try {
        const { unfinished } = await this.#read({ from, to: isToEnd ? Infinity : to });
        if (isToEnd && volumes.lacking.size === 0 && unfinished) reporter.problem(unfinished);
      } catch (error) {
        if (!isOptional || !isBadBlock(error)) throw error;
      }
    }
    this.#reportUnseen(index, rows);
  }

  /** Of the folders on the way. Gives the rows of those that only their headers can describe. */
  #describeFolders({ entries }: BackupIndex): number[] {
    const { selection, extractor } = this.#restorer;
    const rows: number[] = [];
    if (!extractor.target.describeFolder) return rows;
    for (let row = 0; row < entries.length; row++) {
      const { type, path, mtime, folder } = entries.at(row);
      if (type !== 'directory' || !selection.isOnTheWay(path)) continue;
      if (folder) extractor.target.describeFolder({ path, type, size: 0, mtime, ...folder });
      else rows.push(row);
    }
    return rows;
  }

  /** With no index at hand. If a later volume may have it, files wait under other names for it. */
  async #readThrough(isIndexDamaged: boolean): Promise<void> {
    const { extractor, reporter } = this.#restorer;
    const volumes = this.#volumes;
    const { backup, ending } = volumes.sections;
    const mayFindIndex = this.#canChange && ending !== 'cut-off' && !isIndexDamaged;
    if (mayFindIndex) extractor.hold({ awaitsSums: true });
    const { unfinished, hasEnded } = await this.#read({ from: 0, to: Infinity });
    const isIndexHere = mayFindIndex && volumes.sections.index?.offset === 0;
    const { index, damage } = isIndexHere
      ? await readIndex(volumes.readIndex(), reporter.signal)
      : {};
    if (index) this.#adopt(index);
    await extractor.release();

    if (index) this.#reportUnseen(index, this.#neededRows(index));
    if (damage) reporter.problem(damage);
    volumes.sections.hasEndMarker = hasEnded;
    if (!index && !damage && !isIndexDamaged) {
      reporter.problem(incompleteBackup(backup, volumes.sections.ending));
    } else if (unfinished) reporter.problem(unfinished);
  }

  #read({ from, to }: Range): Promise<ArchivePass> {
    const confirm = this.#restorer.extractor.checker?.confirm;
    return this.#restorer.extract(PLAIN_TAR, { offset: from, confirm }, (pass) =>
      this.#volumes.readArchive(from, to, () => pass.hasEnded),
    );
  }

  #adopt(index: BackupIndex): void {
    const { extractor, selection, reporter, source } = this.#restorer;
    this.#volumes.index = index;
    for (const notice of leftOutNotices(index)) {
      if (selection.concerns(notice.path)) reporter.problem(notice);
    }
    extractor.checker = new IndexChecker(index.entries, source.purpose !== 'verify');
  }

  #neededRows(index: BackupIndex): number[] {
    return this.#rowsWhere(index, (row) => this.#restorer.selection.needs(index.entries.at(row)));
  }

  #rowsWhere({ entries }: BackupIndex, passes: (row: number) => boolean): number[] {
    const rows: number[] = [];
    for (let row = 0; row < entries.length; row++) if (passes(row)) rows.push(row);
    return rows;
  }

  /** Salvage names each lost entry. The others only count those on volumes that were not read. */
  #reportUnseen(index: BackupIndex, rows: readonly number[]): void {
    const { extractor, reporter } = this.#restorer;
    const { visited, lacking } = this.#volumes;
    let unreached = 0;
    for (const row of rows) {
      if (extractor.checker!.wasSeen(row)) continue;
      const { from, to } = rangeOf(index, row);
      const absent = [from, to - 1].map((at) => volumeAt(index, at)).find((it) => !visited.has(it));
      if (absent !== undefined) unreached++;
      if (absent !== undefined && !this.#salvages) continue;
      const message =
        absent === undefined
          ? 'Its header was not found in the archive.'
          : `It needs volume ${absent}, which was not read.`;
      reporter.problem({ kind: 'missing', path: index.entries.at(row).path, message });
    }
    if (unreached === 0 && lacking.size === 0) return;
    const count = plural(unreached, 'entry', 'entries');
    const message = `The backup spans ${index.volumes.length} volumes. ${count} could not be reached without the others.`;
    reporter.problem({ kind: 'incomplete', message });
  }
}

function isIncremental({ archive, index }: BackupSections): boolean {
  return [archive, index].some(
    (it) => it?.file.content.kind === 'section' && it.file.content.backup.isIncremental,
  );
}

function notHere(what: string): TapeError {
  return new TapeError(TapeStatus.NOT_FOUND, `This cartridge does not hold ${what}.`, {
    remedy: 'Start with the first or the last volume of the backup.',
  });
}
