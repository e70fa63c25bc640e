// A cartridge that can hold terabytes, because it keeps no file's contents.
import { MemoryCartridge } from '../../../dist/virtual.js';

const TAR_BLOCK = 512;
const text = (bytes, at, length) =>
  Buffer.from(bytes.subarray(at, at + length))
    .toString('latin1')
    .split('\0')[0];

/** Files of this name are hollow: they read back as whatever the reader's buffer held. */
export const isHollow = (path) => path.endsWith('.hollow');

/** Keeps nothing at all, for jobs that only write. */
export function writeOnlyCartridge() {
  const cartridge = new MemoryCartridge();
  const [partition] = cartridge.storage.partitions;
  partition.appendBlocks = (data, length, kind) =>
    partition.index.append(kind, length, data.length / length);
  partition.truncate = (count) => partition.index.truncate(count);
  return cartridge;
}

/**
 * For tar archives, written a block at a time. `members` gets the tape file of each hollow file,
 * and the addresses of its first block and of the one after its last.
 */
export function hollowCartridge() {
  const cartridge = writeOnlyCartridge();
  const [partition] = cartridge.storage.partitions;
  const { index, appendBlocks } = partition;
  const kept = new Map();
  const members = [];
  /** Of the member under way. */
  let left = 0;
  let hollow;

  partition.appendBlocks = (data, length, kind) => {
    const address = index.count;
    const pieces = [];
    let at = 0;
    while (at < length) {
      const isHeader = left === 0;
      // Only zeros follow the last member.
      if (isHeader && data[at] === 0) break;
      const count = isHeader ? TAR_BLOCK : Math.min(left, length - at);
      if (isHeader || !hollow) pieces.push({ at, bytes: data.slice(at, at + count) });
      if (isHeader) {
        const path = text(data, at, 100);
        left = Math.ceil(parseInt(text(data, at + 124, 12), 8) / TAR_BLOCK) * TAR_BLOCK;
        const isFile = text(data, at + 156, 1) === '0';
        hollow = isFile && isHollow(path) && { path, file: index.totals.filemarks, first: address };
        if (hollow) members.push(hollow);
      } else left -= count;
      if (hollow) hollow.end = address + 1;
      at += count;
    }
    if (pieces.length > 0 || at < length) kept.set(address, { pieces, zerosFrom: at });
    else kept.delete(address);
    appendBlocks(data, length, kind);
  };
  partition.read = (address, _count, into) => {
    const { length } = index.runAt(address);
    const block = into?.length >= length ? into.subarray(0, length) : new Uint8Array(length);
    const { pieces = [], zerosFrom = length } = kept.get(address) ?? {};
    for (const { at, bytes } of pieces) block.set(bytes, at);
    return block.fill(0, zerosFrom);
  };
  return { cartridge, index, members };
}
