// Finds the tape files of a chain's backups, and asks for the cartridges that have them.
import type { ChainLink } from '../../formats/backup/tree.js';
import { obtainCartridge } from '../cartridge-change.js';
import type { CartridgeRequest, NextCartridge } from '../job.js';
import { isSectionOf } from '../reading/content.js';
import { fingerprintOf } from '../reading/fingerprint.js';
import { isBadBlock, TapeFile } from '../reading/tape-file.js';
import { walk, walkByTable } from '../reading/walk.js';
import type { ArchiveRestorer } from '../restore/archive-restorer.js';
import type { BackupHistory } from './history.js';
import { describePlace } from './places.js';
import { inTapeOrder, isIndex, placeOf, type Share } from './portions.js';

interface Found {
  readonly share: Share;
  readonly file: TapeFile;
}

const keyOf = ({ portion, volume }: Share): string =>
  `${portion.index.id}:${volume}:${isIndex(portion)}`;

export class ChainCartridges {
  history: BackupHistory | undefined;
  readonly #restorer: ArchiveRestorer;
  readonly #chain: readonly ChainLink[];
  /** The `start` of the loaded cartridge, where the chain tells it. */
  #loaded: string | undefined;
  /** What has been looked for on it. Two cartridges may start alike, so not all is found. */
  readonly #files = new Map<string, TapeFile | undefined>();

  constructor(restorer: ArchiveRestorer, chain: readonly ChainLink[]) {
    this.#restorer = restorer;
    this.#chain = chain;
  }

  noteLoaded(link: ChainLink, volume: number | undefined): void {
    this.#loaded = link.places[(volume ?? 0) - 1]?.start;
    this.#files.clear();
  }

  isLoaded(share: Share): boolean {
    const key = keyOf(share);
    return this.#files.has(key) ? !!this.#files.get(key) : placeOf(share).start === this.#loaded;
  }

  describe(link: ChainLink, volume: number): string {
    return describePlace(link, volume, this.history?.cartridgeOf(link.id, volume));
  }

  /** The job's `nextCartridge`, with the cartridge's name in its message. */
  get ask(): NextCartridge | undefined {
    const { nextCartridge } = this.#restorer.options;
    const named = (request: CartridgeRequest): CartridgeRequest => {
      const link = this.#chain.find(({ id }) => id === request.backupId)!;
      return { ...request, message: `Load ${this.describe(link, request.volume)}.` };
    };
    return nextCartridge && ((request) => nextCartridge(named(request)));
  }

  /** On the loaded cartridge. */
  async find(share: Share): Promise<TapeFile | undefined> {
    const key = keyOf(share);
    if (!this.#files.has(key)) {
      this.#files.set(key, (await this.#atItsPlace(share)) ?? (await this.#search([share]))?.file);
    }
    return this.#files.get(key);
  }

  /** Asks for the first, and takes a cartridge that has any. False if the user gives up. */
  async load(shares: readonly Share[]): Promise<boolean> {
    const { source, reporter } = this.#restorer;
    const { portion, volume } = shares[0]!;
    const { id: backupId, label } = portion.index;
    const request = { purpose: 'read', volume, backupId, label, message: '' } as const;
    const examine = async (): Promise<string | undefined> => {
      const found = (await this.#byStart(shares)) ?? (await this.#search(shares));
      if (!found) return 'That cartridge is not one that is needed now.';
      this.noteLoaded(found.share.portion.index, found.share.volume);
      this.#files.set(keyOf(found.share), found.file);
      return undefined;
    };
    const { ask } = this;
    this.noteLoaded(portion.index, undefined);
    return !!ask && obtainCartridge(source.tape, ask, request, reporter, examine);
  }

  /** The first tape file tells which cartridge this is, and so where the first share on it lies. */
  async #byStart(shares: readonly Share[]): Promise<Found | undefined> {
    const { source, reporter } = this.#restorer;
    const first = await TapeFile.open(source.tape, 0, reporter.signal);
    const start = first && fingerprintOf(first);
    const [share] = shares.filter((it) => placeOf(it).start === start).sort(inTapeOrder);
    const file = share && (holds(first!, share) ? first : await this.#atItsPlace(share));
    return file && { share, file };
  }

  async #atItsPlace(share: Share): Promise<TapeFile | undefined> {
    const { source, reporter } = this.#restorer;
    const isOfIndex = isIndex(share.portion);
    const number = placeOf(share).file + Number(isOfIndex);
    // Only the label before it tells what a later volume's part is.
    const file =
      share.volume > 1 && !isOfIndex
        ? (await walk(source.tape, reporter, number).next()).value
        : await TapeFile.open(source.tape, number, reporter.signal);
    return file && (file.isStartLost || holds(file, share)) ? file : undefined;
  }

  async #search(shares: readonly Share[]): Promise<Found | undefined> {
    const { source, reporter } = this.#restorer;
    try {
      for await (const file of walkByTable(source.tape, reporter)) {
        const share = shares.find((it) => holds(file, it));
        if (share) return { share, file };
      }
    } catch (error) {
      if (!isBadBlock(error)) throw error;
    }
    return undefined;
  }
}

function holds({ content }: TapeFile, { portion, volume }: Share): boolean {
  if (!isSectionOf(content, portion.index.id)) return false;
  return isIndex(portion)
    ? content.part === 'index' && content.offset === 0
    : content.part === 'archive' && content.volume === volume;
}
