const UNITS = ['kB', 'MB', 'GB', 'TB', 'PB'];

/** A size in decimal units, as cartridges are labelled: `1.5 GB`. */
export function formatSize(bytes: number): string {
  if (bytes < 1000) return plural(Math.round(bytes), 'byte');
  let value = bytes / 1000;
  let unit = 0;
  for (; value >= 999.5 && unit < UNITS.length - 1; unit++) value /= 1000;
  return `${value.toFixed(value < 99.95 ? 1 : 0)} ${UNITS[unit]}`;
}

/** A count with its noun: `1 file`, `1,200 files`. */
export function plural(count: number, one: string, many = `${one}s`): string {
  return `${String(count).replace(/\B(?=(\d{3})+$)/g, ',')} ${count === 1 ? one : many}`;
}

/** A phrase as a sentence: with a capital and a full stop. */
export function sentence(phrase: string): string {
  return `${phrase.charAt(0).toUpperCase()}${phrase.slice(1)}.`;
}
