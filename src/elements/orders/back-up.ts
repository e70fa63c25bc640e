import { formatSize, plural } from '../../core/text.js';
import type { BackupOptions } from '../../jobs/backup/types.js';
import { backup } from '../../jobs/index.js';
import { pickedSource } from '../files/picked-source.js';
import type { Pick as Picked } from '../files/picks.js';
import type { Outcome } from '../station/job-runner.js';
import type { DriveOrder, Station } from '../station/station.js';
import { runWriting } from './writing.js';

export function backUp(
  station: Station,
  picks: readonly Picked[],
  options: Pick<BackupOptions, 'label' | 'verify' | 'overwrite' | 'blockSize'>,
): Promise<Outcome | undefined> {
  const order: DriveOrder = {
    job: 'backup',
    title: 'Backing up',
    noun: 'Backup',
    safety: options.overwrite ? '' : 'What the cartridge held before is safe.',
    async work(drive, context) {
      const report = await backup(drive, pickedSource(picks), { ...context, ...options });
      const { label, bytes, volumes, complete, problems, verification } = report;
      const medium = station.link.offer?.virtual ? 'virtual cartridge' : 'cartridge';
      const place = volumes > 1 ? plural(volumes, medium) : `the ${medium}`;
      const check = verification?.complete ? ', and was read back and checked' : '';
      const summary = `“${label}” (${formatSize(bytes)}) is on ${place}${check}.`;
      return { summary, complete, problems };
    },
  };
  return runWriting(station, order, { overwrite: options.overwrite ?? false });
}
