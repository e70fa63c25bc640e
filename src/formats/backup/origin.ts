// Where a backup took its files from, as its index keeps it.
import { type Fields, textIn } from './fields.js';

export interface OriginRoot {
  /** In the archive. Empty for the top of a file system, whose entries are stored under no name. */
  readonly path: string;
  /** Absolute. A page does not know it. */
  readonly disk?: string | undefined;
  /** As the user gave it, which patterns may spell too. */
  readonly typed?: string | undefined;
  /** Only some of what it holds was asked for, in a list. */
  readonly isPartial?: boolean | undefined;
}

export interface BackupOrigin {
  readonly roots: readonly OriginRoot[];
  readonly exclude?: readonly string[] | undefined;
  readonly excludeCaches?: boolean | undefined;
  readonly oneFileSystem?: boolean | undefined;
  /** Of the key that it was encrypted with. */
  readonly keyId?: string | undefined;
}

/**
 * The same for two backups of the same paths, in whatever order and with whatever patterns. The key
 * counts too, so that one key restores a whole chain. A list's choice from a folder is not that folder.
 */
export function pathsOf({ roots, keyId }: BackupOrigin): string {
  const names = roots.map(
    ({ path, disk = '', isPartial }) => `${path}\0${disk}${isPartial ? '\0listed' : ''}`,
  );
  return JSON.stringify(names.sort()) + (keyId ?? '');
}

/** A line for each root and each pattern, so that no line grows with their number. */
export function* originLines({ roots, exclude = [], ...flags }: BackupOrigin): Generator<string> {
  const { excludeCaches, oneFileSystem, keyId } = flags;
  yield JSON.stringify({ excludeCaches, oneFileSystem, keyId });
  for (const root of roots) yield JSON.stringify(root);
  for (const pattern of exclude) yield JSON.stringify({ exclude: pattern });
}

export function originIn([flags = {}, ...lines]: readonly Fields[]): BackupOrigin {
  const optional = (line: Fields, name: string): string | undefined =>
    name in line ? textIn(line, name) : undefined;
  const roots = lines.filter((line) => 'path' in line);
  return {
    roots: roots.map((line) => ({
      path: textIn(line, 'path'),
      disk: optional(line, 'disk'),
      typed: optional(line, 'typed'),
      isPartial: line.isPartial === true,
    })),
    exclude: lines.flatMap((line) => optional(line, 'exclude') ?? []),
    excludeCaches: flags.excludeCaches === true,
    oneFileSystem: flags.oneFileSystem === true,
    keyId: optional(flags, 'keyId'),
  };
}
