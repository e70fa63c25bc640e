import { createHash } from 'node:crypto';
import { closeSync, openSync, readFileSync, readSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Catalogue } from '../../application/catalogue/catalogue.js';
import { Fields, PAGE_ID, storedCartridgeIn } from '../../application/catalogue/record-fields.js';
import type { CataloguedCartridge } from '../../application/catalogue/records.js';
import type { CatalogueStorage } from '../../application/catalogue/storage.js';
import { hasStatus, TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { fileError, isMissing, reasonOf } from '../files/system.js';
import { dataFolder, lockFile, namesIn, writeWhole } from './data-folder.js';

const LOCK_PATIENCE_MS = 30_000;
const LOCK_RETRY_MS = 20;
const RECORD_NAME = /^[0-9a-f]{32}\.json$/;

/** The catalogue in a folder, by default this user's. Nothing is made until there is a record. */
export function openCatalogue(folder = join(dataFolder(), 'catalogue')): Catalogue {
  return new Catalogue(new CatalogueFolder(resolve(folder)));
}

class CatalogueFolder implements CatalogueStorage {
  readonly #folder: string;

  constructor(folder: string) {
    this.#folder = folder;
  }

  exclusive<T>(work: () => Promise<T>): Promise<T> {
    return this.#writing(async () => {
      const unlock = await waitForLock(join(this.#folder, 'lock'));
      return work().finally(unlock);
    });
  }

  async cartridges(onDamage: (message: string) => void): Promise<CataloguedCartridge[]> {
    const folder = join(this.#folder, 'cartridges');
    const names = await namesIn(folder).catch((error: unknown) => {
      throw fileError(`The catalogue in "${this.#folder}" cannot be read`, error);
    });
    return names.flatMap((name) => {
      if (!RECORD_NAME.test(name)) return [];
      const path = join(folder, name);
      try {
        return storedCartridgeIn(new Fields(JSON.parse(readFileSync(path, 'utf8'))));
      } catch (error) {
        if (!isMissing(error)) onDamage(`"${path}" cannot be read: ${reasonOf(error)}.`);
        return [];
      }
    });
  }

  save(cartridge: CataloguedCartridge): Promise<void> {
    return writeWhole(this.#recordPath(cartridge.id), `${JSON.stringify(cartridge)}\n`);
  }

  delete(id: string): Promise<void> {
    return rm(this.#recordPath(id), { force: true });
  }

  async pageIds(): Promise<string[]> {
    return (await namesIn(join(this.#folder, 'pages'))).filter((name) => PAGE_ID.test(name));
  }

  savePage(id: string, bytes: Uint8Array): Promise<void> {
    return this.#writing(() => writeWhole(this.#pagePath(id), bytes));
  }

  readPage(id: string, offset: number, into: Uint8Array): void {
    const descriptor = openSync(this.#pagePath(id), 'r');
    try {
      const length = readSync(descriptor, into, 0, into.length, offset);
      if (length < into.length) throw new Error('it is cut off');
    } finally {
      closeSync(descriptor);
    }
  }

  deletePage(id: string): Promise<void> {
    return rm(this.#pagePath(id), { force: true });
  }

  #recordPath(id: string): string {
    const name = createHash('sha256').update(JSON.stringify(id)).digest('hex').slice(0, 32);
    return join(this.#folder, 'cartridges', `${name}.json`);
  }

  #pagePath(id: string): string {
    if (PAGE_ID.test(id)) return join(this.#folder, 'pages', id);
    throw new TapeError(TapeStatus.INVALID_PARAMETER, 'That is not the id of a page.');
  }

  #writing<T>(work: () => Promise<T>): Promise<T> {
    return work().catch((error: unknown) => {
      throw fileError(`The catalogue in "${this.#folder}" cannot be written`, error);
    });
  }
}

async function waitForLock(path: string): Promise<() => void> {
  for (let waited = 0; waited < LOCK_PATIENCE_MS; waited += LOCK_RETRY_MS) {
    try {
      return await lockFile(path);
    } catch (error) {
      if (!hasStatus(error, TapeStatus.DEVICE_BUSY)) throw error;
    }
    await sleep(LOCK_RETRY_MS);
  }
  throw new Error('another program keeps it locked');
}
