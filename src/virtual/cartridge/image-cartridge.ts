import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';
import { blobSource } from '../../formats/image/source.js';
import { TapeImage } from '../../formats/image/tape-image.js';
import { type CartridgeOptions, type Partition, VirtualCartridge } from './cartridge.js';

export function refuseChange(): never {
  throw new TapeError(TapeStatus.MEDIA_WRITE_PROTECTED, 'The tape image is open only for reading.');
}

export function whyReadOnly({ format, archive }: TapeImage): string | undefined {
  if (format === 'simh') return undefined;
  if (!archive) return `${format === 'aws' ? 'An AWS' : 'A TPC'} image is never written to.`;
  return `The file is no tape image (${archive}), so it is only read. To write, name a new .tap image.`;
}

function readOnlyPartition(image: TapeImage): Partition {
  return {
    index: image.index,
    damage: image.damage?.message,
    whyReadOnly: whyReadOnly(image),
    read: (address, count) => image.read(address, count),
    appendBlocks: refuseChange,
    appendMarks: refuseChange,
    truncate: refuseChange,
    flush: () => undefined,
  };
}

/**
 * A tape image, one for each partition, or an archive file, as a write-protected cartridge. Only
 * its layout is held in memory.
 */
export async function openImageCartridge(
  file: Blob | readonly Blob[],
  options: CartridgeOptions & { readonly signal?: AbortSignal | undefined } = {},
): Promise<VirtualCartridge> {
  const { signal, ...rest } = options;
  const opening = { allowDamage: true, allowPlain: true, signal };
  const images = await Promise.all(
    [file].flat().map((each) => TapeImage.open(blobSource(each), opening)),
  );
  const storage = { partitions: images.map(readOnlyPartition), repartition: refuseChange };
  return new VirtualCartridge(storage, { ...rest, writeProtected: true });
}
