import type { Interruption } from '../../class-driver/events.js';
import { TapeError } from '../../core/error.js';
import type { TapeDrive } from '../../drive/tape-drive.js';
import { CartridgeWatch } from './cartridge-watch.js';
import { Contents } from './contents.js';
import { Finder } from './finder.js';
import { JobRunner, type JobContext, type JobResult, type Order } from './job-runner.js';
import type { Outcome } from './job-runner.js';
import { Link } from './link.js';
import { Questions } from './questions.js';
import { Trace } from './trace.js';
import { Views } from './views.js';

const POLL_MS = 1500;

export interface DriveOrder extends Omit<Order, 'work'> {
  work(drive: TapeDrive, context: JobContext): Promise<JobResult>;
}

const stations = new WeakMap<TapeDrive, Station>();
let pageStation: Station | undefined;

/** One drive's state in a page. The elements show it, and give it their orders. */
export class Station {
  readonly changed = (): void => this.views.update();
  readonly views = new Views(this, () => this.#review());
  readonly link: Link;
  readonly finder: Finder;
  readonly cartridge = new CartridgeWatch(
    () => this.#watched,
    () => this.#onStatus(),
  );
  readonly contents = new Contents();
  readonly trace = new Trace(this.changed);
  readonly questions = new Questions(this.changed);
  readonly jobs = new JobRunner(this.questions, this.changed, this.views.emit);
  #followed: TapeDrive | undefined;
  #wasLoaded = false;
  #stopFollowing: (() => void)[] = [];

  static ofPage(): Station {
    return (pageStation ??= new Station());
  }

  static of(drive: TapeDrive): Station {
    return stations.get(drive) ?? new Station(drive);
  }

  constructor(drive?: TapeDrive) {
    this.link = new Link(() => this.#onLink(), drive);
    this.finder = new Finder(this.link, this.changed);
    if (drive) stations.set(drive, this);
  }

  get isReady(): boolean {
    return this.link.state === 'connected' && this.cartridge.status?.state === 'ready';
  }

  /** It can take an order that needs a cartridge. */
  get isIdle(): boolean {
    return this.isReady && !this.jobs.running;
  }

  /** Never rejects: the outcome says how it went. Undefined if it could not start. */
  async run(order: DriveOrder): Promise<Outcome | undefined> {
    const { drive } = this.link;
    if (!drive) return undefined;
    const work = async (context: JobContext): Promise<JobResult> => {
      try {
        await this.cartridge.settled;
        return await order.work(drive, context);
      } catch (error) {
        throw this.link.offer?.explain?.(error) ?? error;
      } finally {
        this.cartridge.doubt();
        await this.cartridge.look();
      }
    };
    const outcome = await this.jobs.run({ ...order, work });
    this.#review();
    return outcome;
  }

  select(file: number): void {
    this.contents.chosen = file;
    this.changed();
    this.views.emit('tape-file-select', { file });
  }

  /** A drive that the embedding page opened is watched while lost too, since only it can reconnect. */
  get #watched(): TapeDrive | undefined {
    const { state, offer, drive } = this.link;
    return state === 'connected' || (state === 'lost' && !offer) ? drive : undefined;
  }

  /** Follows the drive while anything shows it, and frees it once nothing does. */
  #review(): void {
    const isWanted = this.views.count > 0 || this.jobs.running !== undefined;
    this.#follow(isWanted ? this.link.drive : undefined);
    if (isWanted) return;
    const freeing = this.link.offer ? this.link.disconnect() : Promise.resolve();
    void freeing.then(() => this.views.count === 0 && this.finder.stop());
  }

  #follow(drive: TapeDrive | undefined): void {
    if (drive === this.#followed) return;
    for (const stop of this.#stopFollowing.splice(0)) stop();
    this.#followed = drive;
    this.cartridge.clear();
    this.contents.clear();
    this.jobs.show(undefined);
    this.views.emit('tape-drive-change', { drive });
    if (!drive) return;
    stations.set(drive, this);
    const timer = setInterval(() => this.#poll(), POLL_MS);
    this.#stopFollowing = [
      () => clearInterval(timer),
      drive.on('trace', (entry) => {
        if (!this.cartridge.isRoutine(entry)) this.trace.add(entry);
      }),
      drive.on('waiting', (waiting) => {
        if (this.jobs.running) this.jobs.running.waiting = waiting;
      }),
      drive.on('interruption', (interruption) => this.#onInterruption(interruption)),
    ];
    void this.cartridge.look();
  }

  /** A job is left alone, but while it waits for consent a cartridge change must be noticed. */
  #poll(): void {
    const isBusy = this.jobs.running ?? this.link.drive?.busy;
    if (!isBusy || this.questions.current?.kind === 'confirm') this.cartridge.poll();
  }

  #onLink(): void {
    const { state, drive } = this.link;
    if (drive !== this.#followed) {
      this.#follow(drive);
    } else if (state === 'connected') {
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
    if (status && !this.link.offer) this.link.regain();
    const loaded = status?.state === 'ready';
    if (status?.state === 'no-cartridge' || status?.state === 'unloaded') this.contents.clear();
    if (loaded !== this.#wasLoaded) this.views.emit('tape-cartridge-change', { loaded });
    this.#wasLoaded = loaded;
    this.changed();
  }

  #onInterruption({ cause, status, message, sense }: Interruption): void {
    this.cartridge.doubt();
    // A reset may hide a cartridge change, so nothing that was read before is trusted.
    if (cause !== 'deferred-error') this.contents.clear();
    if (cause === 'cartridge-change') this.#wasLoaded = false;
    if (this.jobs.running && this.questions.current?.kind === 'confirm') {
      const withdrawn = `${message} The question no longer applies, so nothing was written or erased.`;
      this.questions.answer(new TapeError(status, withdrawn, { sense }));
    }
    if (cause === 'disconnection') {
      this.link.lose();
      void this.finder.lookAgain();
    }
    this.changed();
  }
}
