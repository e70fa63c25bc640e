export { folderTarget, type FolderTargetOptions } from './folder-target.js';
export { pathSource, type PathSourceOptions } from './path-source.js';
