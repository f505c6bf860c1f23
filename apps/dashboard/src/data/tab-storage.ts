/** What is kept here outlives a reload but not the tab. Where the browser forbids storage, it outlives neither. */
export function withStorage<T>(use: (storage: Storage) => T): T | undefined {
  try {
    return use(sessionStorage);
  } catch {
    return undefined;
  }
}
