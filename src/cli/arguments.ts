// Parsers for option values. Commander turns what they throw into a usage error.
import { InvalidArgumentError } from 'commander';

const SIZE = /^(\d+(?:\.\d+)?)\s*(?:([kmgt])(ib|b)?)?$/i;

export function wholeNumber(text: string): number {
  if (/^\d+$/.test(text) && Number.isSafeInteger(Number(text))) return Number(text);
  throw new InvalidArgumentError('Give a whole number, 0 or more.');
}

export function portNumber(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= 0xffff) return Number(text);
  throw new InvalidArgumentError('Give a port from 1 to 65535, or 0 for any that is free.');
}

/** As `dd` reads sizes: `64k` and `64KiB` are 65,536 bytes, and `64kB` is 64,000. */
export function byteCount(text: string): number {
  const [, digits, prefix, suffix] = SIZE.exec(text.toLowerCase()) ?? [];
  const power = prefix ? 'kmgt'.indexOf(prefix) + 1 : 0;
  const bytes = Number(digits) * (suffix === 'b' ? 1000 : 1024) ** power;
  const rounded = Math.round(bytes);
  if (Number.isSafeInteger(rounded) && rounded > 0 && (prefix || bytes === rounded)) return rounded;
  throw new InvalidArgumentError('Give a number of bytes above 0, such as 65536, 64k or 1M.');
}

export function fileName(text: string): string {
  if (text === '') throw new InvalidArgumentError('The name is empty.');
  return text;
}

/** For an option that may be given several times. */
export function repeated<T>(parse: (text: string) => T): (text: string, earlier?: T[]) => T[] {
  return (text, earlier = []) => [...earlier, parse(text)];
}

export function driveSelector(text: string): string {
  if (/^[\da-f]{1,4}:[\da-f]{1,4}(:.+)?$/i.test(text)) return text;
  throw new InvalidArgumentError('Give the id that `webusb-tape drives` shows, such as 03f0:0125.');
}
