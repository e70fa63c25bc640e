// Restores the tree as it stood at an incremental backup: each entry from the one backup that has it.
import { plural } from '../../core/text.js';
import { type ArchiveInput, isGap } from '../../formats/archive.js';
import { describeBackup } from '../../formats/backup/identity.js';
import type { BackupTree } from '../../formats/backup/tree.js';
import { PLAIN_TAR } from '../../formats/readers.js';
import type { NextCartridge } from '../job.js';
import { incompleteBackup, leftOutNotices, readIndex } from '../reading/read-index.js';
import type { TapeFile } from '../reading/tape-file.js';
import type { ArchiveRestorer } from '../restore/archive-restorer.js';
import { BackupSections } from '../restore/backup-sections.js';
import { IndexChecker } from '../restore/index-checker.js';
import { rangeOf } from '../restore/ranges.js';
import { VolumeReader } from '../restore/volume-reader.js';
import { ChainCartridges } from './chain-cartridges.js';
import { type ChainParts, chainParts, entriesOf, type PartIndex } from './chain-parts.js';
import { inTapeOrder, indexPortion, isIndex, placeOf, type Portion } from './portions.js';
import { portionsOf, rangeOfShare, type Share, sharesOf, wholePortion } from './portions.js';
import { Spools } from './spools.js';

/** Reads these rows, from the loaded cartridge on. Gives the volume that is loaded afterwards. */
export type ReadRows = (
  sections: BackupSections,
  index: PartIndex,
  rows: readonly number[],
  nextCartridge: NextCartridge | undefined,
) => Promise<number | undefined>;

export class ChainReading {
  readonly #restorer: ArchiveRestorer;
  readonly #readRows: ReadRows;
  readonly #parts: ChainParts;
  readonly #cartridges: ChainCartridges;
  readonly #salvages: boolean;
  #portions: Portion[] = [];
  #spools!: Spools;
  /** The backup that `restorer.isCurrent` speaks for. */
  #current: PartIndex | undefined;

  /** `volume` is the one of the chain's last backup that is loaded. */
  constructor(restorer: ArchiveRestorer, tree: BackupTree, volume: number, readRows: ReadRows) {
    this.#restorer = restorer;
    this.#readRows = readRows;
    this.#parts = chainParts(tree);
    this.#salvages = restorer.source.purpose === 'salvage';
    this.#cartridges = new ChainCartridges(restorer, tree.chain);
    this.#cartridges.noteLoaded(tree.chain.at(-1)!, volume);
  }

