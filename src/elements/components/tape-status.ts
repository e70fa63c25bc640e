import { css, html, nothing, type TemplateResult } from 'lit';
import { formatSize } from '../../core/text.js';
import type { TapeDrive } from '../../drive/tape-drive.js';
import { changeLoad } from '../orders/operate.js';
import { ImageOffer, Shelf } from '../station/shelf.js';
import { healthDetails } from '../view/health.js';
import { icon } from '../view/icons.js';
import { badge, errorNote, note } from '../view/notes.js';
import { dotted, visible } from '../view/text.js';
import { StationElement } from './station-element.js';

const ROUTES = {
  helper: 'Through the helper',
  usb: 'Directly, over WebUSB',
  virtual: 'Kept in this browser',
  image: 'Opened from a file',
};
const STATES = {
  'no-cartridge': 'No cartridge',
  unloaded: 'Ejected',
  loading: 'Loading…',
  busy: 'Busy…',
  'cleaning-cartridge': 'Cleaning cartridge',
};
/** TapeAlert's "clean now" and "clean periodic". */
const CLEANING_FLAGS = [20, 21];
const VERDICTS = {
  good: ['good', 'Good'],
  attention: ['warning', 'Needs attention'],
  failing: ['danger', 'Failing'],
  unknown: ['', 'Unknown'],
} as const;

const fact = (name: string, value: unknown, more: unknown): TemplateResult =>
  html`<div>
    <dt class="muted small">${name}</dt>
    <dd class="value">${value}</dd>
    <dd class="muted small">${more}</dd>
  </div>`;

/**
 * The drive and its cartridge at a glance. Showing it never moves the tape.
 *
 * @tagname tape-status
 */
export class TapeStatusPanel extends StationElement {
  static override styles = [
    StationElement.styles,
    css`
      :host {
        display: contents;
      }
      dl {
        display: grid;
        grid-template-columns: repeat(auto-fit, minmax(min(13rem, 100%), 1fr));
        gap: 0.75rem 2rem;
      }
      dl.details {
        grid-template-columns: repeat(auto-fill, minmax(8.5rem, 1fr));
        gap: 0.5rem 1rem;
      }
      .value {
        font-weight: 600;
      }
      .value span:is(.good, .warning, .danger) {
        color: var(--tone);
      }
      progress {
        height: 0.375rem;
        margin: 0.375rem 0 0.25rem;
      }
      h2 {
        font-size: 1.125rem;
      }
      h2 .badge {
        margin-left: 0.25rem;
        letter-spacing: 0;
        vertical-align: 0.125rem;
      }
      .top {
        padding-bottom: 1rem;
        border-bottom: 1px solid var(--line);
      }
      .top > .grow {
        flex-basis: 16rem;
      }
    `,
  ];

