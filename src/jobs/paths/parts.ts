/** The names along a path, without `.` and the empty ones. */
export function namesAlong(path: string): string[] {
  return path.split('/').filter((name) => name !== '' && name !== '.');
}

/** Empty for a path of one name. */
export function parentOf(path: string): string {
  return path.slice(0, Math.max(0, path.lastIndexOf('/')));
}
