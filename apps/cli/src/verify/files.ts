import { createReadStream, createWriteStream, existsSync } from 'node:fs';
import { readFile, rename, rm, stat } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { parseCheckpoint, type LogPins } from '#audit';
import { InputError, within } from '#common';
import { fileError } from '#tables';
import type { PinOptions } from './options.js';

const LARGEST_FILE_MB = 500;

export async function readWhole(path: string): Promise<Buffer> {
  try {
    if ((await stat(path)).size <= LARGEST_FILE_MB * 1e6) return await readFile(path);
  } catch (error) {
    throw fileError(path, error);
  }
  throw new InputError('file-too-large', `${path} is over ${LARGEST_FILE_MB} MB, which no bundle or checkpoint is.`);
}

export async function* readChunks(path: string): AsyncGenerator<Uint8Array> {
  try {
    yield* createReadStream(path);
  } catch (error) {
    throw fileError(path, error);
  }
}

/** A regular file appears whole or not at all, so a download that breaks off costs no earlier copy. */
export async function writeOut(chunks: Iterable<string> | AsyncIterable<Uint8Array>, path?: string): Promise<void> {
  const isSpecial = path !== undefined && existsSync(path) && !(await stat(path)).isFile();
  const draft = path === undefined || isSpecial ? undefined : `${path}.${process.pid}.part`;
  try {
    if (path === undefined) return await pipeline(chunks, process.stdout, { end: false });
    await pipeline(chunks, createWriteStream(draft ?? path));
    if (draft) await rename(draft, path);
  } catch (error) {
    if (draft) await rm(draft, { force: true }).catch(() => undefined);
    const { code, syscall } = error as NodeJS.ErrnoException;
    if (code === 'EPIPE') return;
    throw syscall ? new InputError('unwritable-file', `Cannot write ${path} (${code}).`) : error;
  }
}

/** The `checkpoint` of a bundle, or of the API's answer. */
function noteInJson(text: string): string | undefined {
  try {
    const { checkpoint } = JSON.parse(text) as { checkpoint?: unknown };
    return typeof checkpoint === 'string' ? checkpoint : undefined;
  } catch {
    return undefined;
  }
}

/** Mends what mail and editors do to a note: a byte-order mark, line ends, the last newline. */
export async function readCheckpoint(path: string): Promise<string> {
  const text = (await readWhole(path)).toString().trim();
  const note = noteInJson(text) ?? `${text.replaceAll('\r\n', '\n')}\n`;
  within(path, () => parseCheckpoint(note));
  return note;
}

const KEY = /^([0-9a-f]{32}){1,2}$/i;

export async function readKey(keyOrPath: string): Promise<string> {
  const key =
    KEY.test(keyOrPath) || !existsSync(keyOrPath) ? keyOrPath : (await readWhole(keyOrPath)).toString().trim();
  if (KEY.test(key)) return key;
  throw new InputError(
    'invalid-key',
    `"${keyOrPath}" is not a public key (64 hexadecimal digits), a key's id (32), or a file that holds only one of these.`,
  );
}

export async function readPins({ key, checkpoint = [] }: PinOptions): Promise<LogPins> {
  return {
    key: key === undefined ? undefined : await readKey(key),
    checkpoints: await Promise.all(checkpoint.map(readCheckpoint)),
  };
}
