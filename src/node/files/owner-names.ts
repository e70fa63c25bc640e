import { readFileSync } from 'node:fs';

/** Names by id, from `/etc/passwd` or `/etc/group`. Node has no call that looks one up. */
export function readOwnerNames(table: 'passwd' | 'group'): ReadonlyMap<number, string> {
  const names = new Map<number, string>();
  let text: string;
  try {
    text = readFileSync(`/etc/${table}`, 'utf8');
  } catch {
    // The numbers are stored in any case.
    return names;
  }
  for (const [, name, id] of text.matchAll(/^([^#:\n]+):[^:\n]*:(\d+):/gm)) {
    if (!names.has(Number(id))) names.set(Number(id), name!);
  }
  return names;
}
