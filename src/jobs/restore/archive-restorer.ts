import {
  type ArchiveEntry,
  type ArchiveFacts,
  type ArchiveInput,
  isGap,
} from '../../formats/archive.js';
import type { ArchiveType } from '../../formats/readers.js';
import {
  ArchivePass,
  type ArchiveReadOptions,
  type ArchiveVisitor,
} from '../reading/read-archive.js';
import type { Reporter } from '../reporter.js';
import type { BlockSource } from './block-source.js';
import type { Extractor } from './extractor.js';
import type { Selection } from './selection.js';
import type { RestoreOptions } from './types.js';

/** What the reading of a backup and of another program's archive share. */
export class ArchiveRestorer {
  readonly source: BlockSource;
  readonly extractor: Extractor;
  readonly selection: Selection;
  readonly reporter: Reporter;
  readonly options: RestoreOptions;
  /** For progress. */
  file = 0;
  totals: { totalBytes?: number; totalEntries?: number } = {};
  facts: ArchiveFacts = {};
  /** In a chain: false for an entry that a later backup has replaced or deleted. */
  isCurrent: ((entry: ArchiveEntry) => boolean) | undefined;
  #bytesRead = 0;

  constructor(
    source: BlockSource,
    extractor: Extractor,
    selection: Selection,
    reporter: Reporter,
    options: RestoreOptions,
  ) {
    this.source = source;
    this.extractor = extractor;
    this.selection = selection;
    this.reporter = reporter;
    this.options = options;
  }

  /** Hands the entries in what `open` gives to the extractor. */
  async extract(
    type: ArchiveType,
    options: Omit<ArchiveReadOptions, 'signal'>,
    open: (pass: ArchivePass) => ArchiveInput,
  ): Promise<ArchivePass> {
    const pass = new ArchivePass(type, { ...options, signal: this.reporter.signal });
    await pass.read(this.counted(open(pass)), this.#visitor());
    await this.extractor.cutOff();
    this.extractor.losses.report(this.reporter.problem);
    this.facts = pass.facts;
    this.#tell(true);
    return pass;
  }

  /** Runs `read` again for as long as the selection has something left. */
  async readAgain(read: () => Promise<unknown>): Promise<void> {
    while (this.selection.startNextPass()) {
      this.reporter.dropRepeats();
      this.extractor.startNextPass();
      await read();
    }
  }

  #visitor(): ArchiveVisitor {
    const { extractor, isCurrent } = this;
    if (!isCurrent) return extractor;
    return {
      problem: extractor.problem,
      take: (event) =>
        event.kind === 'entry' && !isCurrent(event.entry) ? undefined : extractor.take(event),
    };
  }

  async *counted(input: ArchiveInput): ArchiveInput {
    for await (const item of input) {
      if (!isGap(item)) this.#bytesRead += item.length;
      this.#tell(false);
      yield item;
    }
  }

  #tell(final: boolean): void {
    const { entries, path } = this.extractor;
    const phase = this.source.purpose === 'verify' ? 'verifying' : 'reading';
    const amounts = { bytes: this.#bytesRead, entries, ...this.totals };
    this.reporter.progress({ phase, file: this.file, path, ...amounts }, final);
  }
}
