import { html, type TemplateResult } from 'lit';

interface Choice {
  readonly label: unknown;
  /** Names the hidden input. */
  readonly name: string;
  readonly kind?: 'file' | 'files' | 'folder';
  readonly accept?: string;
  readonly disabled?: boolean;
  readonly onChoose: (files: [File, ...File[]]) => unknown;
}

/** A button that opens the browser's file picker. */
export function chooseFiles({ kind = 'file', ...choice }: Choice): TemplateResult {
  const open = (event: Event): void =>
    ((event.currentTarget as Element).nextElementSibling as HTMLInputElement).click();
  const chosen = (event: Event): void => {
    const input = event.target as HTMLInputElement;
    const files = [...(input.files ?? [])];
    // Else choosing the same file again would fire no event.
    input.value = '';
    if (files.length > 0) choice.onChoose(files as [File, ...File[]]);
  };
  return html`<button type="button" ?disabled=${choice.disabled} @click=${open}>
      ${choice.label}
    </button>
    <input
      type="file"
      hidden
      name=${choice.name}
      accept=${choice.accept ?? ''}
      ?multiple=${kind === 'files'}
      ?webkitdirectory=${kind === 'folder'}
      @change=${chosen}
    />`;
}
