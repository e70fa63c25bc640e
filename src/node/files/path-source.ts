import type { BackupOrigin, OriginRoot } from '../../formats/backup/origin.js';
import type { BackupSource } from '../../jobs/backup/source.js';
import type { Problem } from '../../jobs/job.js';
import { plainPath } from './confined-path.js';
import { FileFilter, type FilterOptions } from './file-filter.js';
import { readAhead } from './read-ahead.js';
import { findRoots } from './roots.js';
import { Scanner } from './scanner.js';
import { SourceEntries } from './source-entries.js';
import { Stamps } from './stamps.js';
import { survey } from './survey.js';
import { loadSystemCalls } from './system-calls.js';
import { withoutUnchanged } from './unchanged-files.js';
import { placesOf, type Root, type Step, walk, type Walked } from './walk.js';

export interface PathSourceOptions extends FilterOptions {
  /**
   * More paths, as from a list. These keep their folders: all of a relative path, and of the others
   * what lies below the folder that holds them all. One that is missing is reported, and left out.
   */
  readonly listedPaths?: readonly string[] | undefined;
}

type Report = (problem: Problem) => void;

/** Files and folders on this computer, for `backup`. `a/b` is stored under `b`. */
export function pathSource(
  paths: readonly string[],
  options: PathSourceOptions = {},
): BackupSource {
  const filter = new FileFilter(options);
  const walkAll = (report: Report): Generator<Step, void> =>
    walk(findRoots(paths, report, options.listedPaths), filter, report);
  let loading: Promise<Scanner> | undefined;
  const loadScanner = (): Promise<Scanner> =>
    (loading ??= loadSystemCalls().then((calls) => new Scanner(calls)));
  return {
    origin: () =>
      originOf(
        findRoots(paths, () => {}, options.listedPaths),
        options,
      ),
    prepare: () => void loadScanner().then((scanner) => scanner.prepare()),
    survey: async (context) =>
      survey(
        walkAll(() => {}),
        await loadScanner(),
        context,
      ),
    async *entries(report, { isDryRun = false, unchanged } = {}) {
      const stamps = Stamps.start();
      const scanner = await loadScanner();
      const walked = unchanged
        ? await withoutUnchanged(walkAll(report), scanner, unchanged)
        : walkAll(report);
      const entries = new SourceEntries(scanner.calls, report, await stamps);
      for await (const batch of isDryRun ? [eachPlace(walked)] : readAhead(walked, scanner)) {
        for (const place of batch) {
          const entry = entries.entryFor(place);
          if (entry) yield entry;
        }
      }
      entries.losses.report(report);
    },
  };
}

function originOf(roots: readonly Root[], options: FilterOptions): BackupOrigin {
  const { excludeCaches, oneFileSystem } = options;
  const stored = roots.map(({ path, disk, typed, parent, only }): OriginRoot => {
    if (parent !== undefined) return { path: '', disk: plainPath(parent), typed: '/' };
    return { path, disk: plainPath(disk), typed, ...(only && { isPartial: true }) };
  });
  return {
    roots: [...new Map(stored.map((root) => [root.path, root])).values()],
    exclude: [options.exclude ?? []].flat().filter((rule) => typeof rule === 'string'),
    excludeCaches,
    oneFileSystem,
  };
}

function* eachPlace(walked: Iterable<Step>): Generator<Walked, void> {
  for (const step of walked) yield* placesOf(step);
}
