import { readFileSync } from 'node:fs';
import { decodeName } from '../formats/tar/names.js';

/** The arguments. Node spoils a file name that is not UTF-8, but Linux still has its bytes. */
export function commandLine(): string[] {
  const args = process.argv.slice(2);
  if (process.platform !== 'linux' || !args.some((arg) => arg.includes('\ufffd'))) return args;
  const original = readFileSync('/proc/self/cmdline', 'latin1')
    .split('\0')
    .slice(-args.length - 1);
  return args.map((arg, index) => {
    const bytes = Buffer.from(original[index] ?? '', 'latin1');
    return bytes.toString() === arg ? decodeName(bytes) : arg;
  });
}
