import type { TapeDrive } from '../../drive/tape-drive.js';
import { Pacer } from '../pacer.js';
import { noSuchFile, requireFileNumber, TapeFile, UNCLOSED } from '../reading/tape-file.js';
import { Reporter } from '../reporter.js';
import type { ByteSink, ReadTapeFileOptions, ReadTapeFileReport } from './types.js';

/** Gives one tape file to `sink` just as it is, whatever its format and its blocks. */
export async function readTapeFile(
  drive: TapeDrive,
  sink: ByteSink,
  options: ReadTapeFileOptions,
): Promise<ReadTapeFileReport> {
  const { file: number, signal } = options;
  requireFileNumber(number);
  const reporter = new Reporter(options);
  return drive.exclusive(
    async (tape) => {
      reporter.progress({ phase: 'positioning', file: number });
      const file = await TapeFile.open(tape, number, signal);
      if (!file) throw noSuchFile(number);
      const pacer = new Pacer(signal);
      let bytes = 0;
      let blocks = 0;
      for await (const block of file.blocks()) {
        await sink(block);
        bytes += block.length;
        blocks++;
        reporter.progress({ phase: 'reading', file: number, bytes });
        if (pacer.due) await pacer.pause();
      }
      reporter.progress({ phase: 'reading', file: number, bytes }, true);
      if (file.ending === 'end-of-data') reporter.problem(UNCLOSED);
      return { ...reporter.report(), file: number, bytes, blocks };
    },
    { signal },
  );
}