  protected override render(): TemplateResult | typeof nothing {
    const { link, cartridge } = this.station;
    if (!link.drive || link.state !== 'connected') return nothing;
    const { health, status } = cartridge;
    const isImage = link.offer instanceof ImageOffer;
    const isEmpty = status?.state === 'no-cartridge' || status?.state === 'unloaded';
    return html`<section class="card stack" part="card" aria-labelledby="title">
        ${this.#top(link.drive, isEmpty)}
        ${isImage ? nothing : html`<dl>${this.#cartridge()}${this.#space()}${this.#health()}</dl>`}
        ${this.#notices()}
        ${
          isEmpty && !this.station.jobs.running
            ? html`<tape-shelf .station=${this.station} .readonly=${this.readonly}></tape-shelf>`
            : nothing
        }
        ${
          health && !isImage
            ? html`<details class="small">
                <summary>Details</summary>
                ${healthDetails(link.drive.identity, health)}
              </details>`
            : nothing
        }
      </section>
      ${this.jobUnlessShownElsewhere()}`;
  }

  #top({ identity }: TapeDrive, isEmpty: boolean): TemplateResult {
    const { station } = this;
    const { offer } = station.link;
    const isBusy = station.jobs.running !== undefined;
    const isImage = offer?.route === 'image';
    const name = isImage ? offer.name : `${identity.vendor} ${identity.product}`;
    return html`<div class="row ${isImage ? '' : 'top'}">
      <div class="grow">
        <h2 id="title">
          ${visible(name)}
          ${offer?.virtual ? badge('warning', isImage ? 'Tape image' : 'Virtual drive') : nothing}
          ${this.mayWrite ? nothing : badge('neutral', 'Read-only')}
        </h2>
        <p class="muted small">
          ${offer && ROUTES[offer.route]}${offer?.virtual && !isImage ? '. Nothing here goes to a real tape.' : ''}
        </p>
      </div>
      <button
        ?hidden=${isImage || (isEmpty && offer instanceof Shelf)}
        ?disabled=${isBusy || station.cartridge.status?.state === 'no-cartridge'}
        @click=${() => changeLoad(station, isEmpty ? 'load' : 'eject')}
      >
        ${isEmpty ? 'Load' : html`${icon('eject')}Eject`}
      </button>
      <button ?hidden=${!offer} ?disabled=${isBusy} @click=${() => station.finder.disconnect()}>
        ${isImage ? 'Close' : 'Disconnect'}
      </button>
    </div>`;
  }

  #cartridge(): TemplateResult {
    const { status, media, mounted, health, error } = this.station.cartridge;
    if (!status) return fact('Cartridge', error ? 'Unknown' : 'Looking…', '');
    if (status.state !== 'ready') return fact('Cartridge', STATES[status.state], '');
    const barcode = health?.cartridge?.barcode;
    const partitions = media?.partitionCount ?? 1;
    const facts = dotted(
      barcode && mounted?.name,
      media?.writeProtected
        ? 'Write-protected'
        : mounted?.writable === false
          ? 'This drive can only read it'
          : 'Writable',
      mounted?.writeOnce && 'Write-once (WORM)',
      partitions > 1 && `${partitions} partitions`,
    );
    return fact('Cartridge', visible(barcode || mounted?.name || 'Loaded'), visible(facts));
  }

  #space(): TemplateResult {
    const { capacity, remaining } = this.station.cartridge.media ?? {};
    if (!this.station.isReady) return fact('Space', '–', '');
    if (!capacity || remaining === undefined)
      return fact('Space', 'Unknown', 'The drive does not say.');
    const used = Math.max(0, capacity - remaining);
    return fact(
      'Space',
      `${formatSize(remaining)} free`,
      html`<progress aria-label="Space used" value=${used / capacity}></progress>
        ${formatSize(used)} of ${formatSize(capacity)} used`,
    );
  }

  #health(): TemplateResult {
    const { health } = this.station.cartridge;
    const [tone, word] = VERDICTS[health?.verdict ?? 'unknown'];
    return fact('Health', html`<span class=${tone}>${health ? word : '–'}</span>`, health?.summary);
  }

  #notices(): unknown[] {
    const { link, cartridge } = this.station;
    const { health, status, error } = cartridge;
    const damage = link.offer instanceof ImageOffer ? link.offer.damage : undefined;
    const needsCleaning = status?.needsCleaning || health?.needsCleaning;
    const alerts = health?.alerts?.filter(
      ({ flag }) => !needsCleaning || !CLEANING_FLAGS.includes(flag),
    );
    return [
      error ? errorNote(error) : nothing,
      damage
        ? note('warning', html`<p>${visible(damage)} What comes before still reads.</p>`)
        : nothing,
      needsCleaning
        ? note(
            'warning',
            html`<p><b>The drive needs cleaning.</b> Eject, and insert a cleaning cartridge.</p>`,
          )
        : nothing,
      alerts?.map(({ severity, message, remedy }) =>
        note(
          severity === 'critical' ? 'danger' : 'warning',
          html`<p><b>${message}</b> ${remedy}</p>`,
        ),
      ),
    ];
  }
}
