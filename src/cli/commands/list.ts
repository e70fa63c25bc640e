import type { Command } from 'commander';
import { formatSize, plural } from '../../core/text.js';
import { describeBackup } from '../../formats/backup/identity.js';
import type { ListedFile, TapeListing } from '../../jobs/list/types.js';
import { volumeFacts } from '../../jobs/ltfs/describe.js';
import { addChoiceFlags, type ArchiveChoice } from '../archive-choice.js';
import { entryPath, repeated } from '../arguments.js';
import type { Context } from '../context.js';
import { entryLine } from '../entry-line.js';
import { problemLine, runJob } from '../run-job.js';
import { encodingFlag } from '../shared-flags.js';

interface ListCommandOptions extends ArchiveChoice {
  readonly brief?: boolean;
  readonly encoding?: string;
}

const SHOWN_BLOCK_SIZES = 4;

export function addListCommand(program: Command, context: Context): void {
  const command = program
    .command('list')
    .description('show each tape file, and the entries of each archive')
    .argument('[PATH...]', 'only these entries, which may have wildcards', repeated(entryPath));
  addChoiceFlags(command, 'all of them')
    .option('--brief', 'leave out the entries, which spares a visit to each backup')
    .addOption(encodingFlag)
    .action((paths: string[], options: ListCommandOptions) => runList(context, paths, options));
}

function blockSummary({ blocks, blockSizes }: ListedFile): string {
  const sizes = blockSizes.slice(0, SHOWN_BLOCK_SIZES).map(({ size }) => String(size));
  if (blockSizes.length > SHOWN_BLOCK_SIZES) sizes.push('...');
  return plural(blocks, 'block') + (blocks > 0 ? ` of ${sizes.join(', ')} bytes` : '');
}

function* fileLines(file: ListedFile, brief: boolean | undefined): Generator<string> {
  const { number, description, format, size, entries, problems } = file;
  const facts = [format, `${formatSize(size)} in ${blockSummary(file)}`];
  const { entryCount = entries.length } = file;
  if (entryCount > 0) facts.push(plural(entryCount, 'entry', 'entries'));
  const { base, unchanged, deleted } = file.backup?.incremental ?? {};
  if (base && file.restorable) {
    facts.push(`${unchanged} unchanged and ${deleted} deleted since the ${describeBackup(base)}`);
  }
  yield `File ${number}: ${description}`;
  yield `  ${facts.join('; ')}`;
  if (file.ltfs) yield `  ${volumeFacts(file.ltfs).join('; ')}`;
  for (const problem of problems) yield `  ! ${problemLine(problem)}`;
  if (!brief && file.preview) yield `  ${'ASCII'.padStart(61)}${'EBCDIC'.padStart(20)}`;
  if (!brief) for (const row of file.preview ?? []) yield `  ${row}`;
  if (!brief) for (const entry of entries) yield entryLine(entry);
}

function* listingLines(listing: TapeListing, brief: boolean | undefined): Generator<string> {
  if (listing.cartridgeName) yield `Cartridge "${listing.cartridgeName}"`;
  const { partition, files, otherPartitions = [] } = listing;
  const partitions = [{ partition, files }, ...otherPartitions];
  for (const each of partitions.sort((a, b) => a.partition! - b.partition!)) {
    if (partition !== undefined) {
      yield `Partition ${each.partition}${each.files.length === 0 ? ': nothing to show' : ''}`;
    }
    for (const file of each.files) yield* fileLines(file, brief);
  }
  if (!listing.complete) yield 'This listing is incomplete: the tape may hold more.';
  else if (partition === undefined && files.length + listing.problems.length === 0)
    yield 'The tape is blank.';
}

async function runList(
  context: Context,
  paths: string[],
  options: ListCommandOptions,
): Promise<void> {
  const { encoding, brief, label, at, generation, partition } = options;
  // Paths are matched with the entries, and JSON always has them.
  const needsEntries = !brief || paths.length > 0 || context.options.json;
  const choice = { label, at, generation, partition };
  const whole = await runJob(context, { type: 'list', encoding, brief: !needsEntries, ...choice });
  const { narrowListing } = await import('../../jobs/list/narrow.js');
  const listing = narrowListing(whole, { ...options, paths });
  const unmatched = listing.problems.slice(whole.problems.length);
  for (const problem of unmatched) context.messages.say(problemLine(problem));
  if (!listing.complete || unmatched.length > 0) context.markIncomplete();
  await context.report(listing, listingLines(listing, brief));
}
