import { UsageError } from './failure.js';
import { table } from './table.js';

/** Each verb's numbers, with those in brackets optional, and what it does. */
export const MT_VERBS = {
  status: ['', 'show the drive, the cartridge and the position'],
  tell: ['', 'show the block address'],
  densities: ['', 'list the densities that the drive has'],
  rewind: ['', 'go to the beginning'],
  eod: ['', 'go to the end of the data'],
  fsf: ['[COUNT]', 'go forward past COUNT filemarks'],
  fsfm: ['[COUNT]', 'go forward, and stop just before filemark COUNT'],
  bsf: ['[COUNT]', 'go back past COUNT filemarks'],
  bsfm: ['[COUNT]', 'go back, and stop just after filemark COUNT'],
  fsr: ['[COUNT]', 'go forward COUNT blocks'],
  bsr: ['[COUNT]', 'go back COUNT blocks'],
  fss: ['[COUNT]', 'go forward past COUNT setmarks'],
  bss: ['[COUNT]', 'go back past COUNT setmarks'],
  asf: ['[FILE]', 'go to the start of tape file FILE'],
  seek: ['ADDRESS', 'go to a block address that tell gave'],
  setpartition: ['[PARTITION]', 'go to the beginning of a partition'],
  partseek: ['PARTITION [ADDRESS]', 'go to a block address in a partition'],
  load: ['', 'load the cartridge'],
  offline: ['', 'rewind and eject'],
  eject: ['', 'the same as offline'],
  retension: ['', 'wind to the end and back'],
  lock: ['', 'disable the eject button'],
  unlock: ['', 'enable the eject button'],
  setblk: ['BYTES', 'set the block size; 0 is variable'],
  setdensity: ['CODE', 'set the density, such as 0x47'],
  compression: ['[0|1]', 'switch compression off or on'],
  weof: ['[COUNT]', 'write filemarks here, and lose what follows'],
  wset: ['[COUNT]', 'write setmarks here, and lose what follows'],
  erase: ['[0|1]', 'erase from here on; 1 is the long form, which takes hours'],
  mkpartition: ['MB', 'format: partition 1 gets MB, or partition 0 if negative; 0 makes one'],
} as const;

export type MtVerb = keyof typeof MT_VERBS;

const ALIASES: Record<string, MtVerb> = { eof: 'weof', rewoffl: 'offline', seod: 'eod' };
const NUMBER = /^-?(0x[\da-f]+|\d+)$/i;

export function mtHelp(): string {
  const rows = Object.entries(MT_VERBS).map(([verb, [usage, does]]) => [
    `  ${verb} ${usage}`,
    does,
  ]);
  return ['', 'Verbs:', ...table(rows)].join('\n');
}

export function parseMtArguments(
  word: string,
  texts: readonly string[],
): { verb: MtVerb; numbers: number[] } {
  const verb = Object.hasOwn(ALIASES, word) ? ALIASES[word]! : (word as MtVerb);
  if (!Object.hasOwn(MT_VERBS, verb)) {
    throw new UsageError(`mt has no verb "${word}". It has: ${Object.keys(MT_VERBS).join(', ')}.`);
  }
  const [usage] = MT_VERBS[verb];
  const slots = usage.split(' ').filter(Boolean);
  const least = slots.filter((slot) => !slot.startsWith('[')).length;
  const numbers = texts.map((text) =>
    NUMBER.test(text) ? Number(text.replace('-', '')) * (text.startsWith('-') ? -1 : 1) : NaN,
  );
  const fits = (number: number): boolean =>
    Number.isSafeInteger(number) &&
    (number >= 0 || verb === 'mkpartition') &&
    (number <= 1 || usage !== '[0|1]');
  if (texts.length < least || texts.length > slots.length || !numbers.every(fits)) {
    throw new UsageError(`Usage: mt ${verb} ${usage}`.trimEnd());
  }
  return { verb, numbers };
}
