import { html, type TemplateResult } from 'lit';
import { plural } from '../../core/text.js';
import type { DriveController } from '../controller/drive-controller.js';
import { backupChoiceIn, backupFields } from './backup-options.js';
import { dryRunNames } from './backup-preview.js';
import type { HelperFolders } from './helper-folders.js';
import { icon } from './icons.js';
import type { SavedBackupList } from './saved-backups.js';
import { visible } from './text.js';

/** The form for a backup of the helper's folders, which runs in the helper. */
export function helperBackupForm(
  controller: DriveController,
  folders: HelperFolders,
  saved: SavedBackupList,
  canStart: boolean,
): TemplateResult {
  const paths = [...folders.chosen];
  const { list } = folders;
  const sources = { paths, ...(list?.paths.length && { listedPaths: list.paths }) };
  const count = paths.length + (list?.paths.length ?? 0);
  const chosen = list
    ? [...paths, `${plural(list.paths.length, 'path')} from ${list.name}`]
    : paths;
  const name = (paths[0] ?? list?.name)?.split(/[\\/]/).at(-1)?.slice(0, 60) ?? '';
  const defaultLabel = paths.length > 1 ? `${name} and ${paths.length - 1} more` : name;
  const start = async (event: SubmitEvent): Promise<void> => {
    event.preventDefault();
    const form = new FormData(event.target as HTMLFormElement);
    const job = { ...backupChoiceIn(form, defaultLabel), type: 'backup', ...sources } as const;
    if (form.has('save')) void saved.addOfHelper({ ...job, keyLabel: controller.key?.label });
    if (await controller.helperJobs.start(job)) folders.toggle(false);
  };
  const dryRun = ({ target }: Event): Promise<boolean> => {
    const choice = backupChoiceIn(new FormData((target as HTMLButtonElement).form!), defaultLabel);
    return controller.helperJobs.start({ ...choice, type: 'dry-run', ...sources, eject: false });
  };
  return html`<form class="stack" @submit=${start}>
    ${folders.sources()}
    <p class="muted small" role="status">
      ${chosen.length > 0 ? `Chosen: ${visible(chosen.join(', '))}` : 'Tick what to back up.'}
    </p>
    ${backupFields({ preset: { verify: true }, defaultLabel, cartridgeName: controller.contents.listing?.cartridgeName, canSave: true, isOnHelper: true })}
    <div class="row">
      <button class="primary" ?disabled=${!canStart || count === 0}>
        ${icon('backup')}Back up ${plural(count, 'item')}
      </button>
      <button
        type="button"
        class="quiet"
        ?disabled=${!controller.isIdle || count === 0}
        @click=${dryRun}
      >
        Dry run
      </button>
      <button type="button" class="quiet" @click=${() => folders.toggle(false)}>Never mind</button>
    </div>
    ${dryRunNames(controller.jobs.outcome)}
    <p class="muted small">
      The helper runs this backup, so it goes on if you close this tab. It keeps permissions, owners
      and links.
    </p>
  </form>`;
}
