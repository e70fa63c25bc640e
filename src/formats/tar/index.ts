export { encodeGlobalHeader, encodeHeader, END_MARKER_LENGTH } from './encoder.js';
export { isTarHeader } from './fields.js';
export { paddingAfter, TAR_BLOCK } from './layout.js';
export { decodeName, encodeName, hasRawBytes, nameDecoder } from './names.js';
export { TarParser, type TarParserOptions } from './parser.js';
export type { TarEnding, TarEntry, TarEvent } from './types.js';
