import { html, nothing, type ReactiveElement, type TemplateResult } from 'lit';
import { live } from 'lit/directives/live.js';
import { formatSize, plural } from '../../core/text.js';
import type { FolderEntry, FolderListing } from '../../remote/protocol.js';
import type { DriveController } from '../controller/drive-controller.js';
import { chooseFiles } from './choose-files.js';
import { icon } from './icons.js';
import { errorNote } from './notes.js';
import { visible } from './text.js';

export type FolderHost = ReactiveElement & { readonly controller: DriveController };

const LIST_STYLE = 'max-height: 16rem; overflow: auto';

/** Browses the folders that the helper offers, within another element. */
export class HelperFolders {
  isOpen = false;
  /** The ticked paths. */
  readonly chosen = new Set<string>();
  /** The paths in a file that the user chose. */
  list: { readonly name: string; readonly paths: readonly string[] } | undefined;
  readonly #host: FolderHost;
  #listing: FolderListing | undefined;
  #error: unknown;

  constructor(host: FolderHost) {
    this.#host = host;
  }

  toggle(isOpen: boolean): void {
    this.isOpen = isOpen;
    this.chosen.clear();
    this.list = undefined;
    if (isOpen) void this.#enter(undefined);
    this.#host.requestUpdate();
  }

  /** The button that opens it, where the helper has folders. */
  opener(label: string): TemplateResult | typeof nothing {
    const { helperJobs, isIdle } = this.#host.controller;
    if (!helperJobs.hasFolders || this.isOpen) return nothing;
    return html`<button type="button" ?disabled=${!isIdle} @click=${() => this.toggle(true)}>
      ${icon('folder')}${label}
    </button>`;
  }

  /** To tick files and folders, or take them from a list. */
  sources(): TemplateResult {
    const onChoose = async ([file]: [File, ...File[]]): Promise<void> => {
      const { linesOfList } = await import('../../formats/list-file.js');
      this.list = { name: file.name, paths: linesOfList(new Uint8Array(await file.arrayBuffer())) };
      this.#host.requestUpdate();
    };
    return html`${this.#list(true)}
      <div>${chooseFiles({ label: 'Take paths from a list', name: 'list', onChoose })}</div>`;
  }

  /** To choose where something goes. `field` labels an input for a new name in the open folder. */
  destination(
    field: string | undefined,
    verb: string,
    start: (folder: string, name: string) => Promise<boolean>,
  ): TemplateResult | typeof nothing {
    const { helperJobs, isIdle } = this.#host.controller;
    if (!this.isOpen || !helperJobs.hasFolders) return nothing;
    const folder = this.#listing?.path;
    const onSubmit = async (event: SubmitEvent): Promise<void> => {
      event.preventDefault();
      const name = new FormData(event.target as HTMLFormElement).get('name') as string | null;
      if (folder && (await start(folder, name?.trim() ?? ''))) this.toggle(false);
    };
    return html`<form class="stack" @submit=${onSubmit}>
      ${this.#list(false)}
      ${field && html`<label class="field">${field} <input name="name" autocomplete="off" /></label>`}
      <div class="row">
        <button class="primary" ?disabled=${!folder || !isIdle}>${verb}</button>
        <button type="button" class="quiet" @click=${() => this.toggle(false)}>Never mind</button>
      </div>
    </form>`;
  }

  async #enter(path: string | undefined): Promise<void> {
    try {
      this.#listing = await this.#host.controller.helperJobs.remote?.call('folders.list', { path });
      this.#error = undefined;
    } catch (error) {
      this.#error = error;
    }
    this.#host.requestUpdate();
  }

  #list(isTicked: boolean): TemplateResult {
    const { path, parent, entries = [], more = 0 } = this.#listing ?? {};
    const shown = entries.filter(
      ({ type }) => type === 'directory' || (isTicked && type === 'file'),
    );
    return html`<div class="stack tight">
      <div class="row">
        <b class="grow clip">${path ? visible(path) : 'Folders on the helper’s computer'}</b>
        <button type="button" class="quiet" ?hidden=${!path} @click=${() => this.#enter(parent)}>
          Up
        </button>
      </div>
      ${this.#error ? errorNote(this.#error) : nothing}
      <ul class="plain" aria-label="On the helper’s computer" .style=${LIST_STYLE}>
        ${shown.map((entry) => this.#row(entry, isTicked))}
        ${more > 0 ? html`<li class="muted">and ${plural(more, 'more', 'more')}</li>` : nothing}
      </ul>
    </div>`;
  }

  #row({ name, path, type, size }: FolderEntry, isTicked: boolean): TemplateResult {
    const tick = (): void => {
      if (!this.chosen.delete(path)) this.chosen.add(path);
      this.#host.requestUpdate();
    };
    return html`<li class="row">
      ${
        isTicked
          ? html`<label class="check grow">
              <input type="checkbox" .checked=${live(this.chosen.has(path))} @change=${tick} />
              ${icon(type === 'file' ? 'file' : 'folder')}<span class="clip">${visible(name)}</span>
            </label>`
          : html`${icon('folder')}<span class="grow clip">${visible(name)}</span>`
      }
      ${
        size === undefined
          ? html`<button
              type="button"
              class="quiet"
              aria-label="Open ${visible(name)}"
              @click=${() => this.#enter(path)}
            >
              Open
            </button>`
          : html`<span class="muted small number">${formatSize(size)}</span>`
      }
    </li>`;
  }
}
