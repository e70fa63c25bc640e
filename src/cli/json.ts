import { printableJson } from './printable.js';

const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;
const isList = (value: object): value is Iterable<unknown> => Symbol.iterator in value;

/** What is unknown is written as null, so that a reader can rely on the key. */
function flatJson(record: object): string {
  const members = Object.entries(record).map(([key, value]) => [key, (value as unknown) ?? null]);
  return printableJson(Object.fromEntries(members));
}

function* members(value: object): Generator<[string, unknown]> {
  if (isList(value)) for (const item of value) yield ['', item];
  else for (const [key, item] of Object.entries(value)) yield [`${printableJson(key)}: `, item];
}

/** JSON in pieces, so that a long list is never one string. Any iterable is an array. */
export function* jsonPieces(value: unknown, indent = ''): Generator<string> {
  if (!isObject(value) || value instanceof Date) yield printableJson(value);
  else if (isList(value) || Object.values(value).some(isObject)) yield* nested(value, indent);
  else yield flatJson(value);
}

function* nested(value: object, indent: string): Generator<string> {
  const [open, close] = isList(value) ? ['[', ']'] : ['{', '}'];
  let isEmpty = true;
  for (const [name, item] of members(value)) {
    yield `${isEmpty ? open : ','}\n${indent}  ${name}`;
    yield* jsonPieces(item, `${indent}  `);
    isEmpty = false;
  }
  yield isEmpty ? open + close : `\n${indent}${close}`;
}
