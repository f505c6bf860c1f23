import { closeSync, fsyncSync, mkdirSync, openSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { z } from 'zod';
import { InputError } from '#common';

/** What a loss of power may leave once a write has returned. Each step down spares a wait for the disk. */
export type Outlasts = 'the-new' | 'old-or-new' | 'anything';

/** Node names the path when a file cannot be opened, and not when a write to it fails. */
export function namingPath<T>(path: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    const fault = error as NodeJS.ErrnoException;
    if (fault.syscall === undefined) throw error;
    if (fault.path === undefined) fault.message += ` '${path}'`;
    throw Object.assign(fault, { path });
  }
}

/** Writes a file that only its owner can read, and that no reader sees half written. */
export function writePrivateFile(path: string, content: string | Uint8Array, outlasts: Outlasts = 'the-new'): void {
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  const draft = `${path}.${process.pid}.tmp`;
  namingPath(path, () => {
    try {
      writeFileSync(draft, content, { mode: 0o600, flush: outlasts !== 'anything' });
      renameSync(draft, path);
    } catch (error) {
      rmSync(draft, { force: true });
      throw error;
    }
  });
  if (process.platform === 'win32' || outlasts !== 'the-new') return;
  const folder = openSync(dirname(path), 'r');
  try {
    fsyncSync(folder);
  } finally {
    closeSync(folder);
  }
}

export function writeStored(path: string, document: { format: string; version: number }, outlasts?: Outlasts): void {
  writePrivateFile(path, `${JSON.stringify(document, null, 2)}\n`, outlasts);
}

export function checkVersion(path: string, document: unknown, newest = 1): void {
  const version = (document as { version?: unknown } | null)?.version;
  if (typeof version === 'number' && version > newest) {
    throw new InputError(
      'newer-format',
      `${path} has format version ${version}, from a later release. Upgrade Tributary.`,
    );
  }
}

/** Reads one of the JSON files that a site keeps. */
export function readStored<T>(path: string, schema: z.ZodType<T>, newest = 1): T {
  const text = namingPath(path, () => readFileSync(path, 'utf8'));
  let document: unknown;
  try {
    document = JSON.parse(text);
  } catch {
    // The schema refuses it below.
  }
  checkVersion(path, document, newest);
  const parsed = schema.safeParse(document);
  if (parsed.success) return parsed.data;
  throw new InputError('damaged-file', `${path} is damaged. Restore it from a backup.`);
}
