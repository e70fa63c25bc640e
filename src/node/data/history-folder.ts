import { readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { HistoryStorage } from '../../application/job-history.js';
import { isActive, type JobRecord } from '../../application/job-record.js';
import { hasStatus } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { dataFolder, lockFile, namesIn, writeWhole } from './data-folder.js';

export const defaultHistoryFolder = (): string => join(dataFolder(), 'history');

/** A file for each job. A running job holds a lock, which the system frees if its program dies. */
export class HistoryFolder implements HistoryStorage {
  readonly #folder: string;
  /** The records of jobs that have ended never change, so each is read once. */
  readonly #ended = new Map<string, JobRecord>();
  readonly #unlocks = new Map<string, () => Promise<void>>();

  constructor(folder: string) {
    this.#folder = folder;
  }

  async load(): Promise<JobRecord[]> {
    const records: JobRecord[] = [];
    for (const name of await namesIn(this.#folder)) {
      if (!/^\w+\.json$/.test(name)) continue;
      const record = this.#ended.get(name) ?? (await this.#read(name));
      if (record) records.push(record);
      if (record && !isActive(record)) this.#ended.set(name, record);
    }
    return records;
  }

  async save(record: JobRecord): Promise<void> {
    const { id } = record;
    if (isActive(record) && !this.#unlocks.has(id)) this.#unlocks.set(id, await this.#lock(id));
    await writeWhole(join(this.#folder, `${id}.json`), `${JSON.stringify(record)}\n`);
    if (isActive(record)) return;
    await this.#unlocks.get(id)?.();
    this.#unlocks.delete(id);
  }

  delete(id: string): Promise<void> {
    this.#ended.delete(`${id}.json`);
    return rm(join(this.#folder, `${id}.json`), { force: true });
  }

  async isRunningElsewhere({ id }: JobRecord): Promise<boolean> {
    try {
      const unlock = await this.#lock(id);
      await unlock();
      return false;
    } catch (error) {
      if (hasStatus(error, TapeStatus.DEVICE_BUSY)) return true;
      throw error;
    }
  }

  /** One damaged record must not cost the rest. */
  async #read(name: string): Promise<JobRecord | undefined> {
    const record = await readFile(join(this.#folder, name), 'utf8')
      .then((text) => JSON.parse(text) as Partial<JobRecord> | null)
      .catch(() => undefined);
    const isWhole = record?.description && record.state && record.startedAt;
    return isWhole && `${record.id}.json` === name ? (record as JobRecord) : undefined;
  }

  async #lock(id: string): Promise<() => Promise<void>> {
    const path = join(this.#folder, `${id}.lock`);
    const unlock = await lockFile(path);
    return () => {
      unlock();
      return rm(path, { force: true });
    };
  }
}
