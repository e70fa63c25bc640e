import { existsSync, realpathSync } from 'node:fs';
import { type CartridgeOptions, VirtualCartridge } from '../../virtual/cartridge/cartridge.js';
import { resolveProfile } from '../../virtual/profiles.js';
import { type VirtualDriveOptions, VirtualTapeDrive } from '../../virtual/virtual-tape-drive.js';
import { FileStorage } from './file-storage.js';
import { belongsToImage } from './side-files.js';

export interface ImageFileOptions extends CartridgeOptions {
  /** Makes a blank image if there is none. */
  readonly create?: boolean | undefined;
}

export type FileDriveOptions = ImageFileOptions & Omit<VirtualDriveOptions, 'cartridge' | 'state'>;

/** A virtual drive whose cartridge is an image file, which it keeps locked until `dispose`. */
export interface FileTapeDrive extends VirtualTapeDrive {
  /** The loaded image's real path. */
  readonly path: string;
  /** Changes the cartridge. A new image gets the capacity of the last. If it fails, nothing changes. */
  loadImage(path: string, options?: ImageFileOptions): Promise<void>;
  /** Whether a real path is that of an image which this drive has had, or of a file kept beside it. */
  ownsFile(path: string): boolean;
  /** Puts the buffer on disk, saves the position and unlocks the image. The drive is then gone. */
  dispose(): Promise<void>;
}

/**
 * Opens a SIMH or AWS image in a virtual drive. A named profile, the capacity, the position and the
 * settings are kept for the next run. An AWS, read-only or damaged image is write-protected.
 */
export async function openVirtualDrive(
  path: string,
  options: FileDriveOptions = {},
): Promise<FileTapeDrive> {
  resolveProfile(options.profile);
  const storage = await openStorage(path, options);
  const { profile = storage.remembered.profile } = options;
  const sameDrive = profile === storage.remembered.profile || typeof profile === 'object';
  const state = sameDrive ? storage.remembered.drive : undefined;
  if (typeof profile === 'string') storage.remembered = { ...storage.remembered, profile };
  const cartridge = cartridgeOf(storage, options);
  const bridge = { directTransfers: true, ...options.bridge };
  return new FileDrive(storage, { ...options, profile, bridge, cartridge, state });
}

async function openStorage(path: string, options: ImageFileOptions): Promise<FileStorage> {
  const { create = false, writeProtected = false } = options;
  const storage = await FileStorage.open(path, create, writeProtected);
  const { capacity = storage.remembered.capacity } = options;
  storage.remembered = { ...storage.remembered, capacity };
  return storage;
}

function cartridgeOf(storage: FileStorage, options: CartridgeOptions): VirtualCartridge {
  const { capacity, partitionSizes } = storage.remembered;
  const writeProtected = options.writeProtected || storage.partitions.some((it) => !it.writable);
  const cartridge = new VirtualCartridge(storage, { ...options, capacity, writeProtected });
  if (partitionSizes?.length === storage.partitions.length) {
    cartridge.partitionSizes = partitionSizes;
  }
  return cartridge;
}

class FileDrive extends VirtualTapeDrive implements FileTapeDrive {
  #storage: FileStorage;
  readonly #images = new Set<string>();

  constructor(storage: FileStorage, options: VirtualDriveOptions) {
    super(options);
    this.#storage = storage;
    this.#images.add(storage.path);
  }

  get path(): string {
    return this.#storage.path;
  }

  async loadImage(path: string, options: ImageFileOptions = {}): Promise<void> {
    const previous = this.#storage;
    if (isSameFile(path, previous.path)) return this.insert(cartridgeOf(previous, options));
    const next = await openStorage(path, options);
    const { profile, capacity } = previous.remembered;
    const isBlank = next.partitions.every(({ index }) => index.count === 0);
    next.remembered = {
      ...next.remembered,
      profile,
      capacity: next.remembered.capacity ?? (isBlank ? capacity : undefined),
    };
    try {
      await flush(previous);
    } catch (error) {
      await next.close();
      throw error;
    }
    this.#storage = next;
    this.#images.add(next.path);
    this.insert(cartridgeOf(next, options));
    previous.save();
    await previous.close();
  }

  ownsFile(path: string): boolean {
    return [...this.#images].some((image) => belongsToImage(image, path));
  }

  override async close(): Promise<void> {
    await super.close();
    this.#save();
  }

  async dispose(): Promise<void> {
    try {
      await flush(this.#storage);
      this.#save();
    } finally {
      this.eject();
      this.unplug();
      await this.#storage.close();
    }
  }

  #save(): void {
    this.#storage.save(this.cartridge?.storage === this.#storage ? this.saveState() : undefined);
  }
}

async function flush(storage: FileStorage): Promise<void> {
  for (const partition of storage.partitions) await partition.flush();
}

function isSameFile(path: string, realPath: string): boolean {
  return existsSync(path) && realpathSync(path) === realPath;
}
