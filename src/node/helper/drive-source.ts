import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import type { ScsiTransport } from '../../core/transport.js';
import type { HelperDrive, UnreachableDrive } from '../../remote/protocol.js';

export interface SourceListing {
  readonly drives: readonly Omit<HelperDrive, 'inUse'>[];
  readonly unreachable: readonly UnreachableDrive[];
}

/** Where a helper's drives come from. */
export interface DriveSource {
  /** Must send nothing to a drive that is open. */
  list(): Promise<SourceListing>;
  /** Takes the drive until the transport is closed. */
  open(id: string): Promise<ScsiTransport>;
  /** Calls the listener when the list may have changed. Returns a function that stops that. */
  watch?(listener: () => void): () => void;
}

export function noSuchDrive(): TapeError {
  return new TapeError(TapeStatus.NO_SUCH_DEVICE, 'That drive is not attached.');
}

/** Offers the drives of several sources, whose ids must differ. */
export function combineDrives(...sources: DriveSource[]): DriveSource {
  return {
    async list() {
      const listings = await Promise.all(sources.map((source) => source.list()));
      return {
        drives: listings.flatMap((listing) => listing.drives),
        unreachable: listings.flatMap((listing) => listing.unreachable),
      };
    },
    async open(id) {
      for (const source of sources) {
        const { drives } = await source.list();
        if (drives.some((drive) => drive.id === id)) return source.open(id);
      }
      throw noSuchDrive();
    },
    watch(listener) {
      const stops = sources.map((source) => source.watch?.(listener));
      return () => stops.forEach((stop) => stop?.());
    },
  };
}
