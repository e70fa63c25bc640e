// Keeps a catalogue in step with what jobs write, list, verify and destroy.
import type { CartridgeMemory } from '../../class-driver/parameters.js';
import { hasStatus, messageOf } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import type { TapeDrive } from '../../drive/tape-drive.js';
import type { BackupIndex } from '../../formats/backup/backup-index.js';
import { describeBackup, identityOf } from '../../formats/backup/identity.js';
import { volumeEntriesOf } from '../../formats/backup/volume-entries.js';
import type { BackupReport } from '../../jobs/backup/types.js';
import type { Awaitable, Confirm, Confirmation, JobReport, ProblemKind } from '../../jobs/job.js';
import type { TapeListing } from '../../jobs/list/types.js';
import { isPresent } from '../../jobs/ltfs/describe.js';
import type { Place } from '../../jobs/placement/place.js';
import { volumeFingerprint } from '../../jobs/reading/fingerprint.js';
import type { VerifyReport } from '../../jobs/restore/types.js';
import type { CartridgeVerification } from '../../jobs/restore/verify-cartridge.js';
import type { JobWrapper } from '../job-host.js';
import type { JobType } from '../job-types.js';
import type { CatalogueService } from './catalogue.js';
import { storeEntries } from './entries.js';
import { isEncrypted, withHiddenFiles } from './hidden-files.js';
import { describeDependents, historyOf, isWrittenOver, storeTree } from './history.js';
import { archivesOf, contentIdOf, titleOfBackup } from './listed-archives.js';
import type { Loss, Sighting } from './records.js';
import { type Placed, VolumeSets } from './volume-sets.js';

export interface FeederOptions {
  /** False for a virtual drive, where every image has the same serial number. Default: true. */
  readonly trustsChip?: boolean | undefined;
  /** Of the image or virtual cartridge that is loaded. */
  readonly cartridgeName?: (() => Awaitable<string | undefined>) | undefined;
  readonly onFailure?: ((message: string) => void) | undefined;
}

type Loaded = Pick<Sighting, 'id' | 'otherName' | 'medium'>;

const DAMAGE: readonly ProblemKind[] = ['checksum', 'damaged', 'missing'];

/** What the catalogue calls a cartridge that has a memory chip. */
export function chipIdOf(
  chip: CartridgeMemory | undefined,
  { position }: TapeDrive,
): string | undefined {
  return chip?.serial
    ? `chip:${chip.manufacturer}:${chip.serial}:${position.partition ?? 0}`
    : undefined;
}

/** An LTFS cartridge as of an earlier generation, or by its raw tape files. */
const isSideView = ({ files: [first], partition }: TapeListing): boolean =>
  first?.ltfs ? !isPresent(first.ltfs) : first?.format === 'ltfs' && partition !== undefined;

/** For one drive. A catalogue that fails is reported, and never fails the job. */
export class CatalogueFeeder {
  readonly #catalogue: CatalogueService;
  readonly #drive: TapeDrive;
  readonly #options: FeederOptions;
  #failure: string | undefined;

  constructor(catalogue: CatalogueService, drive: TapeDrive, options: FeederOptions = {}) {
    this.#catalogue = catalogue;
    this.#drive = drive;
    this.#options = options;
  }

