import { printable } from './printable.js';

/** Lines with the cells lined up in columns. */
export function table(rows: readonly (readonly string[])[]): string[] {
  const cells = rows.map((row) => row.map(printable));
  const width = (column: number): number => Math.max(...cells.map((r) => r[column]?.length ?? 0));
  const widths = (cells[0] ?? []).map((_, column) => width(column));
  return cells.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join('  ')
      .trimEnd(),
  );
}

export function factTable(facts: Record<string, string>): string[] {
  return table(Object.entries(facts).map(([name, value]) => [`${name}:`, value]));
}

/** What a drive cannot tell is shown as such, never as zero. */
export function known<T>(value: T | undefined, format: (value: T) => string = String): string {
  return value === undefined ? 'unknown' : format(value);
}

export const yesNo = (value: boolean): string => (value ? 'yes' : 'no');