  /** If the tree came from a catalogue, the index is still to tell what the backup left out. */
  async run(isIndexUnread: boolean): Promise<void> {
    const { selection, extractor, options } = this.#restorer;
    this.#cartridges.history = await options.history?.();
    selection.plan(entriesOf(this.#parts));
    // Or a private folder would stand open until the backup that has its header is read.
    for (const folder of this.#parts.folders) {
      if (selection.concerns(folder.path)) extractor.target.describeFolder?.(folder);
    }
    await this.#readOnce(isIndexUnread ? [indexPortion(this.#parts.indexes.at(-1)!)] : []);
    await this.#restorer.readAgain(() => this.#readOnce([]));
  }

  /** Oldest first. */
  get #waiting(): Share[] {
    return this.#portions.flatMap(sharesOf);
  }

  async #readOnce(further: readonly Portion[]): Promise<void> {
    const { indexes, links } = this.#parts;
    this.#portions = [...indexes.flatMap((index) => this.#neededOf(index)), ...further];
    const totalBytes = this.#portions.reduce((sum, { bytes }) => sum + bytes, 0);
    const totalEntries = this.#portions.reduce((sum, { rows }) => sum + rows.length, links.length);
    this.#restorer.totals = { totalBytes, totalEntries };
    this.#spools = new Spools(this.#restorer.extractor.target, totalBytes);
    try {
      this.#announce();
      while (this.#waiting.length > 0) await this.#readNext();
    } finally {
      this.#spools.close();
    }
    await this.#makeLinks();
  }

  #neededOf(index: PartIndex): Portion[] {
    const rows: number[] = [];
    for (let row = 0; row < index.entries.length; row++) {
      const entry = index.entries.at(row);
      if (entry.type !== 'hardlink' && this.#restorer.selection.needs(entry)) rows.push(row);
    }
    // Salvage reads each tape file from its start, and goes on across a volume that is lost.
    return this.#salvages && rows.length > 0
      ? [wholePortion(index, rows)]
      : portionsOf(index, rows);
  }

  #announce(): void {
    const names = new Map<string, string>();
    let isNeededAgain = false;
    for (const share of this.#waiting) {
      const { start } = placeOf(share);
      if (this.#cartridges.isLoaded(share)) isNeededAgain ||= !this.#isReady(share);
      else if (!names.has(start))
        names.set(start, this.#cartridges.describe(share.portion.index, share.volume));
    }
    if (names.size === 0) return;
    const others = `${names.size} more: ${[...names.values()].join('; ')}`;
    const again = isNeededAgain ? ' Then it needs this one again.' : '';
    const message = `The backup is incremental. Besides this cartridge it needs ${others}.${again}`;
    this.#restorer.reporter.problem({ kind: 'needs-cartridges', message });
  }

  /** It is the next of its portion, or there is room to put it aside. */
  #isReady(share: Share): boolean {
    return share.volume === share.portion.volumes[0] || this.#spools.of(share) !== undefined;
  }

  async #readNext(): Promise<void> {
    const cartridges = this.#cartridges;
    const here = this.#waiting.filter((it) => cartridges.isLoaded(it) && this.#isReady(it));
    const [share] = here.sort(inTapeOrder);
    if (!share) {
      const ready = this.#waiting.filter((it) => this.#isReady(it));
      if (!(await cartridges.load(ready))) this.#giveUp(ready[0]!);
      return;
    }
    const file = await cartridges.find(share);
    if (!file) return;
    if (share.portion.spooled) return this.#readAcross(share, file);
    share.portion.volumes = [];
    return isIndex(share.portion) ? this.#readIndex(share, file) : this.#read(share, file);
  }

