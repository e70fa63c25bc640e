import { messageOf, TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { type CartridgeOptions, VirtualCartridge } from '../cartridge/cartridge.js';
import { blank, type CartridgeEntry, type Database, openDatabase } from './database.js';
import { StoredPartition } from './stored-partition.js';
import { lockCartridge } from './tab-lock.js';

/** A cartridge in the browser's storage, which only this tab can use until `close`. */
export interface StoredCartridge extends VirtualCartridge {
  readonly name: string;
  close(): Promise<void>;
}

/** Makes a blank one if the name is new. Its `options` are kept, and later ones go over them. */
export function openStoredCartridge(
  name: string,
  options: CartridgeOptions = {},
): Promise<StoredCartridge> {
  return withStorage(async () => {
    const lock = await lockCartridge(name);
    let database: Database | undefined;
    const release = (): void => {
      database?.close();
      lock.close();
    };
    try {
      database = await openDatabase();
      const cartridge = await load(database, name, options);
      const close = async (): Promise<void> => {
        const flushes = cartridge.storage.partitions.map(async (partition) => partition.flush());
        await withStorage(() => Promise.all(flushes)).finally(release);
      };
      return Object.assign(cartridge, { name, close });
    } catch (error) {
      release();
      throw error;
    }
  });
}

export function listStoredCartridges(): Promise<string[]> {
  return withDatabase((database) => database.getAllKeys('cartridges'));
}

/** Refused while the cartridge is open, in this tab or another. */
export function deleteStoredCartridge(name: string): Promise<void> {
  return withDatabase(async (database) => {
    const lock = await lockCartridge(name);
    await blank(database, name).finally(() => lock.close());
  });
}

async function load(
  database: Database,
  name: string,
  options: CartridgeOptions,
): Promise<VirtualCartridge> {
  const kept = await database.get('cartridges', name);
  const entry: CartridgeEntry = {
    options: { ...kept?.options, ...options },
    partitionCount: kept?.partitionCount ?? 1,
    partitionSizes: kept?.partitionSizes,
  };
  await database.put('cartridges', entry, name);
  const loadAll = (length: number): Promise<StoredPartition[]> =>
    Promise.all(Array.from({ length }, (_, n) => new StoredPartition(database, [name, n]).load()));
  const storage = {
    partitions: await loadAll(entry.partitionCount),
    async repartition(sizes: readonly number[]): Promise<void> {
      const partitionSizes = sizes.length > 1 ? sizes : undefined;
      await blank(database, name, { ...entry, partitionCount: sizes.length, partitionSizes });
      storage.partitions = await loadAll(sizes.length);
    },
  };
  const cartridge = new VirtualCartridge(storage, entry.options);
  cartridge.partitionSizes = entry.partitionSizes;
  return cartridge;
}

function withDatabase<T>(work: (database: Database) => Promise<T>): Promise<T> {
  return withStorage(async () => {
    const database = await openDatabase();
    return work(database).finally(() => database.close());
  });
}

async function withStorage<T>(work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (cause) {
    if (cause instanceof TapeError) throw cause;
    const message = `The browser's storage cannot be used: ${messageOf(cause)}`;
    throw new TapeError(TapeStatus.FILE_ERROR, message, { cause });
  }
}
