import type { BackupIndex } from '../../formats/backup/backup-index.js';
import { type CartridgeTable, fitted } from '../../formats/backup/cartridge-table.js';
import { indexAddressOf } from '../../formats/backup/cartridge-table.js';
import { identityOf } from '../../formats/backup/identity.js';
import type { Place } from '../placement/place.js';
import { volumeFingerprint } from '../reading/fingerprint.js';

type IndexPlace = Pick<CartridgeTable, 'file' | 'address' | 'volume' | 'name' | 'encrypted'>;

/** The table for an index that is about to be written. `place` is the backup's on that cartridge. */
export function tableFor(
  index: BackupIndex,
  leftOut: number,
  place: Place,
  here: IndexPlace,
): CartridgeTable {
  const { address, start, rows = [] } = place.forTable ?? {};
  const { length, blockSize, entries, incremental } = index;
  const own = {
    ...{ file: place.file, address, ...identityOf(index), length, blockSize },
    ...{ entries: entries.length, leftOut: leftOut || undefined, incremental },
    followsCutOff: place.notes?.followsCutOff || undefined,
  };
  const isWhole = here.volume === 1 && indexAddressOf(own) === here.address;
  return fitted({
    ...here,
    start: place.file === 0 ? volumeFingerprint(index.id, here.volume) : start,
    backups: isWhole ? [...rows, own] : rows,
  });
}
