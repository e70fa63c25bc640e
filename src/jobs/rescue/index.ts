export { blobSource, type ImageSource } from '../../formats/image/source.js';
export { imageTape } from './image-tape.js';
export { salvageArchive } from './salvage-archive.js';
export { salvageFile } from './salvage-file.js';
export type * from './types.js';
export { writeImage } from './write-image.js';
