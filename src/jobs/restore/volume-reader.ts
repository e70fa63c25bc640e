import { type ArchiveInput, isGap } from '../../formats/archive.js';
import type { BackupIndex, BackupPart } from '../../formats/backup/backup-index.js';
import { describeBackup } from '../../formats/backup/identity.js';
import { obtainCartridge } from '../cartridge-change.js';
import type { CartridgeRequest, NextCartridge } from '../job.js';
import { isBadBlock } from '../reading/tape-file.js';
import { walkByTable } from '../reading/walk.js';
import type { Reporter } from '../reporter.js';
import { type SectionOnTape, BackupSections } from './backup-sections.js';
import type { BlockSource } from './block-source.js';
import { volumeAt } from './ranges.js';

/** Reads a backup's archive or index as one run of bytes, and asks for cartridges as it goes. */
export class VolumeReader {
  /** On the cartridge that is loaded. */
  sections: BackupSections;
  /** Once known, it tells which volume and block hold each byte of the archive. */
  index: BackupIndex | undefined;
  /** Volumes that were needed and not given. Only salvage reads on after one. */
  readonly lacking = new Set<number>();
  /** Volumes from which some of the archive was read. */
  readonly visited = new Set<number>();
  readonly #source: BlockSource;
  readonly #reporter: Reporter;
  readonly #nextCartridge: NextCartridge | undefined;
  /** The highest number that any cartridge has shown. */
  #lastSeen: number;
  #hasGivenUp = false;

  constructor(
    source: BlockSource,
    sections: BackupSections,
    reporter: Reporter,
    nextCartridge: NextCartridge | undefined,
  ) {
    this.#source = source;
    this.sections = sections;
    this.#reporter = reporter;
    this.#nextCartridge = nextCartridge;
    this.#lastSeen = sections.first?.volume ?? 1;
  }

