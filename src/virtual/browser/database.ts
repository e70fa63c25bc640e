import { type DBSchema, type IDBPDatabase, openDB } from 'idb';
import type { Run } from '../../formats/image/object-index.js';
import type { CartridgeOptions } from '../cartridge/cartridge.js';

export interface CartridgeEntry {
  readonly options: CartridgeOptions;
  readonly partitionCount: number;
  readonly partitionSizes: readonly number[] | undefined;
}

export type PartitionKey = [cartridge: string, partition: number];

interface Schema extends DBSchema {
  cartridges: { key: string; value: CartridgeEntry };
  layouts: { key: PartitionKey; value: Pick<Run, 'kind' | 'length' | 'count'>[] };
  /** A partition's blocks, end to end, by offset. A chunk holds until the next one starts. */
  chunks: { key: [...PartitionKey, offset: number]; value: Uint8Array };
}

export type Database = IDBPDatabase<Schema>;

export const DATABASE_NAME = 'webusb-tape-cartridges';

export function openDatabase(): Promise<Database> {
  return openDB<Schema>(DATABASE_NAME, 1, {
    upgrade(database) {
      database.createObjectStore('cartridges');
      database.createObjectStore('layouts');
      database.createObjectStore('chunks');
    },
  });
}

/** Removes a cartridge's contents, and puts `entry` in place of its entry or removes that too. */
export async function blank(
  database: Database,
  name: string,
  entry?: CartridgeEntry,
): Promise<void> {
  const transaction = database.transaction(['cartridges', 'layouts', 'chunks'], 'readwrite');
  const cartridges = transaction.objectStore('cartridges');
  const everything = IDBKeyRange.bound([name], [name, Infinity]);
  await Promise.all([
    entry ? cartridges.put(entry, name) : cartridges.delete(name),
    transaction.objectStore('layouts').delete(everything),
    transaction.objectStore('chunks').delete(everything),
    transaction.done,
  ]);
}
