import { hasStatus } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { TapeDrive } from '../../drive/tape-drive.js';
import type { Offer } from './offer.js';

export type LinkState = 'none' | 'connecting' | 'connected' | 'lost';

/** The page's hold on one drive, through unplugging and a helper's restart. */
export class Link {
  state: LinkState = 'none';
  /** Kept while lost, because a reconnection must not pass for a first open. */
  drive: TapeDrive | undefined;
  /** Undefined for a drive that the embedding page opened, and so must close. */
  offer: Offer | undefined;
  /** Why the last attempt failed. */
  error: unknown;
  readonly #changed: () => void;

  constructor(changed: () => void, drive?: TapeDrive) {
    this.#changed = changed;
    this.drive = drive;
    if (drive) this.state = 'connected';
  }

  /** Never rejects: see `error`. */
  async connect(offer: Offer): Promise<void> {
    if (this.state === 'connecting') return;
    const returning = this.offer?.key === offer.key ? this.drive : undefined;
    this.error = undefined;
    this.#enter('connecting');
    let device;
    try {
      if (!returning) await this.#close();
      device = await offer.open();
      if (returning) await returning.reconnect(device);
      else this.drive = await TapeDrive.open(device);
      this.offer = offer;
      this.#enter('connected');
    } catch (error) {
      await device?.close().catch(() => {});
      await offer.release?.();
      // Another model may have taken its place, which only a new open can use.
      if (hasStatus(error, TapeStatus.NO_SUCH_DEVICE)) await this.#close();
      this.error = error;
      this.#enter(this.drive ? 'lost' : 'none');
    }
  }

  lose(): void {
    if (this.state === 'connected') this.#enter('lost');
  }

  /** For a drive that the embedding page has reconnected. */
  regain(): void {
    if (this.state === 'lost') this.#enter('connected');
  }

  async disconnect(): Promise<void> {
    this.error = undefined;
    this.#enter('connecting');
    await this.#close();
    this.#enter('none');
  }

  fail(error: unknown): void {
    this.error = error;
    this.#changed();
  }

  async #close(): Promise<void> {
    const { drive, offer } = this;
    this.drive = this.offer = undefined;
    if (offer) await drive?.close().catch((error: unknown) => (this.error = error));
    await offer?.release?.();
  }

  #enter(state: LinkState): void {
    this.state = state;
    this.#changed();
  }
}
