import type { Problem } from '../../src/jobs/job.js';
import { folderTarget, type FolderTargetOptions } from '../../src/node/files/index.js';
import { parse } from './tar.js';

/** Hands an archive's entries to a folder target, and gives its problems as `kind path`. */
export async function unpack(archive: Uint8Array, folder: string, options?: FolderTargetOptions) {
  const problems: Problem[] = [];
  const target = folderTarget(folder, options);
  await target.begin((problem) => problems.push(problem));
  try {
    for (const entry of parse(archive).entries) {
      if (entry.type === 'file') await target.writeFile!(entry, entry.data);
      else await target.createEntry(entry);
    }
  } finally {
    await target.end();
  }
  return problems.map(({ kind, path }) => `${kind} ${path}`);
}
