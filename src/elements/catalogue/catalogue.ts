import { openDB, type DBSchema, type IDBPDatabase } from 'idb';
import { matcherOf } from './matcher.js';
import type { CataloguedArchive, CataloguedEntry, CataloguedTape, TapeRecord } from './records.js';

const DATABASE = 'webusb-tape-catalogue';
const VERSION = 1;
/** Entries are stored in pages, so that no one read or write holds up the main thread. */
const PAGE_ENTRIES = 2000;

interface Schema extends DBSchema {
  tapes: { key: string; value: CataloguedTape & { readonly entryCount: number } };
  pages: { key: [tape: string, page: number]; value: CataloguedArchive };
}

export type StoredTape = Schema['tapes']['value'];

export interface Hit extends CataloguedEntry {
  readonly tape: CataloguedTape;
  readonly archive: Omit<CataloguedArchive, 'entries'>;
}

const pagesOf = (id: string): IDBKeyRange => IDBKeyRange.bound([id, 0], [id, Infinity]);

/** The cartridges seen, in the browser's storage. Fires `change`. */
class Catalogue extends EventTarget {
  #database: Promise<IDBPDatabase<Schema>> | undefined;

  #open(): Promise<IDBPDatabase<Schema>> {
    return (this.#database ??= openDB<Schema>(DATABASE, VERSION, {
      upgrade(database) {
        database.createObjectStore('tapes', { keyPath: 'id' });
        database.createObjectStore('pages');
      },
    }));
  }

  /** The most recently seen first. */
  async tapes(): Promise<StoredTape[]> {
    const tapes = await (await this.#open()).getAll('tapes');
    return tapes.sort((a, b) => b.seenAt.localeCompare(a.seenAt));
  }

  async find(id: string): Promise<StoredTape | undefined> {
    return (await this.#open()).get('tapes', id);
  }

  /** Stores all of them or none. A record older than the stored one is left out. Returns the count. */
  async store(records: readonly TapeRecord[]): Promise<number> {
    const transaction = (await this.#open()).transaction(['tapes', 'pages'], 'readwrite');
    const tapes = transaction.objectStore('tapes');
    const pages = transaction.objectStore('pages');
    let stored = 0;
    const write = async (): Promise<void> => {
      for (const { archives, ...tape } of records) {
        if (((await tapes.get(tape.id))?.seenAt ?? '') > tape.seenAt) continue;
        await pages.delete(pagesOf(tape.id));
        let page = 0;
        let entryCount = 0;
        for (const { entries, ...archive } of archives) {
          entryCount += entries.length;
          for (let at = 0; at === 0 || at < entries.length; at += PAGE_ENTRIES) {
            const part = entries.slice(at, at + PAGE_ENTRIES);
            const slim = part.map(({ path, size }) => ({ path, size }));
            await pages.put({ ...archive, entries: slim }, [tape.id, page++]);
          }
        }
        await tapes.put({ ...tape, entryCount });
        stored++;
      }
    };
    await Promise.all([write(), transaction.done]);
    this.dispatchEvent(new Event('change'));
    return stored;
  }

  async rename(id: string, name: string): Promise<void> {
    const { store, done } = (await this.#open()).transaction('tapes', 'readwrite');
    const tape = await store.get(id);
    await Promise.all([tape && store.put({ ...tape, name }), done]);
    this.dispatchEvent(new Event('change'));
  }

  async forget(id: string): Promise<void> {
    const transaction = (await this.#open()).transaction(['tapes', 'pages'], 'readwrite');
    await Promise.all([
      transaction.objectStore('tapes').delete(id),
      transaction.objectStore('pages').delete(pagesOf(id)),
      transaction.done,
    ]);
    this.dispatchEvent(new Event('change'));
  }

  async *#pages(id: string): AsyncGenerator<CataloguedArchive> {
    const database = await this.#open();
    for (let at = 0, page; (page = await database.get('pages', [id, at])); at++) yield page;
  }

  /** Up to `most` files whose paths match. */
  async search(query: string, most: number, signal: AbortSignal): Promise<Hit[]> {
    const matches = matcherOf(query);
    const hits: Hit[] = [];
    for (const tape of await this.tapes()) {
      for await (const { entries, ...archive } of this.#pages(tape.id)) {
        for (const entry of entries) {
          if (matches(entry.path)) hits.push({ ...entry, tape, archive });
        }
        if (hits.length >= most || signal.aborted) return hits.slice(0, most);
      }
    }
    return hits;
  }

  async *records(): AsyncGenerator<TapeRecord> {
    for (const { id, name, medium, seenAt, complete } of await this.tapes()) {
      const archives: (CataloguedArchive & { entries: CataloguedEntry[] })[] = [];
      for await (const page of this.#pages(id)) {
        const last = archives.at(-1);
        if (last?.number === page.number) last.entries.push(...page.entries);
        else archives.push({ ...page, entries: [...page.entries] });
      }
      yield { id, name, medium, seenAt, complete, archives };
    }
  }
}

export const catalogue = new Catalogue();
