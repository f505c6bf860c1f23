import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { acquireLock, InputError } from '#common';
import { plainText } from '../terminal.js';

/** The folder in which a one-machine pipeline keeps its database, keys and sites. */
export interface State {
  path: string;
  siteFolder(name: string): string;
  release(): void;
}

const MARKER = 'tributary-state.json';

function claim(path: string): void {
  mkdirSync(path, { recursive: true, mode: 0o700 });
  const marker = join(path, MARKER);
  if (!existsSync(marker)) {
    // The folder holds private keys, which must not slip into a repository. A folder in other use is left as it is.
    if (readdirSync(path).length === 0) writeFileSync(join(path, '.gitignore'), '*\n');
    writeFileSync(`${marker}.${process.pid}`, '{ "format": "tributary-state", "version": 1 }\n', { flush: true });
    renameSync(`${marker}.${process.pid}`, marker);
  }
  const { version } = JSON.parse(readFileSync(marker, 'utf8')) as { version: number };
  if (version > 1) throw new InputError('newer-format', `${path} was written by a later release. Upgrade Tributary.`);
}

/** Takes the folder for this process, waiting for any other that has it. */
export async function openState(folder: string, signal: AbortSignal): Promise<State> {
  const path = resolve(folder);
  try {
    claim(path);
    const release = await acquireLock(join(path, 'state-lock'), {
      signal,
      onBusy: (pid) => console.error(`Waiting for process ${pid}, which is using ${plainText(path)}…`),
    });
    return { path, release, siteFolder: (name) => join(path, 'sites', folderName(name)) };
  } catch (error) {
    const { syscall, code } = error as NodeJS.ErrnoException;
    if (!syscall && !(error instanceof SyntaxError)) throw error;
    const fault = code === 'EEXIST' || code === 'ENOTDIR' ? 'it is no folder' : (code ?? `${MARKER} is damaged`);
    throw new InputError('unusable-state', `Cannot keep state in ${path} (${fault}). Choose another with --state.`);
  }
}

/** Any text can name a study, so the hash tells folders apart and the rest is for people. */
function folderName(name: string): string {
  const readable = name.replace(/[^A-Za-z0-9]+/g, '-').slice(0, 40);
  return `${readable}-${createHash('sha256').update(name).digest('hex').slice(0, 10)}`;
}
