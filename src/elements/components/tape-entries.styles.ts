import { css } from 'lit';
import { ROW_HEIGHT, VISIBLE_ROWS } from '../view/row-window.js';

export const entriesStyles = css`
  :host {
    container-type: inline-size;
  }
  .frame {
    overflow: hidden;
    border: 1px solid var(--line);
    border-radius: calc(var(--radius) * 0.75);
  }
  .bar {
    padding: 0.5rem 0.75rem;
    border-bottom: 1px solid var(--line);
    background: var(--sunken);
  }
  .bar input[type='search'] {
    flex: 0 1 13rem;
    min-width: 0;
  }
  nav.row {
    gap: 0;
  }
  nav button.quiet {
    display: block;
    max-width: 12rem;
    padding: 0 0.3125rem;
  }
  nav button[aria-current='true'] {
    color: inherit;
  }
  .rows {
    position: relative;
  }
  [role='listbox'] {
    max-height: ${VISIBLE_ROWS * ROW_HEIGHT}px;
    min-height: ${3 * ROW_HEIGHT}px;
    overflow-y: auto;
    outline-offset: -2px;
  }
  .frame > .empty {
    align-content: center;
    height: ${3 * ROW_HEIGHT}px;
  }
  [role='option'] {
    position: absolute;
    display: flex;
    align-items: center;
    gap: 0.625rem;
    width: 100%;
    height: ${ROW_HEIGHT}px;
    padding: 0 0.75rem;
    cursor: pointer;
    user-select: none;
  }
  [role='option']:hover {
    background: var(--sunken);
  }
  [role='option'][aria-selected='true'] {
    background: var(--tint);
  }
  :focus-visible .active {
    outline: 2px solid var(--accent);
    outline-offset: -2px;
  }
  [role='option'] > .icon {
    color: var(--muted);
  }
  [role='option'].folder > .icon {
    color: var(--accent);
  }
  .tick {
    display: grid;
    place-content: center;
    height: 100%;
    margin: 0 -0.375rem 0 -0.75rem;
    padding: 0 0.5rem 0 0.75rem;
  }
  .tick .icon {
    width: 1rem;
    height: 1rem;
    border: 1px solid var(--muted);
    border-radius: 3px;
    color: transparent;
    stroke-width: 3.5;
  }
  [aria-selected='true'] .tick .icon {
    border-color: var(--accent);
    background: var(--accent);
    color: var(--on-accent);
  }
  .name {
    flex: 1;
  }
  .size {
    min-width: 4.5rem;
    text-align: end;
  }
  .time {
    width: 9.5rem;
    text-align: end;
  }
  @container (max-width: 30rem) {
    .time {
      display: none;
    }
    .bar input[type='search'] {
      flex: 1 1 100%;
    }
  }
`;
