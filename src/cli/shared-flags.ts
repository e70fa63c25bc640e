// The flags that several commands take.
import { Option } from 'commander';
import {
  bufferLength,
  byteCount,
  encodingName,
  fileName,
  repeated,
  wholeNumber,
} from './arguments.js';

export const blockSizeFlag = new Option(
  '--block-size <BYTES>',
  'default: 256k on LTO and 64k elsewhere, or what the drive can take',
).argParser(byteCount);
export const bufferSizeFlag = new Option(
  '--buffer-size <BYTES>',
  'default: 64M, and on LTO more once a slow source keeps stopping the tape',
).argParser(bufferLength);
export const overwriteFlag = new Option(
  '--overwrite',
  'start at the beginning, destroying all on the tape',
);
export const yesFlag = new Option('-y, --yes', 'agree to whatever would be asked');
export const generationFlag = new Option(
  '--generation <N>',
  'of an LTFS volume: as it then stood; default: the newest',
).argParser(wholeNumber);
export const partitionFlag = new Option(
  '--partition <N>',
  'of a tape that has several; default: the one that it is in',
).argParser(wholeNumber);
export const encodingFlag = new Option(
  '--encoding <NAME>',
  "of the names in another program's archive, such as latin1 or shift_jis",
).argParser(encodingName);
export const nextVolumeFlag = new Option(
  '--next-volume <FILE>',
  'with --virtual: the image to load when the next volume is needed; may be repeated',
).argParser(repeated(fileName));
export const salvageFlag = new Option(
  '--salvage',
  'carry on past unreadable blocks, and report the gaps',
);
