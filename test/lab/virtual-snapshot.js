import { crc32 } from 'node:zlib';

/** All that a driver can have done to a virtual drive and its cartridge. */
export function snapshot(device) {
  const { cartridge, position } = device;
  const { loaded, settings } = device.saveState();
  const partitions = cartridge.storage.partitions.map((_, partition) => {
    const blocks = cartridge.records(partition).filter(ArrayBuffer.isView);
    const checksum = blocks.reduce((sum, block) => crc32(block, sum), 0);
    return `${cartridge.layout(partition)} #${checksum}`;
  });
  const { blockLength, compression, density } = settings;
  const at = `${position.partition}:${position.address}`;
  return { partitions, at, loaded, blockLength, compression, density };
}
