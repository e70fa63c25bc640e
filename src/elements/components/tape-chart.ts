import { css, html, LitElement, type TemplateResult } from 'lit';
import { formatRate } from '../view/text.js';
import { theme } from '../view/theme.js';

/** The next of 1, 2, 5, 10, 20 and so on, so that the scale seldom jumps. */
function roundUp(value: number): number {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([1, 2, 5].find((step) => step * power >= value) ?? 10);
}

/**
 * A line of throughput over time.
 *
 * @tagname tape-chart
 * @csspart line - The line.
 */
export class TapeChart extends LitElement {
  static override properties = { rates: { attribute: false } };
  static override styles = [
    theme,
    css`
      svg {
        display: block;
        width: 100%;
        height: 4.5rem;
        overflow: visible;
      }
      path {
        fill: none;
        vector-effect: non-scaling-stroke;
      }
      .grid {
        stroke: var(--line);
      }
      .area {
        fill: var(--accent);
        opacity: 0.12;
      }
      .line {
        stroke: var(--accent);
        stroke-width: 2;
        stroke-linejoin: round;
      }
      p {
        font-size: 0.75rem;
      }
    `,
  ];

  /** Bytes a second, at even steps, oldest first. */
  declare rates: readonly number[];

  constructor() {
    super();
    this.rates = [];
  }

  protected override render(): TemplateResult {
    const peak = Math.max(0, ...this.rates);
    const top = roundUp(Math.max(peak, 1e6));
    const step = 100 / Math.max(20, this.rates.length - 1);
    const points = this.rates.map((rate, at) => `${at * step} ${100 - (100 * rate) / top}`);
    const line = `M${points.join('L') || '0 100'}`;
    return html`
      <p class="muted number" aria-hidden="true">${formatRate(top)}</p>
      <svg
        viewBox="0 0 100 100"
        preserveAspectRatio="none"
        role="img"
        aria-label="Throughput over time, at most ${formatRate(peak)}"
      >
        <path class="grid" d="M0 0H100M0 50H100M0 100H100" />
        <path class="area" d="${line}V100H0Z" />
        <path class="line" part="line" d=${line} />
      </svg>
    `;
  }
}
