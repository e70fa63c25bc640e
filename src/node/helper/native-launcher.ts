// A native host's manifest names one program and no arguments, so a small script starts Node.
import { TapeError } from '../../core/error.js';
import { TapeStatus } from '../../core/status.js';

export function shellLauncher(command: readonly string[]): string {
  const words = command.map((word) => `'${word.replaceAll("'", "'\\''")}'`);
  return `#!/bin/sh\nexec ${words.join(' ')}\n`;
}

export function batchLauncher(command: readonly string[]): string {
  const words = command.map((word) => {
    if (/["\r\n]/.test(word)) {
      const message = `${JSON.stringify(word)} cannot be put in a Windows command.`;
      throw new TapeError(TapeStatus.INVALID_PARAMETER, message);
    }
    // A backslash before the closing quote would escape it.
    return `"${word.replaceAll('%', '%%').replace(/\\+$/, '$&$&')}"`;
  });
  // Code page 65001 makes cmd read the rest as UTF-8. Standard input belongs to the host.
  const lines = ['@echo off', 'setlocal DisableDelayedExpansion', 'chcp 65001 <nul >nul'];
  return [...lines, words.join(' '), ''].join('\r\n');
}
