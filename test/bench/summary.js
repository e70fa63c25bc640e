function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

/** Each ratio comes from one sample, so that noise which slows both sides cancels out. */
export function summarize(row, samples) {
  const ratios = samples.map(({ ours, peer }) => ours / peer);
  if (ratios.length === 0 || !ratios.every(Number.isFinite)) {
    throw new Error(`Not a measurement: ${JSON.stringify(samples)}`);
  }
  const ratio = median(ratios);
  const isReached = row.better === 'lower' ? ratio <= row.target : ratio >= row.target;
  return {
    ours: median(samples.map((sample) => sample.ours)),
    peer: median(samples.map((sample) => sample.peer)),
    unit: samples[0].unit,
    ratio,
    least: Math.min(...ratios),
    greatest: Math.max(...ratios),
    samples: samples.length,
    reached: row.target === undefined ? undefined : isReached,
  };
}

const figure = (value) => String(Number(value.toPrecision(3)));

export const HEADINGS = ['Work', 'Ours', 'Peer', 'Ratio', 'Spread', 'Runs', 'Target'];

export function cells(row, summary) {
  const { ours, peer, unit, ratio, least, greatest, samples, reached } = summary;
  const target = `${row.better === 'lower' ? '≤' : '≥'} ${row.target}`;
  return [
    row.name,
    `${figure(ours)} ${unit}`,
    `${figure(peer)} ${unit} (${row.peer})`,
    ratio.toFixed(2),
    `${least.toFixed(2)} to ${greatest.toFixed(2)}`,
    String(samples),
    reached === undefined ? 'none' : `${target}: ${reached ? 'reached' : 'SHORT'}`,
  ];
}

export function markdownTable(rows) {
  const escaped = rows.map((row) => row.map((cell) => cell.replaceAll('|', '\\|')));
  const widths = escaped[0].map((_, column) => Math.max(...escaped.map((r) => r[column].length)));
  const line = (row) => `| ${row.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`;
  const [head, ...body] = escaped;
  return [head, widths.map((width) => '-'.repeat(width)), ...body].map(line).join('\n');
}
