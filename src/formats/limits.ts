// Limits that several formats share. docs/limits.md states them.

export const MAX_NAME_BYTES = 65_536;
/** Names that a reader keeps because their files come later, as all of a dump's do. */
export const MAX_HELD_NAMES = 10_000_000;

/** A long name counts as several, so that a limit on names is one on memory too. */
export function weightOf(name: string): number {
  return 1 + (name.length >> 7);
}

/** Behind an end marker, what an old writer may have left of its buffer: more than any record. */
export const MAX_STALE_BYTES = 131_072;
