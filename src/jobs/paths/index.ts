export { fittedName, MAX_NAME_BYTES, numberedName, portableName } from './names.js';
export { NO_NAME, PortablePaths, renamed } from './portable-paths.js';
export { AbsolutePaths, safeParts } from './safe-path.js';
