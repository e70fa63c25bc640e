import { existsSync, realpathSync, rmSync } from 'node:fs';
import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { partitionName } from '../../jobs/rescue/record.js';
import type { CartridgeStorage } from '../../virtual/cartridge/cartridge.js';
import { imageFileError } from './file-error.js';
import { FilePartition } from './file-partition.js';
import { ImageFile, type OpenMode } from './image-file.js';
import { lockImage } from './lock.js';
import { readSidecar, type Sidecar, writeSidecar } from './side-files.js';

/** What is remembered about the cartridge and its drive, apart from the files' own state. */
export type Remembered = Pick<Sidecar, 'profile' | 'capacity' | 'partitionSizes' | 'drive'>;

/** A locked image, the files of any further partitions, and the state that is kept beside them. */
export class FileStorage implements CartridgeStorage {
  /** The image's real path. */
  readonly path: string;
  readonly partitions: FilePartition[] = [];
  remembered: Remembered = {};
  readonly #files: ImageFile[];
  #unlock: (() => void) | undefined;

  private constructor(path: string, first: ImageFile) {
    this.path = path;
    this.#files = [first];
  }

  static async open(path: string, create: boolean, readOnly: boolean): Promise<FileStorage> {
    const mode = readOnly ? 'read' : 'write-if-allowed';
    const isNew = !existsSync(path);
    let storage: FileStorage | undefined;
    try {
      if (isNew) checkNewImage(path, create);
      const first = new ImageFile(path, path, isNew && create ? 'new' : mode);
      storage = new FileStorage(realpathSync(path), first);
      await storage.#load(first, mode, isNew);
      return storage;
    } catch (error) {
      await storage?.close();
      throw imageFileError(isNew ? 'make' : 'open', path, error);
    }
  }

  async #load(first: ImageFile, mode: OpenMode, isNew: boolean): Promise<void> {
    this.#unlock = await lockImage(first.name, first.fd);
    // The last owner may have written more while this one was getting the lock.
    first.size = first.stat().size;
    for (let n = 1; existsSync(partitionName(this.path, n)); n++) {
      this.#files.push(
        new ImageFile(partitionName(this.path, n), partitionName(first.name, n), mode),
      );
    }

    const sidecar = isNew ? undefined : readSidecar(this.path);
    const unchanged = String(sidecar?.fingerprints) === String(this.#fingerprints());
    const interrupted =
      sidecar?.inode === first.stat().inode && sidecar.writingFrom.some((from) => from !== null);
    const trusted = unchanged || interrupted ? sidecar : undefined;
    for (const [n, file] of this.#files.entries()) {
      const writingFrom = trusted?.writingFrom[n] ?? undefined;
      const known = writingFrom !== undefined || unchanged;
      this.#add(await FilePartition.open(file, { known, writingFrom }));
    }
    const { profile, capacity, partitionSizes, drive } = trusted ?? {};
    this.remembered = { profile, capacity, partitionSizes, drive: unchanged ? drive : undefined };
  }

  async repartition(sizes: readonly number[]): Promise<void> {
    const [first] = this.partitions;
    this.remembered = { ...this.remembered, partitionSizes: sizes.length > 1 ? sizes : undefined };
    first?.clear();
    while (this.partitions.length > 1) {
      this.partitions.pop();
      await this.#files.pop()?.close();
      rmSync(partitionName(this.path, this.partitions.length));
    }
    while (this.partitions.length < sizes.length) {
      const path = partitionName(this.path, this.partitions.length);
      const file = new ImageFile(path, path, 'new');
      this.#files.push(file);
      this.#add(await FilePartition.open(file, { known: true, writingFrom: undefined }));
    }
    await first?.flush();
  }

  /** Without the drive's state, the next run starts as after a power cut. */
  save(drive?: Remembered['drive']): void {
    if (!this.#unlock || this.partitions[0]?.isPlain) return;
    writeSidecar(this.path, {
      ...this.remembered,
      drive,

      fingerprints: this.#fingerprints(),
      writingFrom: this.partitions.map((partition) => partition.writingFrom ?? null),
      inode: this.#files[0]?.stat().inode ?? '',
    });
  }

  async close(): Promise<void> {
    const unlock = this.#unlock;
    this.#unlock = undefined;
    await Promise.all(this.#files.splice(0).map((file) => file.close())).finally(unlock);
  }

  #add(partition: FilePartition): void {
    partition.onWritingChange = () => this.save();
    this.partitions.push(partition);
  }

  #fingerprints(): string[] {
    return this.#files.map((file) => file.stat().fingerprint);
  }
}

function checkNewImage(path: string, create: boolean): void {
  if (!create) throw new TapeError(TapeStatus.NOT_FOUND, `There is no tape image at ${path}.`);
  if (/\.(aws|het|tpc)$/i.test(path)) {
    throw new TapeError(
      TapeStatus.INVALID_PARAMETER,
      'The virtual drive cannot write AWS, HET or TPC images.',
      {
        remedy: 'Use a name that ends in .tap. The `image` command can copy that to AWS.',
      },
    );
  }
  if (existsSync(partitionName(path, 1))) {
    const message = `${partitionName(path, 1)} is left from an earlier tape of this name.`;
    throw new TapeError(TapeStatus.FILE_ERROR, message, { remedy: 'Move it, or delete it.' });
  }
}
