import { html, type TemplateResult } from 'lit';
import type { ErrorCounters } from '../../class-driver/parameters.js';
import { formatSize } from '../../core/text.js';
import type { DriveIdentity } from '../../drive/tape-drive.js';
import type { Health } from '../../drive/health.js';
import type { TapeAlert } from '../../drive/tape-alerts.js';
import { note } from './notes.js';
import { visible } from './text.js';

type Row = readonly [name: string, value: string | number | undefined];

const size = (bytes: number | undefined): string | undefined =>
  bytes === undefined ? undefined : formatSize(bytes);

const errors = (what: string, { corrected, uncorrected }: ErrorCounters): Row[] => [
  [`${what} errors, corrected`, corrected],
  [`${what} errors, not corrected`, uncorrected],
];

/** One fault raises several flags, which share their remedy. */
export function alertsNote(alerts: readonly TapeAlert[]): TemplateResult {
  const remedies = new Set(alerts.map(({ remedy }) => remedy));
  return note(
    alerts.some(({ severity }) => severity === 'critical') ? 'danger' : 'warning',
    html`${alerts.map(({ message }) => html`<p class="small"><b>${message}</b></p>`)}
    ${[...remedies].map((remedy) => html`<p class="small">${remedy}</p>`)}`,
  );
}

export function healthDetails(identity: DriveIdentity, health: Health): TemplateResult {
  const { cartridge } = health;
  const rows: Row[] = [
    ['Drive’s serial number', identity.serial],
    ['Firmware', identity.revision],
    ...errors('Read', health.read),
    ...errors('Write', health.write),
    ['Compression, writing', health.writeCompressionRatio?.toFixed(2).concat(' to 1')],
    ['Cartridge’s maker', cartridge?.manufacturer],
    ['Cartridge’s serial number', cartridge?.serial],
    ['Times loaded', cartridge?.loads],
    ['Written in its life', size(cartridge?.bytesWritten)],
    ['Read in its life', size(cartridge?.bytesRead)],
  ];
  return html`<dl class="details small">
    ${rows.map(
      ([name, value]) =>
        html`<div>
          <dt class="muted">${name}</dt>
          <dd>${visible(String(value ?? 'Unknown'))}</dd>
        </div>`,
    )}
  </dl>`;
}
