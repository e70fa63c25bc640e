import { css, html, svg, type SVGTemplateResult, type TemplateResult } from 'lit';

const HUB = 11;
const FULL = 31;

/** A reel's area, not its radius, goes with the tape on it. */
function reel(x: number, share: number, kind: string): SVGTemplateResult {
  const radius = Math.sqrt((HUB + 2) ** 2 + share * (FULL ** 2 - (HUB + 2) ** 2));
  return svg`<g transform="translate(${x} 56)">
    <circle class=${kind} r=${radius} />
    <g class="hub"><circle r=${HUB} /><path d="M0-4v-5M3.5 2l4.3 2.5M-3.5 2l-4.3 2.5" /></g>
  </g>`;
}

/** Decoration: the used share of the tape lies on the right reel. */
export function cartridgePicture(isLoaded: boolean, used: number): TemplateResult {
  return html`<svg
    class="picture ${isLoaded ? '' : 'absent'}"
    viewBox="0 0 180 112"
    aria-hidden="true"
  >
    <rect class="shell" x="1" y="1" width="178" height="110" rx="12" />
    ${
      !isLoaded
        ? ''
        : svg`<rect class="window" x="14" y="18" width="152" height="76" rx="38" />
          ${reel(52, 1 - used, 'free')}${reel(128, used, 'used')}
          <path class="door" d="M60 111l5-9h50l5 9" />`
    }
  </svg>`;
}

export const cartridgePictureStyles = css`
  .picture {
    width: 9rem;
    margin: 0 auto;
    fill: none;
    stroke-width: 1.5;
    stroke-linecap: round;
  }
  .picture .shell {
    fill: light-dark(#232c33, #2b343c);
  }
  .picture.absent .shell {
    fill: var(--sunken);
    stroke: var(--edge);
    stroke-dasharray: 5;
  }
  .picture .window {
    fill: #11171b;
  }
  .picture .door {
    stroke: #11171b;
  }
  .picture .free {
    fill: #4a5863;
  }
  .picture .used {
    fill: color-mix(in srgb, var(--accent) 75%, #fff);
  }
  .picture .hub {
    fill: #e7ecef;
  }
  .picture .hub path {
    stroke: #232c33;
    stroke-width: 2.5;
  }
`;
