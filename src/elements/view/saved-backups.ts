import { html, nothing, type ReactiveControllerHost, type TemplateResult } from 'lit';
import { plural } from '../../core/text.js';
import { saveBackup, lackingIn, locateSource } from '../actions/saved-backups.js';
import { savedBackups, type SavedBackup } from '../browser/job-storage.js';
import { canChooseFolder } from '../files/download.js';
import { icon } from './icons.js';
import { errorNote, note } from './notes.js';
import { dotted, visible } from './text.js';

/** The list of saved backups, inside the element that runs them. */
export class SavedBackupList {
  #all: readonly SavedBackup[] = [];
  #message: TemplateResult | undefined;
  readonly #host: ReactiveControllerHost;
  readonly #run: (saved: SavedBackup) => Promise<void>;

  /** `run` is also given one whose files the user must choose again, to fill in the form. */
  constructor(host: ReactiveControllerHost, run: (saved: SavedBackup) => Promise<void>) {
    this.#host = host;
    this.#run = run;
    host.addController({ hostConnected: () => void this.#load() });
  }

  add(...backup: Parameters<typeof saveBackup>): Promise<void> {
    return this.#attempt(() => saveBackup(...backup));
  }

  addOfHelper(job: SavedBackup['job']): Promise<void> {
    return this.#attempt(() =>
      savedBackups.put({ job: { ...job, cartridgeName: undefined }, sources: [] }),
    );
  }

  render(canRun: boolean): TemplateResult {
    const item = (saved: SavedBackup): TemplateResult => {
      const label = visible(saved.job.label);
      const { paths, listedPaths } = saved.job;
      const onHelper = listedPaths ? [...paths, plural(listedPaths.length, 'listed path')] : paths;
      const names = saved.sources.map(({ name }) => name).join(', ') || onHelper.join(', ');
      return html`<li class="row">
        <span class="clip">
          <b>${label}</b>
          <span class="muted"
            >${visible(dotted(names, saved.job.keyLabel && `needs the key “${saved.job.keyLabel}”`))}</span
          >
        </span>
        <button
          aria-label="Run again: ${label}"
          ?disabled=${!canRun}
          @click=${() => this.#attempt(() => this.#runAgain(saved))}
        >
          Run again
        </button>
        <button
          class="quiet"
          aria-label="Remove the saved backup ${label}"
          @click=${() => this.#attempt(() => savedBackups.delete(saved.job.label))}
        >
          ${icon('close')}
        </button>
      </li>`;
    };
    const list = html`<div>
      <h3 id="saved">Saved backups</h3>
      <ul class="plain" aria-labelledby="saved">
        ${this.#all.map(item)}
      </ul>
    </div>`;
    return html`${this.#all.length > 0 ? list : nothing}${this.#message}`;
  }

  async #runAgain(before: SavedBackup): Promise<void> {
    const saved = await locateSource(before);
    const lacking = lackingIn(saved).map((name) => `“${visible(name)}”`);
    if (lacking.length > 0) {
      const text = canChooseFolder()
        ? `Press Run again to show this page where ${lacking[0]} is, which it then remembers. Or drop or choose the files below.`
        : `This browser lets no page remember files. Drop or choose ${lacking.join(', ')} below; the rest is filled in.`;
      this.#message = note('accent', html`<p role="status">${text}</p>`);
    }
    await this.#load();
    await this.#run(saved);
  }

  async #attempt(work: () => Promise<unknown>): Promise<void> {
    this.#message = undefined;
    await work().catch((error: unknown) => (this.#message = errorNote(error)));
    await this.#load();
  }

  async #load(): Promise<void> {
    // A browser that keeps nothing has nothing saved, and says so when it is asked to save.
    this.#all = await savedBackups.all().catch(() => []);
    this.#host.requestUpdate();
  }
}
