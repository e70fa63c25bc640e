import { css } from 'lit';

/**
 * The design tokens. Each public `--tape-*` property is read once, here, so that a page can set it
 * on any ancestor. Light or dark follows the `color-scheme` that the element inherits.
 */
export const theme = css`
  :host {
    --accent: var(--tape-accent, light-dark(#0b6b6b, #5ccfc5));
    --on-accent: var(--tape-on-accent, light-dark(#fff, #062524));
    --surface: var(--tape-surface, light-dark(#fff, #181d22));
    --text: var(--tape-text, light-dark(#172027, #e7ecef));
    --muted: var(--tape-muted, light-dark(#56636d, #9daab4));
    --line: var(--tape-line, light-dark(#dde2e6, #2d353d));
    --good: var(--tape-good, light-dark(#17703a, #6bd38f));
    --warning: var(--tape-warning, light-dark(#8a5300, #f0b95a));
    --danger: var(--tape-danger, light-dark(#b3261e, #ff9188));
    --radius: var(--tape-radius, 12px);
    --sunken: color-mix(in srgb, var(--text) 4%, var(--surface));
    --tint: color-mix(in srgb, var(--accent) 9%, var(--surface));
    --edge: color-mix(in srgb, var(--muted) 55%, var(--surface));
    --mono: ui-monospace, 'SF Mono', 'Cascadia Mono', Menlo, 'DejaVu Sans Mono', monospace;

    display: block;
    min-width: 0;
    color: var(--text);
    font-family: var(--tape-font, Inter, system-ui, sans-serif);
    font-size: 0.875rem;
    line-height: 1.5;
    accent-color: var(--accent);
  }
  :host([hidden]),
  [hidden] {
    display: none !important;
  }
  * {
    box-sizing: border-box;
  }
  :focus-visible {
    outline: 2px solid var(--accent);
    outline-offset: 2px;
  }
  h1,
  h2,
  h3,
  p,
  ul,
  dl,
  dd {
    margin: 0;
  }
  h2,
  h3 {
    font-size: 1rem;
    font-weight: 600;
    letter-spacing: -0.01em;
  }
  h3 {
    font-size: 0.875rem;
  }
  h2,
  h3,
  p,
  li,
  dd {
    overflow-wrap: anywhere;
  }
  code,
  pre {
    font: 0.8125rem / 1.5 var(--mono);
  }
  pre {
    margin: 0;
    padding: 0.625rem 0.75rem;
    border-radius: calc(var(--radius) * 0.6);
    background: var(--sunken);
    white-space: pre-wrap;
    overflow-wrap: anywhere;
  }
  .icon {
    flex: none;
    width: 1.125rem;
    height: 1.125rem;
    fill: none;
    stroke: currentColor;
    stroke-width: 1.75;
    stroke-linecap: round;
    stroke-linejoin: round;
  }
  .card {
    padding: 1.25rem;
    border: 1px solid var(--line);
    border-radius: var(--radius);
    background: var(--surface);
  }
  .stack {
    display: grid;
    grid-template-columns: minmax(0, 1fr);
    align-content: start;
    gap: 1rem;
  }
  .stack.tight {
    gap: 0.375rem;
  }
  .row {
    display: flex;
    flex-wrap: wrap;
    align-items: center;
    gap: 0.5rem;
  }
  .grow {
    flex: 1 1 10rem;
    min-width: 0;
  }
  .plain {
    padding: 0;
    list-style: none;
  }
  b {
    font-weight: 600;
  }
  .muted {
    color: var(--muted);
  }
  .small {
    font-size: 0.8125rem;
  }
  .number {
    font-variant-numeric: tabular-nums;
    white-space: nowrap;
  }
  .clip {
    min-width: 0;
    overflow: hidden;
    text-overflow: ellipsis;
    white-space: nowrap;
  }
  .unseen {
    position: absolute;
    width: 1px;
    height: 1px;
    overflow: hidden;
    clip-path: inset(50%);
    white-space: nowrap;
  }
  .empty {
    display: grid;
    justify-items: center;
    gap: 0.5rem;
    padding: 2.5rem 1rem;
    text-align: center;
  }
  .empty > .icon {
    width: 2.25rem;
    height: 2.25rem;
    color: var(--accent);
    stroke-width: 1.25;
  }
  .empty p {
    max-width: 30rem;
    color: var(--muted);
    text-wrap: balance;
  }
  .empty > :is(button, .row) {
    justify-content: center;
    margin-top: 0.5rem;
  }
  @media (max-width: 30rem) {
    .card {
      padding: 1rem;
    }
  }
  @media (prefers-reduced-motion: reduce) {
    * {
      animation: none !important;
      transition: none !important;
    }
  }
`;
