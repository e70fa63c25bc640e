import { css, html, LitElement, nothing } from 'lit';
import type { CSSResultGroup, PropertyDeclarations, TemplateResult } from 'lit';
import type { TapeDrive } from '../../drive/tape-drive.js';
import { Station } from '../station/station.js';
import { controls } from '../view/controls.js';
import { theme } from '../view/theme.js';

/**
 * What all the elements share.
 *
 * @fires {CustomEvent} tape-drive-change - A drive was connected or disconnected.
 * @fires {CustomEvent} tape-cartridge-change - A cartridge became ready, or is gone.
 * @fires {CustomEvent} tape-file-select - The user chose a tape file.
 * @fires {CustomEvent} tape-job-start - A job has started.
 * @fires {CustomEvent} tape-job-end - A job has ended, well or not.
 * @fires {CustomEvent} tape-cartridge-needed - A job waits for another cartridge.
 * @cssprop --tape-accent - Buttons, selections and progress.
 * @cssprop --tape-on-accent - Text on the accent colour.
 * @cssprop --tape-surface - The background of cards and controls.
 * @cssprop --tape-text - Text.
 * @cssprop --tape-muted - Secondary text.
 * @cssprop --tape-line - Borders.
 * @cssprop --tape-good - Success.
 * @cssprop --tape-warning - Warnings.
 * @cssprop --tape-danger - Errors, damage and destructive buttons.
 * @cssprop --tape-radius - The corner radius of cards.
 * @cssprop --tape-font - The font family.
 * @csspart card - Each bordered panel.
 * @csspart note - Each notice, result or error.
 */
export abstract class StationElement extends LitElement {
  static override properties: PropertyDeclarations = {
    station: { attribute: false },
    drive: { attribute: false, noAccessor: true },
    readonly: { type: Boolean, reflect: true },
  };
  static override styles: CSSResultGroup = [
    theme,
    controls,
    css`
      tape-job[inner]::part(card),
      tape-job[inner]::part(note) {
        margin-top: 1rem;
      }
    `,
  ];

  /** @internal */
  declare station: Station;
  /** Leaves out all that could change a tape. Only a helper can enforce that. */
  declare readonly: boolean;
  #joined: Station | undefined;

  constructor() {
    super();
    this.station = Station.ofPage();
    this.readonly = false;
  }

  /**
   * Elements that are given the same drive share its state and its jobs. Those given none share the
   * drive that the page's `<tape-connect>` or `<tape-console>` opens.
   */
  get drive(): TapeDrive | undefined {
    return this.station.link.drive;
  }

  set drive(drive: TapeDrive | undefined) {
    this.station = drive ? Station.of(drive) : Station.ofPage();
  }

  /** @internal */
  protected get mayWrite(): boolean {
    return !this.readonly && !this.station.link.offer?.readOnly;
  }

  /** @internal */
  protected jobUnlessShownElsewhere(): TemplateResult | typeof nothing {
    if (!this.station.views.showsJobsIn(this)) return nothing;
    return html`<tape-job
      inner
      exportparts="card, note, progress"
      .station=${this.station}
    ></tape-job>`;
  }

  override connectedCallback(): void {
    super.connectedCallback();
    this.requestUpdate();
  }

  override disconnectedCallback(): void {
    super.disconnectedCallback();
    this.#join(undefined);
  }

  // Not on connection: a framework may set `drive` only just after it.
  protected override willUpdate(): void {
    this.#join(this.isConnected ? this.station : undefined);
  }

  #join(station: Station | undefined): void {
    if (station === this.#joined) return;
    this.#joined?.views.delete(this);
    this.#joined = station;
    station?.views.add(this);
  }
}
