import { fstatSync, statSync } from 'node:fs';
import type { Context } from './context.js';
import { UsageError } from './failure.js';

function identify(file: string | number): string | undefined {
  try {
    const options = { bigint: true } as const;
    const { dev, ino } =
      typeof file === 'number' ? fstatSync(file, options) : statSync(file, options);
    return `${dev}:${ino}`;
  } catch {
    return undefined;
  }
}

/** Copying a tape from or onto its own image would never end, or would destroy it. */
export function refuseOwnImage({ options }: Context, file: string | number, what: string): void {
  const image = options.virtual === undefined ? undefined : identify(options.virtual);
  if (image !== undefined && image === identify(file)) {
    throw new UsageError(`${what} is the image in the virtual drive. Use another file.`);
  }
}
