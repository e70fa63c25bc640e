import { hex } from '../../core/bytes.js';
import { formatSize } from '../../core/text.js';
import type { TapeDrive } from '../../drive/tape-drive.js';
import { confirmer } from '../confirm.js';
import type { Context } from '../context.js';
import { parseMtArguments } from '../mt-arguments.js';
import { runMtVerb } from '../mt-verbs.js';
import { withDrive } from '../open-drive.js';
import { known, table, yesNo } from '../table.js';
import { runStatus } from './status.js';

export async function runMt(
  context: Context,
  word: string,
  texts: readonly string[],
  { yes }: { readonly yes?: boolean },
): Promise<void> {
  const { verb, numbers } = parseMtArguments(word, texts);
  if (verb === 'status') return runStatus(context);
  const options = { signal: context.signal, confirm: confirmer(context, yes) };
  await withDrive(context, (drive) => {
    if (verb === 'tell') return tell(context, drive);
    if (verb === 'densities') return listDensities(context, drive);
    return runMtVerb(drive, verb, numbers, options);
  });
}

async function tell(context: Context, drive: TapeDrive): Promise<void> {
  const position = await drive.getPosition({ type: 'logical' }, { signal: context.signal });
  await context.report(position, [`At block ${position.offset}.`]);
}

async function listDensities(context: Context, drive: TapeDrive): Promise<void> {
  const types = await drive.getMediaTypes({ signal: context.signal });
  const rows = types.supported.map(({ density, name, capacity, writable }) => [
    `0x${hex(density)}`,
    name,
    known(capacity, formatSize),
    known(writable, yesNo),
    density === types.mounted?.density ? 'loaded' : '',
  ]);
  await context.report(
    types,
    rows.length
      ? table([['Code', 'Name', 'Capacity', 'Writable', ''], ...rows])
      : ['The drive does not list its densities.'],
  );
}
