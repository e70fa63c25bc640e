/** In CSS pixels. */
export const ROW_HEIGHT = 36;
export const VISIBLE_ROWS = 9;
/** Browsers cannot make a box much taller than this many rows. */
export const MAX_ROWS = 400_000;
const SPARE_ROWS = 12;

/**
 * Which rows of a long list to draw. The active row is always among them, wherever the list is
 * scrolled and even when it is off screen, because a screen reader is pointed at it.
 */
export function rowsToDraw(count: number, scrollTop: number, active: number): number[] {
  const top = Math.floor(scrollTop / ROW_HEIGHT);
  const first = Math.max(0, top - SPARE_ROWS);
  const length = Math.min(count, top + VISIBLE_ROWS + SPARE_ROWS) - first;
  const rows = new Set(Array.from({ length }, (_, at) => first + at));
  if (active < count) rows.add(active);
  return [...rows].sort((a, b) => a - b);
}

/** The nearest scroll position that shows `row`. */
export function scrollTopFor(row: number, scrollTop: number): number {
  const top = row * ROW_HEIGHT;
  return Math.min(top, Math.max(scrollTop, top - (VISIBLE_ROWS - 1) * ROW_HEIGHT));
}
