// What the catalogue tells incremental backups and their restores.
import { sha256 } from '@noble/hashes/sha2.js';
import { bytesToHex } from '@noble/hashes/utils.js';
import { plural } from '../../core/text.js';
import { describeBackup } from '../../formats/backup/identity.js';
import { pathsOf } from '../../formats/backup/origin.js';
import { type BackupTree, treeMembers, TreeReader } from '../../formats/backup/tree.js';
import type { BackupHistory } from '../../jobs/incremental/history.js';
import type { Place } from '../../jobs/placement/place.js';
import type { CatalogueService } from './catalogue.js';
import type { Sighting, StoredTree } from './records.js';
import { hasFailed, type Placed, VolumeSets } from './volume-sets.js';

const MOST_NAMED = 10;

/** The pages that were read from a catalogue. One that a new tree has too is not stored again. */
const pageIds = new WeakMap<Uint8Array, string>();

const hashOf = (paths: string): string => bytesToHex(sha256(new TextEncoder().encode(paths)));

/** The last one first. */
function withTrees(sets: VolumeSets, hash: string): Placed[] {
  return sets.archives
    .filter(({ archive }) => archive.tree?.paths === hash)
    .sort((a, b) => b.archive.tree!.serial - a.archive.tree!.serial);
}

export async function storeTree(
  catalogue: CatalogueService,
  tree: BackupTree | undefined,
): Promise<StoredTree | undefined> {
  if (!tree) return undefined;
  const paths = hashOf(pathsOf(tree.origin));
  const earlier = withTrees(new VolumeSets(await catalogue.cartridges()), paths);
  const present = new Set(earlier.flatMap(({ archive }) => archive.tree!.pages));
  const pages: string[] = [];
  for (const [, bytes] of treeMembers(tree)) {
    const id = pageIds.get(bytes);
    pages.push(id && present.has(id) ? id : await catalogue.addTreePage(bytes));
  }
  return { paths, serial: (earlier[0]?.archive.tree!.serial ?? 0) + 1, pages };
}

/** `isGone` is true for what the catalogue has, but the loaded cartridge shows to be lost. */
export async function historyOf(
  catalogue: CatalogueService,
  isGone: (placed: Placed) => boolean,
): Promise<BackupHistory> {
  const sets = new VolumeSets(await catalogue.cartridges());
  const isBad = (id: string): boolean =>
    sets.volumesOf(id).some((it) => isGone(it) || hasFailed(it.archive));
  const isBroken: BackupHistory['isBroken'] = (chain) => {
    // Of a chain that was written elsewhere, a catalogue cannot say that a part is missing.
    const isKnown = sets.volumesOf(chain.at(-1)!.id).length > 0;
    return chain.some(({ id }) => isBad(id) || (isKnown && !sets.wholeBackup(id)));
  };
  return {
    isBroken,
    cartridgeOf: (id, volume) =>
      sets.volumesOf(id).find(({ archive }) => archive.backup!.volume === volume)?.cartridge.name,
    async treeOf(id) {
      const { tree, backup } = sets.volumesOf(id).find((it) => it.archive.tree)?.archive ?? {};
      if (!tree || backup!.volume !== backup!.volumeCount) return undefined;
      return readTree(catalogue, id, tree).catch(() => undefined);
    },
    async lastTree(paths) {
      for (const { archive } of withTrees(sets, hashOf(paths))) {
        // A full backup was meant to end the need for earlier ones, whose cartridges may be used again.
        if (!archive.backup!.base && hasFailed(archive)) break;
        // The cartridge may still have what cannot be read here.
        const tree = await readTree(catalogue, archive.backup!.id, archive.tree!).catch(() => {});
        if (tree && !isBroken(tree.chain)) return tree;
      }
      return undefined;
    },
  };
}

async function readTree(
  catalogue: CatalogueService,
  id: string,
  { pages }: StoredTree,
): Promise<BackupTree> {
  const members: Uint8Array[] = [];
  for (const page of pages) {
    const bytes = await catalogue.readTreePage(page);
    pageIds.set(bytes, page);
    members.push(bytes);
  }
  return TreeReader.of(id, members);
}

/**
 * Whether it is recorded for the cartridge that a job is about to write on, and is not there: another
 * program has erased it, or its image was made anew. Names may be shared, but a full backup is safe.
 */
export function isWrittenOver(
  { cartridge, archive }: Placed,
  place: (Pick<Sighting, 'id' | 'otherName'> & Place) | undefined,
): boolean {
  if (!place) return false;
  if (place.start && place.start === cartridge.start) return archive.number >= place.file;
  return place.id ? place.id === cartridge.id : place.otherName === cartridge.name;
}

export function describeDependents(dependents: readonly Placed[]): string {
  const names = dependents
    .slice(0, MOST_NAMED)
    .map(({ archive, cartridge }) => `${describeBackup(archive.backup!)}, on "${cartridge.name}"`);
  if (dependents.length > MOST_NAMED) names.push(`${dependents.length - MOST_NAMED} more`);
  const count = plural(dependents.length, 'incremental backup');
  return `It will also break ${count} that cannot be restored in full without it: ${names.join('; ')}.`;
}
