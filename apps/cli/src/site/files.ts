import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { InputError } from '#common';
import { MAX_MESSAGE_BYTES } from '#protocol';
import { decodeText, fileError } from '#tables';

/** A message that came as a file, perhaps through an editor or a shell that changed its encoding. */
export function readMessage(path: string): string {
  try {
    if (statSync(path).size <= 2 * MAX_MESSAGE_BYTES) return decodeText(readFileSync(path));
  } catch (error) {
    throw fileError(path, error);
  }
  throw new InputError('file-too-large', `${path} is too large to be a message.`);
}

export function writeOutput(path: string, text: string): void {
  try {
    writeFileSync(path, text);
  } catch (error) {
    throw new InputError('unwritable-file', `Cannot write ${path} (${(error as NodeJS.ErrnoException).code}).`);
  }
}

/** To standard output, unless a path is given. */
export function writeMessage(message: unknown, path?: string): void {
  const text = `${JSON.stringify(message, null, 2)}\n`;
  if (path === undefined) process.stdout.write(text);
  else writeOutput(path, text);
}
