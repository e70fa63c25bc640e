// The small tar that goes before the rest of a tape file on the next cartridge.
import { concatBytes } from '../../core/bytes.js';
import { malformed } from '../errors.js';
import { encodeName, END_MARKER_LENGTH, paddingAfter } from '../tar/index.js';
import { LABEL_FILE, type VolumeLabel } from './backup-index.js';
import { countIn, identityIn, parseFields, requireKnownVersion } from './fields.js';
import { FormatVersion } from './fields.js';
import { decodeFirstLine, leadingFields, memberHeader } from './small-tar.js';
import { isCartridgeName } from './volume-notes.js';

/** A reader tells a tape file by its first 2,048 bytes, of which the tar header takes 512. */
const MAX_LINE_BYTES = 1536;

export function encodeVolumeLabel(label: VolumeLabel): Uint8Array {
  let text = encodeLine(label);
  // Only a label that is full of control characters leaves no room for the name.
  if (text.length > MAX_LINE_BYTES) text = encodeLine({ ...label, cartridgeName: undefined });
  const end = new Uint8Array(paddingAfter(text.length) + END_MARKER_LENGTH);
  return concatBytes([memberHeader(LABEL_FILE, text.length, label), text, end]);
}

/** `offset` comes last, where the manual's recipe looks for it. */
function encodeLine(label: VolumeLabel): Uint8Array {
  const { cartridgeName, marksCutOff, followsCutOff, isIncremental, volume, part, offset } = label;
  const notes = {
    cartridgeName,
    marksCutOff,
    followsCutOff: followsCutOff || undefined,
    isIncremental: isIncremental || undefined,
  };
  const fields = { ...leadingFields(label, FormatVersion.FIRST), ...notes, volume, part, offset };
  return encodeName(`${JSON.stringify(fields)}\n`);
}

/** Undefined unless `head` is the start of a volume label. */
export function decodeVolumeLabel(head: Uint8Array): VolumeLabel | undefined {
  return decodeFirstLine(head, LABEL_FILE, (line) => {
    const fields = parseFields(line);
    requireKnownVersion(fields);
    const { part, cartridgeName } = fields;
    const volume = countIn(fields, 'volume');
    if ((part !== 'archive' && part !== 'index') || volume < 2) throw malformed('Not a label.');
    return {
      ...identityIn(fields),
      ...(isCartridgeName(cartridgeName) && { cartridgeName }),
      ...(fields.marksCutOff === true && { marksCutOff: true }),
      ...(fields.followsCutOff === true && { followsCutOff: true }),
      ...(fields.isIncremental === true && { isIncremental: true }),
      volume,
      part,
      offset: countIn(fields, 'offset'),
    };
  });
}
