import type { CatalogueService } from '../../application/catalogue/catalogue.js';
import { CatalogueFeeder } from '../../application/catalogue/feeder.js';
import { CartridgeContents } from '../../application/drive-state/cartridge-contents.js';
import { CartridgeWatch } from '../../application/drive-state/cartridge-watch.js';
import { CommandTrace } from '../../application/drive-state/command-trace.js';
import { DriveConnection } from '../../application/drive-state/drive-connection.js';
import type { JobHost, JobWrapper } from '../../application/job-host.js';
import { isActive } from '../../application/job-record.js';
import { JobRunner, type EndedJob, type JobSource } from '../../application/job-runner.js';
import type { JobDescription, JobType, ReportOf } from '../../application/job-types.js';
import type { Interruption } from '../../class-driver/events.js';
import type { TapeDrive } from '../../drive/tape-drive.js';
import type { EncryptionKey } from '../../jobs/encryption/key.js';
import { browserCatalogue } from '../browser/catalogue-storage.js';
import { DriveFinder } from '../browser/drive-finder.js';
import { historyStorage } from '../browser/job-storage.js';
import { keepAwake } from '../browser/keep-awake.js';
import { PageHashing } from '../hashing/page-hashing.js';
import { HelperJobs } from './helper-jobs.js';
import { JobMonitor, outcomeFrom, type EndDetails } from './job-monitor.js';
import { Questions } from './questions.js';
import { Views } from './views.js';

const POLL_MS = 1500;

export interface PageJobOptions
  extends Pick<JobHost, 'files' | 'wrappers'>, Pick<EndDetails, 'downloads' | 'quiet'> {}

/** Runs the jobs of every drive in this page. */
export const pageRunner = new JobRunner(historyStorage);
let hasLoadedHistory = false;
const controllers = new WeakMap<TapeDrive, DriveController>();
let pageController: DriveController | undefined;

/** One drive's state in a page. The elements show it, and start jobs through it. */
export class DriveController {
  readonly changed = (): void => this.views.update();
  readonly views = new Views(this, () => this.#review());
  readonly connection: DriveConnection;
  readonly finder: DriveFinder;
  readonly cartridge = new CartridgeWatch(
    () => this.#watched,
    () => this.#onStatus(),
  );
  readonly contents = new CartridgeContents();
  readonly trace = new CommandTrace(this.changed);
  readonly questions = new Questions(this.changed);
  readonly jobs = new JobMonitor(this.questions, this.changed, this.views.emit);
  /** The runners whose jobs the history lists. */
  readonly histories = new Set<JobSource>([pageRunner]);
  readonly helperJobs: HelperJobs = new HelperJobs(this);
  #key: EncryptionKey | undefined;
  #followed: TapeDrive | undefined;
  #chosenPaths: readonly string[] | undefined;
  #wasLoaded = false;
  #stopFollowing: (() => void)[] = [];

  static ofPage(): DriveController {
    return (pageController ??= new DriveController());
  }

  static of(drive: TapeDrive): DriveController {
    return controllers.get(drive) ?? new DriveController(drive);
  }

  constructor(drive?: TapeDrive) {
    this.connection = new DriveConnection(() => this.#onConnection(), drive);
    this.finder = new DriveFinder(this.connection, () => {
      this.helperJobs.review();
      this.changed();
    });
    if (drive) controllers.set(drive, this);
  }

  get isReady(): boolean {
    return this.connection.state === 'connected' && this.cartridge.status?.state === 'ready';
  }

  /** It can take a job that needs a cartridge. */
  get isIdle(): boolean {
    return this.isReady && !this.jobs.running;
  }

  /** In the chosen tape file, as picked in the catalogue. */
  get chosenPaths(): readonly string[] | undefined {
    return this.contents.chosen === undefined ? undefined : this.#chosenPaths;
  }

  get catalogue(): CatalogueService {
    const { remote } = this.helperJobs;
    return remote?.offers('catalogue') ? remote.catalogue : browserCatalogue;
  }

  get mayChangeCatalogue(): boolean {
    return this.catalogue === browserCatalogue || !!this.helperJobs.remote?.mayWrite;
  }

  /** Every job runs with it. It is never stored. */
  get key(): EncryptionKey | undefined {
    return this.#key;
  }

  useKey(key: EncryptionKey | undefined): void {
    this.#key = key;
    // What can be read has changed.
    this.contents.clear();
    this.changed();
  }

  feederOf(drive: TapeDrive): CatalogueFeeder | undefined {
    if (!this.mayChangeCatalogue) return undefined;
    const { virtual, route, name } = this.connection.selected ?? {};
    return new CatalogueFeeder(this.catalogue, drive, {
      // Only the virtual cartridges in the browser's storage have serial numbers of their own.
      trustsChip: !virtual || route === 'virtual',
      cartridgeName: () => (route === 'image' ? name : this.helperJobs.loadedImage()),
    });
  }

  /** Runs a job in this page. Never rejects. Undefined if it could not start. */
  async run<Type extends JobType>(
    job: JobDescription<Type> & { readonly type: Type },
    { files, wrappers = [], downloads, quiet }: PageJobOptions = {},
  ): Promise<EndedJob<ReportOf<Type>> | undefined> {
    const { drive, selected } = this.connection;
    if (!drive || this.jobs.running) return undefined;
    const onThisDrive: JobWrapper = async (work, context) => {
      await this.cartridge.settled;
      return work(context).catch((error: unknown) => {
        const remedy = selected?.remedyFor?.(error);
        throw remedy ? Object.assign(error as Error, { remedy }) : error;
      });
    };
    // A listing is recorded only once it is known to be of the cartridge that is loaded.
    const feeding = job.type === 'list' ? undefined : this.feederOf(drive)?.wrapper(job.type);
    const hashing = new PageHashing();
    const { id, ended } = pageRunner.start<Type>(job, {
      drive,
      isVirtual: selected?.virtual,
      key: this.#key,
      files,
      wrappers: [
        onThisDrive,
        this.helperJobs.changesImages,
        ...wrappers,
        ...(feeding ? [feeding] : []),
      ],
      createSha256: hashing.createSha256,
    });
    const letSleep = keepAwake(id);
    const unfollow = this.jobs.follow(pageRunner, (it) => it.id === id && isActive(it));
    const result = await ended;
    unfollow();
    hashing.close();
    // Whoever hears of the end finds the cartridge's facts up to date.
    this.cartridge.doubt();
    await this.cartridge.look();
    letSleep();
    const { record, report, error } = result;
    this.jobs.end(record, {
      error,
      problems: report?.problems,
      downloads: report && downloads,
      quiet,
    });
    this.#review();
    return result;
  }

  select(file: number, paths?: readonly string[]): void {
    this.#chosenPaths = paths;
    this.contents.chosen = file;
    this.changed();
    this.views.emit('tape-file-select', { file });
  }

  /** A drive that the embedding page opened is watched while lost too, since only it can reconnect. */
  get #watched(): TapeDrive | undefined {
    const { state, selected, drive } = this.connection;
    return state === 'connected' || (state === 'lost' && !selected) ? drive : undefined;
  }

  get #isWanted(): boolean {
    return this.views.count > 0 || this.jobs.running !== undefined;
  }

