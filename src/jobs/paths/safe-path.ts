import type { Problem } from '../job.js';
import { namesAlong } from './parts.js';

const MAX_PATH_DEPTH = 2048;

/**
 * The names along a path from a tape, taken as relative to the target: none for the target itself.
 * Gives the problem instead, if the path must not be used.
 */
export function safeParts(path: string): string[] | Problem {
  const parts = namesAlong(path);
  if (parts.includes('..')) {
    const message = 'It was left out, because ".." could lead outside the target.';
    return { kind: 'unsafe-path', path, message };
  }
  if (parts.length > MAX_PATH_DEPTH) {
    const message = `It was left out, because it is more than ${MAX_PATH_DEPTH} folders deep.`;
    return { kind: 'not-written', path, message };
  }
  return parts;
}

const MOST_NOTICES = 100;

/** Many old tapes have only absolute paths, so those go inside the target, with a notice. */
export class AbsolutePaths {
  #count = 0;

  notice(path: string): Problem | undefined {
    if (!path.startsWith('/') || ++this.#count > MOST_NOTICES) return undefined;
    const message =
      this.#count < MOST_NOTICES
        ? 'Its path is absolute, so it goes inside the target, without the first "/".'
        : 'This and all further absolute paths go inside the target, without the first "/".';
    return { kind: 'renamed', path, message };
  }
}
