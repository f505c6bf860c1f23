import { realpath, stat } from 'node:fs/promises';
import { isAbsolute, relative, resolve, sep } from 'node:path';
import { InputError } from '#common';

function isInside(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return way !== '..' && !way.startsWith(`..${sep}`) && !isAbsolute(way);
}

/**
 * The real path of a file under `folder`, which must itself be a real path. What lies outside gets the same answer as
 * what does not exist, so that the API tells nothing about the rest of the disk.
 */
export async function fileInside(folder: string, file: string): Promise<string> {
  const written = resolve(folder, file);
  const real = isInside(folder, written) ? await realpath(written).catch(() => undefined) : undefined;
  if (real !== undefined && isInside(folder, real) && (await stat(real)).isFile()) return real;
  throw new InputError(
    'not-in-data-folder',
    `There is no file "${file}" in the coordinator's data folder. Put it there: a link that leads outside does not count.`,
  );
}
