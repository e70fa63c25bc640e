// Finds the last complete backup of the same paths on the loaded cartridge.
import type { TapeSession } from '../../drive/tape-session.js';
import { isKnownIndex } from '../../formats/backup/index-parser.js';
import { pathsOf } from '../../formats/backup/origin.js';
import { type BackupTree, TreeReader } from '../../formats/backup/tree.js';
import { isBadInput } from '../../formats/errors.js';
import { TarParser } from '../../formats/tar/index.js';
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
  for (const { file, id } of (await indexesOn(tape, reporter)).reverse()) {
    const tree = await readTree(file, id, paths);
    if (tree && !history?.isBroken(tree.chain)) return tree;
  }
  return undefined;
}

/** Those that follow their archives. Of each, only the file's number is kept, to spare memory. */
async function indexesOn(
  tape: TapeSession,
  reporter: Reporter,
): Promise<{ file: () => Promise<TapeFile | undefined>; id: string }[]> {
  const indexes = [];
  let archive: string | undefined;
  try {
    for await (const { number, content } of walkByTable(tape, reporter)) {
      const section = content.kind === 'section' ? content : undefined;
      if (section?.part === 'index' && section.backup.id === archive) {
        const file = (): Promise<TapeFile | undefined> =>
          TapeFile.open(tape, number, reporter.signal);
        indexes.push({ file, id: archive });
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
  open: () => Promise<TapeFile | undefined>,
  id: string,
  paths: string,
): Promise<BackupTree | undefined> {
  const tar = new TarParser();
  const reader = new TreeReader();
  let member = '';
  try {
    const file = await open();
    if (!file || !isKnownIndex(file.head)) return undefined;
    for await (const block of file.blocks()) {
      tar.push(block);
      for (let event; (event = tar.next());) {
        if (event.kind === 'entry') member = event.entry.path;
        else if (event.kind === 'data') reader.take(member, event.data);
        else if (event.kind === 'end') return reader.finish(id);
        else if (event.kind === 'entry-end') {
          const hadOrigin = reader.origin;
          reader.endMember(member);
          if (!hadOrigin && reader.origin && pathsOf(reader.origin) !== paths) return undefined;
        }
      }
    }
  } catch (error) {
    if (!isBadInput(error) && !isBadBlock(error)) throw error;
  }
  return undefined;
}
