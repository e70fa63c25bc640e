// What starts each partition: VOL1, and the XML label.
import { malformed } from '../errors.js';
import { currentTime } from './times.js';
import { element, group, isTrue, wholeNumber, XML_DECLARATION, XmlReader } from './xml.js';

/** The format that is written. */
export const FORMAT_VERSION = '2.4.0';
export const CREATOR = 'webusb-tape';
export const MIN_BLOCK_SIZE = 4096;

export interface Label {
  readonly version: string;
  readonly uuid: string;
  /** ISO 8601. */
  readonly formatTime: string;
  /** The letter of the partition that this copy is in. */
  readonly partition: string;
  readonly indexPartition: string;
  readonly dataPartition: string;
  readonly blockSize: number;
  readonly compression: boolean;
}

/** Whether `version` is later than `than`, by their first two numbers. */
export function isLaterVersion(version: string, than: string): boolean {
  const rank = (text: string): number => {
    const [major = 0, minor = 0] = text.split('.').map(Number);
    return major * 1000 + minor;
  };
  return rank(version) > rank(than);
}

export function checkedVersion(version: string | undefined): string {
  if (version && /^\d{1,3}\.\d{1,3}(\.\d{1,3})?$/.test(version)) return version;
  throw malformed('It names no format version.');
}

export function newLabel(blockSize: number, compression: boolean): Label {
  // Not randomUUID, which a page on plain HTTP does not have.
  const random = crypto.getRandomValues(new Uint8Array(36));
  const uuid = 'xxxxxxxx-xxxx-4xxx-yxxx-xxxxxxxxxxxx'.replace(/[xy]/g, (kind, at: number) =>
    (kind === 'x' ? random[at]! % 16 : 8 + (random[at]! % 4)).toString(16),
  );
  const letters = { partition: 'a', indexPartition: 'a', dataPartition: 'b' };
  return {
    version: FORMAT_VERSION,
    uuid,
    formatTime: currentTime(),
    ...letters,
    blockSize,
    compression,
  };
}

export const encodeVol1 = (serial: string): Uint8Array =>
  new TextEncoder().encode(`${`${`VOL1${serial.padEnd(6)}L`.padEnd(24)}LTFS`.padEnd(79)}4`);

export function encodeLabel(label: Label): Uint8Array {
  const xml = [
    `${XML_DECLARATION}<ltfslabel version="${label.version}">\n`,
    element('creator', CREATOR),
    element('formattime', label.formatTime),
    element('volumeuuid', label.uuid),
    group('location', element('partition', label.partition)),
    group(
      'partitions',
      element('index', label.indexPartition) + element('data', label.dataPartition),
    ),
    element('blocksize', label.blockSize),
    element('compression', label.compression),
    '</ltfslabel>\n',
  ];
  return new TextEncoder().encode(xml.join(''));
}

export function decodeLabel(block: Uint8Array): Label {
  const texts = new Map<string, string>();
  const path: string[] = [];
  let version: string | undefined;
  const reader = new XmlReader({
    open(name, attributes) {
      if (path.push(name) === 1) version = attributes.version;
    },
    text(text) {
      const key = path.length > 3 ? '' : path.join('/');
      texts.set(key, (texts.get(key) ?? '') + text);
    },
    close: () => path.pop(),
  });
  reader.push(block);
  const field = (name: string): string => {
    const text = texts.get(`ltfslabel/${name}`)?.trim();
    if (text && reader.hasEnded) return text;
    throw malformed(`It has no <${name}>, or is cut off.`);
  };
  const label = {
    uuid: field('volumeuuid').toLowerCase(),
    version: checkedVersion(version),
    formatTime: field('formattime'),
    partition: field('location/partition'),
    indexPartition: field('partitions/index'),
    dataPartition: field('partitions/data'),
    blockSize: wholeNumber(field('blocksize'), 'blocksize'),
    compression: isTrue(field('compression')),
  };
  const { partition, indexPartition, dataPartition, blockSize } = label;
  if ((partition === indexPartition) === (partition === dataPartition)) {
    throw malformed('It does not name two partitions, with its own among them.');
  }
  if (blockSize < MIN_BLOCK_SIZE) throw malformed(`Its block size is under ${MIN_BLOCK_SIZE}.`);
  return label;
}