  async #readIndex({ portion }: Share, file: TapeFile): Promise<void> {
    const { reporter, selection } = this.#restorer;
    const { index, damage } = await readIndex(file.blocks(), reporter.signal);
    if (!index) return reporter.problem(damage ?? incompleteBackup(portion.index));
    for (const notice of leftOutNotices(index)) {
      if (selection.concerns(notice.path)) reporter.problem(notice);
    }
  }

  async #read(share: Share, file: TapeFile): Promise<void> {
    const { index, rows } = share.portion;
    this.#turnTo(index);
    const loaded = await this.#readRows(sectionsOf(share, file), index, rows, this.#cartridges.ask);
    if (loaded !== share.volume) this.#cartridges.noteLoaded(index, loaded);
  }

  /** Of an entry that lies on several volumes. */
  async #readAcross(share: Share, file: TapeFile): Promise<void> {
    const { extractor, reporter } = this.#restorer;
    const { portion, volume } = share;
    const spool = this.#canReadOn(share) ? undefined : this.#spools.of(share);
    if (spool) {
      for await (const item of this.#bytesOf(share, file)) {
        if (!isGap(item)) await spool.write(item);
      }
      portion.spooled!.set(volume, spool);
      portion.volumes = portion.volumes.filter((it) => it !== volume);
      return;
    }
    const { index } = portion;
    const row = portion.rows[0]!;
    const checker = (extractor.checker = new IndexChecker(index.entries, true));
    const options = { offset: rangeOf(index, row).from, confirm: checker.confirm };
    this.#turnTo(index);
    await this.#restorer.extract(PLAIN_TAR, options, () => this.#joined(portion));
    if (portion.volumes.length > 0) this.#giveUp(sharesOf(portion)[0]!);
    else if (!checker.wasSeen(row)) {
      const message = 'Its header was not found in the archive.';
      reporter.problem({ kind: 'missing', path: index.entries.at(row).path, message });
    }
  }

  /** Whether it is the next of its entry, and going on to the rest would pass over nothing. */
  #canReadOn({ portion, volume }: Share): boolean {
    const places = sharesOf(portion).slice(1).map(placeOf);
    const isPassed = (other: Share): boolean =>
      places.some(
        ({ start, file }) => placeOf(other).start === start && placeOf(other).file < file,
      );
    return volume === portion.volumes[0] && !this.#waiting.some(isPassed);
  }

  /** From the spools and the cartridges. It stops short if one of those is not given. */
  async *#joined(portion: Portion): ArchiveInput {
    const cartridges = this.#cartridges;
    const spooled = portion.spooled!;
    for (const volume of [...portion.volumes, ...spooled.keys()].sort((a, b) => a - b)) {
      const [share, spool] = [{ portion, volume }, spooled.get(volume)];
      if (spool) {
        yield* spool.read();
        spool.close();
        continue;
      }
      let file = cartridges.isLoaded(share) ? await cartridges.find(share) : undefined;
      if (!file && (await cartridges.load([share]))) file = await cartridges.find(share);
      if (!file) return;
      portion.volumes = portion.volumes.slice(1);
      yield* this.#bytesOf(share, file);
    }
  }

  #bytesOf(share: Share, file: TapeFile): ArchiveInput {
    const { source, reporter } = this.#restorer;
    const reader = new VolumeReader(source, sectionsOf(share, file), reporter, undefined);
    reader.index = share.portion.index;
    const { from, to } = rangeOfShare(share);
    return reader.readArchive(from, to, () => false);
  }

  #turnTo(index: PartIndex): void {
    if (index === this.#current) return;
    const paths = new Set(Array.from(index.entries, ({ path }) => path));
    this.#current = index;
    this.#restorer.isCurrent = ({ path }) => paths.has(path);
  }

  /** After this share's cartridge was not given. Only salvage goes on to ask for others. */
  #giveUp(refused: Share): void {
    const lost = new Map<string, number>();
    for (const portion of this.#portions) {
      const [share] = sharesOf(portion);
      if (!share || (this.#salvages && placeOf(share).start !== placeOf(refused).start)) continue;
      const where = this.#cartridges.describe(portion.index, share.volume);
      lost.set(where, (lost.get(where) ?? 0) + portion.rows.length);
      portion.volumes = [];
      if (this.#salvages) this.#nameLost(portion);
    }
    for (const [where, count] of lost) {
      const what = count > 0 ? plural(count, 'entry is', 'entries are') : 'The index is';
      const message = `${what} missing: the backup builds on ${where}, which was not read.`;
      this.#restorer.reporter.problem({ kind: 'incomplete', message });
    }
  }

  #nameLost({ index, rows }: Portion): void {
    const message = `It needs the ${describeBackup(index)}, which was not read.`;
    for (const row of rows) {
      const { path } = index.entries.at(row);
      this.#restorer.reporter.problem({ kind: 'missing', path, message });
    }
  }

  /** Last, since a link's file may come from any backup. */
  async #makeLinks(): Promise<void> {
    const { extractor } = this.#restorer;
    const { checker } = extractor;
    extractor.checker = undefined;
    for (const entry of this.#parts.links) {
      await extractor.take({ kind: 'entry', entry });
      await extractor.take({ kind: 'entry-end' });
    }
    extractor.checker = checker;
  }
}

function sectionsOf({ portion: { index }, volume }: Share, file: TapeFile): BackupSections {
  const sections = new BackupSections(index);
  sections.archive = { file, volume, offset: index.volumes[volume - 1]! };
  return sections;
}