  /** Follows the drive while anything shows it, and frees it once nothing does. */
  #review(): void {
    this.#follow(this.#isWanted ? this.connection.drive : undefined);
    if (this.#isWanted) return void this.#loadHistory();
    const freeing = this.connection.selected ? this.connection.disconnect() : Promise.resolve();
    void freeing.then(() => this.views.count === 0 && this.finder.stop());
  }

  /** Tells of a job that ended with its tab. */
  async #loadHistory(): Promise<void> {
    if (hasLoadedHistory) return;
    hasLoadedHistory = true;
    const interrupted = await pageRunner.history.load();
    const record = interrupted.findLast(({ type }) => type !== 'list');
    if (record && !this.jobs.running && !this.jobs.outcome) this.jobs.show(outcomeFrom(record));
    this.changed();
  }

  #follow(drive: TapeDrive | undefined): void {
    if (drive === this.#followed) return;
    for (const stop of this.#stopFollowing.splice(0)) stop();
    // A result that came while no element was in the page waits for the next one.
    if (this.#followed && this.views.count > 0) this.jobs.show(undefined);
    this.#followed = drive;
    this.cartridge.clear();
    this.contents.clear();
    this.views.emit('tape-drive-change', { drive });
    if (!drive) return;
    controllers.set(drive, this);
    const timer = setInterval(() => this.#poll(), POLL_MS);
    this.#stopFollowing = [
      () => clearInterval(timer),
      drive.on('trace', (entry) => {
        if (!this.cartridge.isRoutine(entry)) this.trace.add(entry);
      }),
      drive.on('interruption', (interruption) => this.#onInterruption(interruption)),
    ];
    void this.cartridge.look();
  }

  /** A job is left alone, but while it waits for consent a cartridge change must be noticed. */
  #poll(): void {
    const isBusy = this.jobs.running ?? this.connection.drive?.busy;
    if (!isBusy || this.jobs.running?.record.question?.kind === 'confirm') this.cartridge.poll();
  }

  #onConnection(): void {
    const { state } = this.connection;
    // To follow a drive that is being freed would drop the result that waits for the next element.
    const drive = this.#isWanted ? this.connection.drive : undefined;
    if (drive !== this.#followed) {
      this.#follow(drive);
    } else if (drive && state === 'connected') {
      void this.cartridge.look();
    }
    if (state === 'lost') {
      this.cartridge.clear();
      this.contents.clear();
    }
    // The last element may have left while it was connecting.
    if (state === 'connected' && this.views.count === 0) this.#review();
    this.changed();
  }

  #onStatus(): void {
    const { status } = this.cartridge;
    if (status && !this.connection.selected) this.connection.regain();
    const loaded = status?.state === 'ready';
    if (status?.state === 'no-cartridge' || status?.state === 'unloaded') this.contents.clear();
    if (loaded !== this.#wasLoaded) this.views.emit('tape-cartridge-change', { loaded });
    this.#wasLoaded = loaded;
    this.changed();
  }

  #onInterruption({ cause }: Interruption): void {
    this.cartridge.doubt();
    // A reset may hide a cartridge change, so nothing that was read before is trusted.
    if (cause !== 'deferred-error') this.contents.clear();
    if (cause === 'cartridge-change') this.#wasLoaded = false;
    if (cause === 'disconnection') {
      this.connection.lose();
      void this.finder.lookAgain();
    }
    this.changed();
  }
}