  wrapper(type: JobType): JobWrapper {
    return async (work, context) => {
      this.#failure = undefined;
      const volumes: (Loaded & Place)[] = [];
      const lost = new Set<string | undefined>();
      const confirm: Confirm = async (confirmation) => {
        const agreed = await context.callbacks.confirm(confirmation);
        // Kept here too, in case the catalogue cannot be written.
        if (agreed) for (const it of confirmation.fingerprints ?? []) lost.add(it ?? '');
        return agreed;
      };
      const isGone = (placed: Placed): boolean =>
        lost.has(placed.archive.fingerprint) || isWrittenOver(placed, volumes[0]);
      const callbacks = {
        ...context.callbacks,
        confirm: this.confirming(confirm),
        history: () => this.#quietly(() => historyOf(this.#catalogue, isGone)),
      };
      let written: string | undefined;
      if (type === 'backup') {
        callbacks.onPlace = async (place) =>
          void volumes.push({ ...(await this.#loaded()), ...place });
        callbacks.onIndex = (index, name) => {
          written = index.id;
          return this.#quietly(() => this.#recordBackup(index, volumes, name));
        };
        callbacks.onVolume = async (volume) => {
          const cartridgeName = volume.ltfs?.name;
          await this.recordListing({
            complete: true,
            problems: [],
            files: [volume],
            cartridgeName,
          });
        };
      }
      const result = await work({ ...context, callbacks }).catch(async (error: unknown) => {
        // Once a backup is written, only its check is left to fail.
        if (!hasStatus(error, TapeStatus.CANCELLED)) await this.#noteCheck(written, false);
        throw error;
      });
      const report: JobReport = result.report;
      if (type === 'list') await this.recordListing(report as TapeListing);
      if (type === 'verify') await this.recordVerification(report as VerifyReport);
      if (type === 'verify-cartridge') await this.#recordCartridge(report as CartridgeVerification);
      const { verification } = report as BackupReport;
      if (verification) await this.#noteCheck(written, verification.complete);
      return { ...result, summary: [result.summary, this.#failure].filter(Boolean).join(' ') };
    };
  }

  /** Names the sets that a loss breaks. Once it is agreed to, withdraws the files, then goes on. */
  confirming(confirm: Confirm): Confirm {
    return async (asked) => {
      if (asked.action !== 'destroy') return confirm(asked);
      const loaded = await this.#loaded();
      const confirmation = await withHiddenFiles(this.#catalogue, asked, loaded).catch(() => asked);
      const { files, fingerprints = [] } = confirmation;
      const loss = {
        chip: loaded.id,
        files: files.map(({ number }, at) => ({ number, fingerprint: fingerprints[at] })),
      };
      const agreed = await confirm(
        await this.#namingSets(confirmation, loss).catch(() => confirmation),
      );
      if (agreed) await this.#quietly(() => this.#catalogue.withdraw(loss));
      return agreed;
    };
  }

  /** Of the loaded cartridge. Gives its id in the catalogue. */
  recordListing(listing: TapeListing): Promise<string | undefined> {
    return this.#quietly(async () => {
      // A brief listing, or one without its key, knows less than the catalogue may.
      const isHidden = listing.files.some((it) => isEncrypted(it) || it.entryCount !== undefined);
      if (isSideView(listing) || isHidden) return undefined;
      const { files, complete, cartridgeName } = listing;
      const {
        id = contentIdOf(files),
        otherName = files[0]?.volumeName,
        medium,
      } = await this.#loaded();
      if (id === undefined) return undefined;
      return this.#catalogue.record({
        ...{ id, start: files[0]?.fingerprint, nameOnTape: cartridgeName, otherName, medium },
        ...{ from: 0, to: complete ? undefined : files.length },
        archives: await archivesOf(this.#catalogue, files),
      });
    });
  }

  /** One that only lacked a cartridge proves nothing either way. */
  async recordVerification(report: VerifyReport | undefined): Promise<void> {
    const id = report?.backup?.id;
    if (!id) return;
    const passed = report.complete && report.checksummed;
    if (!passed && !report.problems.some(({ kind }) => DAMAGE.includes(kind))) return;
    await this.#noteCheck(id, passed);
  }

  async #noteCheck(id: string | undefined, passed: boolean): Promise<void> {
    if (id) await this.#quietly(() => this.#catalogue.noteVerification(id, passed));
  }

  async #recordCartridge({ verifications, files }: CartridgeVerification): Promise<void> {
    for (const each of verifications) await this.recordVerification(each);
    // One volume of a set has no verification of its own: it can fail, but not pass.
    for (const { backupId, result } of files) {
      if (result !== 'failed' || !backupId) continue;
      if (verifications.some(({ backup }) => backup?.id === backupId)) continue;
      await this.#noteCheck(backupId, false);
    }
  }

  async #recordBackup(
    index: BackupIndex,
    volumes: readonly (Loaded & Place)[],
    firstName: string | undefined,
  ): Promise<void> {
    const volumeCount = volumes.length;
    const volumeEntries = volumeCount > 1 ? volumeEntriesOf(index) : undefined;
    const entries = await storeEntries(this.#catalogue, index.entries);
    const tree = await storeTree(this.#catalogue, index.tree);
    for (const [at, { id, otherName, medium, file, start, notes }] of volumes.entries()) {
      const volume = at + 1;
      const fingerprint = volumeFingerprint(index.id, volume);
      // The entries are kept where a listing finds them: with the end of the archive.
      const hasEntries = volume === index.volumes.length;
      const backup = {
        ...identityOf(index),
        volume,
        base: index.incremental?.base.id,
        ...(hasEntries && { volumeCount, volumeEntries }),
      };
      const archive = {
        // A later volume starts with its label.
        ...{
          number: volume > 1 ? file + 1 : file,
          title: titleOfBackup(backup),
          fingerprint,
          backup,
        },
        ...(hasEntries ? { ...entries, tree } : { pages: [], fileCount: 0 }),
      };
      const nameOnTape = volume > 1 ? notes?.cartridgeName : firstName;
      // A start that could not be read, as for want of its key, is taken to be the one that is known.
      const isUnread = id && file > 0 && !start;
      const known = isUnread
        ? (await this.#catalogue.cartridges()).find((it) => it.id === id)
        : undefined;
      const cartridge = {
        id,
        start: start ?? known?.start ?? fingerprint,
        nameOnTape: nameOnTape ?? known?.nameOnTape,
        otherName,
        medium,
      };
      await this.#catalogue.record({ ...cartridge, from: file, archives: [archive] });
    }
  }

  async #namingSets(confirmation: Confirmation, { files }: Loss): Promise<Confirmation> {
    const sets = new VolumeSets(await this.#catalogue.cartridges());
    const lost = new Set(files.map(({ fingerprint }) => fingerprint));
    const sentences = new Set([confirmation.message]);
    for (const { archive } of sets.archives) {
      const { backup, fingerprint } = archive;
      if (!backup || !lost.has(fingerprint)) continue;
      const others = sets.volumesOf(backup.id).filter((it) => !lost.has(it.archive.fingerprint));
      if (others.length === 0) continue;
      const names = others.map(({ cartridge }) => `"${cartridge.name}"`).join(', ');
      sentences.add(
        `This cartridge is volume ${backup.volume} of a set, with ${names}: ` +
          `${describeBackup(backup)} will no longer be whole.`,
      );
    }
    const lostIds = sets.archives.flatMap(({ archive }) =>
      lost.has(archive.fingerprint) ? (archive.backup?.id ?? []) : [],
    );
    const dependents = sets.dependentsOf(lostIds);
    if (dependents.length > 0) sentences.add(describeDependents(dependents));
    return { ...confirmation, message: [...sentences].join(' ') };
  }

  /** Asks only for information, which a drive gives during a job too. */
  async #loaded(): Promise<Loaded> {
    const { trustsChip = true, cartridgeName } = this.#options;
    const drive = this.#drive;
    const none = (): undefined => undefined;
    const types = await drive.getMediaTypes().catch(none);
    const data = trustsChip ? await drive.query('device-error-data').catch(none) : undefined;
    return {
      id: chipIdOf(data?.cartridge, drive),
      otherName: (await cartridgeName?.()) || data?.cartridge?.barcode || undefined,
      medium: types?.mounted?.name ?? '',
    };
  }

  async #quietly<T>(work: () => Promise<T>): Promise<T | undefined> {
    try {
      return await work();
    } catch (error) {
      this.#failure = `The catalogue is not up to date. ${messageOf(error)}`;
      this.#options.onFailure?.(this.#failure);
      return undefined;
    }
  }
}