  /** Bytes `from` up to `to`, or as many as can be had. `hasEnded` spares asking for more. */
  async *readArchive(from: number, to: number, hasEnded: () => boolean): ArchiveInput {
    const starts = this.index?.volumes;
    const volume = this.index ? volumeAt(this.index, from) : 1;
    let at = starts?.[volume - 1] ?? 0;
    if (this.#hasGivenUp) return;
    if (this.sections.archive?.volume !== volume && !(await this.#load('archive', volume, at)))
      return;

    /** Whether nothing may be missing between `at` and the next volume. */
    let isJoined = false;
    for (let section = this.sections.archive; section; section = this.sections.archive) {
      const skipped = Math.min(section.offset, to) - Math.max(at, from);
      if (skipped > 0 && (!isJoined || this.lacking.has(section.volume - 1)))
        yield { length: skipped };
      if (section.offset >= to) return;
      this.visited.add(section.volume);

      const blockSize = this.#source.readsOn ? undefined : this.blockSizeOf(section);
      const first = blockSize ? Math.max(0, Math.floor((from - section.offset) / blockSize)) : 0;
      const end = blockSize ? Math.ceil((to - section.offset) / blockSize) : Infinity;
      let isCounted = true;
      at = section.offset + first * (blockSize ?? 0);
      for await (const item of this.#source.blocks(section.file, first, end)) {
        const start = at;
        at += item.length ?? (isGap(item) ? (item.estimate ?? 0) : 0);
        isJoined = !isGap(item);
        isCounted &&= isJoined;
        if (at < from) continue;
        if (!isGap(item)) yield item.subarray(Math.max(0, from - start), Math.max(0, to - start));
        else yield start >= from ? item : { length: undefined, estimate: at - from };
        if (at >= to) return;
      }
      const goesOn = starts
        ? section.volume < starts.length
        : !hasEnded() && !this.sections.index && this.#mayGoOn(section);
      if (!goesOn) return;
      if (!(await this.#load('archive', section.volume + 1, isCounted ? at : undefined))) return;
    }
  }

  /** Asks for volume after volume until the one where the index starts is loaded. */
  async goToIndex(): Promise<void> {
    for (let { index, first } = this.sections; first && index?.offset !== 0;) {
      if (!index && !this.#mayGoOn(first)) return;
      if (!(await this.#load('index', first.volume + (index ? -1 : 1), undefined))) return;
      ({ index, first } = this.sections);
    }
  }

  /** From the loaded cartridge on. */
  async *readIndex(): AsyncGenerator<Uint8Array, void> {
    for (let section = this.sections.index; section; section = this.sections.index) {
      let at = section.offset;
      for await (const block of section.file.blocks()) {
        yield block;
        at += block.length;
      }
      if (!this.#mayGoOn(section) || !(await this.#load('index', section.volume + 1, at))) return;
    }
  }

  /** Undefined once the user has given up, which leaves the drive empty. */
  get loadedVolume(): number | undefined {
    return this.#hasGivenUp && this.#nextCartridge ? undefined : this.sections.first?.volume;
  }

  /** Undefined if blocks cannot be counted out, as on a copy that was made with other blocks. */
  blockSizeOf({ file }: SectionOnTape): number | undefined {
    const blockSize = this.index?.blockSize;
    return (file.firstBlockLength ?? blockSize) === blockSize ? blockSize : undefined;
  }

  /** On some tapes a full volume and a cancelled backup look alike. */
  #mayGoOn({ file }: SectionOnTape): boolean {
    const isClosed = file.ending !== 'end-of-data';
    return this.#nextCartridge !== undefined && isClosed && this.sections.ending !== 'cut-off';
  }

  /** Salvage may get a later volume. `offset`, where it is known, is where this one must start. */
  async #load(part: BackupPart, volume: number, offset: number | undefined): Promise<boolean> {
    const canSkip = this.#source.purpose === 'salvage' && part === 'archive';
    let wanted = volume;
    const ask: NextCartridge = async ({ refused }) => {
      for (; ; wanted++, refused = undefined) {
        const isAsked = !this.lacking.has(wanted);
        if (isAsked && (await this.#nextCartridge?.({ ...this.#request(wanted), refused })))
          return true;
        this.lacking.add(wanted);
        if (!canSkip || wanted >= Math.max(this.#lastSeen, this.index?.volumes.length ?? 0)) {
          return false;
        }
      }
    };
    const examine = (): Promise<string | undefined> =>
      this.#examine(part, wanted, wanted === volume ? offset : undefined);

    if (this.#nextCartridge) {
      const request = this.#request(volume);
      if (await obtainCartridge(this.#source.tape, ask, request, this.#reporter, examine))
        return true;
    } else {
      this.lacking.add(volume);
      if (canSkip && (this.sections.archive?.volume ?? 0) > volume) return true;
    }
    this.#hasGivenUp = true;
    return false;
  }

  #request(volume: number): CartridgeRequest {
    const { backup, ending } = this.sections;
    const name = `volume ${volume} of ${describeBackup(backup)}`;
    const isSure = this.index !== undefined || volume <= this.#lastSeen || ending === 'continues';
    const message = isSure
      ? `Load ${name}.`
      : `The data stops here. Load ${name}; if that backup was cut off, there is none.`;
    return { purpose: 'read', volume, backupId: backup.id, label: backup.label, message };
  }

  async #examine(
    part: BackupPart,
    volume: number,
    offset: number | undefined,
  ): Promise<string | undefined> {
    const sections = new BackupSections(this.sections.backup);
    try {
      for await (const file of walkByTable(this.#source.tape, this.#reporter)) {
        sections.add(file);
        if (sections.settled) break;
      }
    } catch (error) {
      // It can be read up to the damage.
      if (!sections.first || !isBadBlock(error)) throw error;
    }
    const found = sections.first?.volume;
    if (found === undefined) return 'That cartridge holds no part of this backup.';
    this.#lastSeen = Math.max(this.#lastSeen, found);
    if (found !== volume) return `That cartridge is volume ${found}, not volume ${volume}.`;
    if (offset !== undefined && sections[part]?.offset !== offset) {
      return `That is volume ${volume}, but it does not start where the volume before it ends.`;
    }
    this.sections = sections;
    return undefined;
  }
}
