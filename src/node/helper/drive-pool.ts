import { setTimeout as sleep } from 'node:timers/promises';
import { TapeError } from '../../core/error.js';
import { Lock } from '../../core/lock.js';
import { TapeStatus } from '../../core/status.js';
import type { ScsiTransport } from '../../core/transport.js';
import type { HelperAccess, HelperListing } from '../../remote/protocol.js';
import { decodeInquiry, DeviceType, inquiryCdb } from '../../scsi/inquiry.js';
import { STANDARD_INQUIRY_LENGTH } from '../../scsi/inquiry.js';
import { noSuchDrive, type DriveSource } from './drive-source.js';
import { driveClosed, Lease } from './lease.js';

/** How long to wait for a drive to end its last command, which can take hours. */
const GRACE_MS = 5000;
const INQUIRY_TIMEOUT_MS = 60_000;

/** Resolves when the drive is free, or when it is clear that this will take a while. */
export async function freedOrBusy(lease: Lease): Promise<void> {
  const waiting = new AbortController();
  await Promise.race([lease.freed, sleep(GRACE_MS, undefined, { signal: waiting.signal })]);
  waiting.abort();
}

/** A helper's drives, each with one owner at a time (rule 6 in docs/architecture.md). */
export class DrivePool {
  readonly #source: DriveSource;
  readonly #leases = new Map<string, Lease>();
  /** Drives that a client is giving up to a job, so that no other client may slip in. */
  readonly #reserved = new Set<string>();
  readonly #listeners = new Set<() => void>();
  readonly #stopWatching: (() => void) | undefined;
  /** Listing may probe a free drive, so it must not overlap with opening one. */
  readonly #turns = new Lock();
  #closed = false;

  constructor(source: DriveSource) {
    this.#source = source;
    this.#stopWatching = source.watch?.(() => void this.#followSource());
  }

  onChange(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  async list(): Promise<Omit<HelperListing, 'access'>> {
    const { drives, unreachable } = await this.#turns.run(() => this.#source.list());
    return {
      drives: drives.map((drive) => ({
        ...drive,
        inUse: this.#leases.has(drive.id) || this.#reserved.has(drive.id),
      })),
      unreachable,
    };
  }

  async open(id: string, access: HelperAccess): Promise<Lease> {
    // A page that was reloaded asks again while its last connection is still being cleared up.
    const previous = this.#leases.get(id);
    if (previous?.released) await freedOrBusy(previous);
    return this.#turns.run(() => {
      if (this.#reserved.has(id)) throw inUse(undefined);
      return this.#lease(id, access);
    });
  }

  /** Where the client that asks has the drive as `held`, this waits a little for it to let go. */
  async openForJob(id: string, held: Lease | undefined): Promise<Lease> {
    if (!held || this.#reserved.has(id)) return this.open(id, 'write');
    this.#reserved.add(id);
    try {
      await freedOrBusy(held);
      return await this.#turns.run(() => this.#lease(id, 'write'));
    } finally {
      this.#reserved.delete(id);
      this.#announce();
    }
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#stopWatching?.();
    await this.#turns.run(() => Promise.resolve());
    const freeing = [...this.#leases.values()].map(async (lease) => {
      lease.release();
      await freedOrBusy(lease);
      await lease.abandon();
    });
    await Promise.all(freeing);
  }

  async #lease(id: string, access: HelperAccess): Promise<Lease> {
    if (this.#closed) throw driveClosed();
    const holder = this.#leases.get(id);
    if (holder) throw inUse(holder);
    const { drives } = await this.#source.list();
    const drive = drives.find((each) => each.id === id);
    if (!drive) throw noSuchDrive();
    const transport = await this.#source.open(id);
    const lease = new Lease(transport, access, drive);
    try {
      await requireTapeDrive(transport);
    } catch (error) {
      await lease.abandon();
      throw error;
    }
    this.#leases.set(id, lease);
    void lease.freed.then(() => {
      this.#leases.delete(id);
      this.#announce();
    });
    this.#announce();
    return lease;
  }

  /** An unplugged drive loses its owner, so that it can be opened when it is back. */
  async #followSource(): Promise<void> {
    if (this.#leases.size > 0) {
      // Clients that list again are told if listing fails.
      const listing = await this.list().catch(() => undefined);
      for (const [id, lease] of this.#leases) {
        if (listing?.drives.every((drive) => drive.id !== id)) lease.release();
      }
    }
    this.#announce();
  }

  #announce(): void {
    for (const listener of this.#listeners) listener();
  }
}

function inUse(holder: Lease | undefined): TapeError {
  if (!holder || holder.isForJob) {
    return new TapeError(TapeStatus.DEVICE_BUSY, 'The drive is in use by a job in the helper.', {
      remedy: 'Wait for that job to end, or cancel it.',
    });
  }
  return new TapeError(TapeStatus.DEVICE_BUSY, 'The drive is in use.', {
    remedy: holder.released
      ? 'It is ending the last command of a page that was closed. Try again when it has stopped.'
      : 'Disconnect it in the other tab or program, then try again.',
  });
}

/** Whatever a source says, a disk must never be exposed. INQUIRY leaves attentions queued. */
async function requireTapeDrive(transport: ScsiTransport): Promise<void> {
  const { status, data } = await transport.execute({
    cdb: inquiryCdb(),
    dataInLength: STANDARD_INQUIRY_LENGTH,
    timeoutMs: INQUIRY_TIMEOUT_MS,
  });
  if (status !== 'good') {
    throw new TapeError(TapeStatus.IO_DEVICE_ERROR, 'The device would not say what it is.');
  }
  if (decodeInquiry(data).deviceType !== DeviceType.TAPE) {
    throw new TapeError(TapeStatus.NO_SUCH_DEVICE, 'That device is not a tape drive.');
  }
}
