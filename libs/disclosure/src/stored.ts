import { closeSync, fsyncSync, mkdirSync, openSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { z } from 'zod';
import { InputError } from '#common';

/** Writes a file that only its owner can read, so that a crash leaves either the old content or the new. */
export function writePrivateFile(path: string, content: string | Uint8Array): void {
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  const draft = `${path}.${process.pid}.tmp`;
  writeFileSync(draft, content, { mode: 0o600, flush: true });
  renameSync(draft, path);
  if (process.platform === 'win32') return;
  const folder = openSync(dirname(path), 'r');
  try {
    fsyncSync(folder);
  } finally {
    closeSync(folder);
  }
}

export function writeStored(path: string, document: { format: string; version: number }): void {
  writePrivateFile(path, `${JSON.stringify(document, null, 2)}\n`);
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
  const text = readFileSync(path, 'utf8');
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
