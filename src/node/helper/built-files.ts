import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

/** A path under the package's `dist`, wherever the bundler has put this module. */
export function builtPath(name: string): string {
  const manifest = createRequire(import.meta.url).resolve('webusb-tape/package.json');
  return join(dirname(manifest), 'dist', name);
}
