import type { Command } from 'commander';
import type { CartridgeMemory, ErrorCounters } from '../../class-driver/parameters.js';
import { formatSize } from '../../core/text.js';
import type { Health } from '../../drive/health.js';
import type { Context } from '../context.js';
import { withDrive } from '../open-drive.js';
import { factTable, known, yesNo } from '../table.js';

const ratio = (value: number): string => `${value.toFixed(2)} to 1`;

export function addHealthCommand(program: Command, context: Context): void {
  program
    .command('health')
    .description("show the drive's alerts and error counts, and one verdict")
    .action(() => runHealth(context));
}

function counterText(counters: ErrorCounters): string {
  if (Object.values(counters).every((value) => value === undefined)) return 'unknown';
  const { corrected, uncorrected, retries, bytesProcessed } = counters;
  const counts = `corrected ${known(corrected)}, uncorrected ${known(uncorrected)}, retries ${known(retries)}`;
  return bytesProcessed === undefined ? counts : `${counts}, in ${formatSize(bytesProcessed)}`;
}

function cartridgeFacts(memory: CartridgeMemory | undefined): Record<string, string> {
  if (!memory) return { 'Cartridge memory': 'unknown' };
  return {
    'Cartridge maker': known(memory.manufacturer),
    'Cartridge serial': known(memory.serial),
    Barcode: known(memory.barcode),
    Loads: known(memory.loads),
    'Written in its life': known(memory.bytesWritten, formatSize),
    'Read in its life': known(memory.bytesRead, formatSize),
  };
}

function healthLines(health: Health): string[] {
  const alerts = (health.alerts ?? []).flatMap(({ flag, severity, message, remedy }) => [
    '',
    `Alert ${flag} (${severity}): ${message}`,
    `  ${remedy}`,
  ]);
  const facts = factTable({
    Verdict: `${health.verdict}. ${health.summary}`,
    Alerts: known(health.alerts, ({ length }) => (length > 0 ? `${length}, see below` : 'none')),
    'Needs cleaning': yesNo(health.needsCleaning),
    Capacity: known(health.capacity, formatSize),
    Free: known(health.remaining, formatSize),
    'Read errors': counterText(health.read),
    'Write errors': counterText(health.write),
    'Other errors': known(health.nonMediumErrors),
    'Compression, read': known(health.readCompressionRatio, ratio),
    'Compression, write': known(health.writeCompressionRatio, ratio),
    ...cartridgeFacts(health.cartridge),
  });
  return [...facts, ...alerts];
}

async function runHealth(context: Context): Promise<void> {
  const health = await withDrive(context, (drive) => drive.health({ signal: context.signal }));
  await context.report(health, healthLines(health));
}
