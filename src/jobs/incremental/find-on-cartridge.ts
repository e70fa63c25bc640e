// Finds the last complete backup of the same paths on the loaded cartridge.
import type { TapeSession } from '../../drive/tape-session.js';
import { isKnownIndex } from '../../formats/backup/index-parser.js';
import { pathsOf } from '../../formats/backup/origin.js';
import { type BackupTree, ORIGIN_FILE, TreeReader } from '../../formats/backup/tree.js';
import { isBadInput } from '../../formats/errors.js';
import type { TarEvent } from '../../formats/tar/index.js';
import { measureIndex } from '../reading/tabled-files.js';
import { isBadBlock, TapeFile } from '../reading/tape-file.js';
import { walkByTable } from '../reading/walk.js';
import type { Reporter } from '../reporter.js';
import type { BackupHistory } from './history.js';

export async function findOnCartridge(
  tape: TapeSession,
  paths: string,
  history: BackupHistory | undefined,
  reporter: Reporter,
): Promise<BackupTree | undefined> {
  // By the tape's order, since a clock may have been set back.
  for (const { number, id } of (await indexesOn(tape, reporter)).reverse()) {
    const tree = await readTree(tape, number, id, paths, reporter);
    if (tree && !history?.isBroken(tree.chain)) return tree;
  }
  return undefined;
}

/** Those that follow their archives. Of each, only the file's number is kept, to spare memory. */
async function indexesOn(
  tape: TapeSession,
  reporter: Reporter,
): Promise<{ number: number; id: string }[]> {
  const indexes = [];
  let archive: string | undefined;
  try {
    for await (const { number, content } of walkByTable(tape, reporter)) {
      const section = content.kind === 'section' ? content : undefined;
      if (section?.part === 'index' && section.backup.id === archive) {
        indexes.push({ number, id: archive });
      }
      archive = section?.part === 'archive' ? section.backup.id : undefined;
    }
  } catch (error) {
    if (!isBadBlock(error)) throw error;
  }
  return indexes;
}

/** Undefined if it is of other paths, or has no whole tree here. */
async function readTree(
  tape: TapeSession,
  number: number,
  id: string,
  paths: string,
  { signal }: Reporter,
): Promise<BackupTree | undefined> {
  const reader = new TreeReader();
  let member = '';
  let tree: BackupTree | undefined;
  const take = (event: TarEvent): boolean => {
    if (event.kind === 'entry') member = event.entry.path;
    else if (event.kind === 'data') reader.take(member, event.data);
    else if (event.kind === 'end') tree = reader.finish(id);
    else if (event.kind === 'entry-end') {
      reader.endMember(member);
      return member !== ORIGIN_FILE || pathsOf(reader.origin!) === paths;
    }
    return true;
  };
  try {
    const file = await TapeFile.open(tape, number, signal);
    if (file && isKnownIndex(file.head)) await measureIndex(tape, file, id, take);
  } catch (error) {
    if (!isBadInput(error) && !isBadBlock(error)) throw error;
  }
  return tree;
}
