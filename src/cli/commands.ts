// Each command's name, arguments and help. Its code loads only when it runs, to start quickly.
import type { Command } from 'commander';
import type { Context } from './context.js';

export function addCommands(program: Command, context: Context): void {
  void [program, context];
}
