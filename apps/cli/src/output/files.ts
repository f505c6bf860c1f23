import { readFileSync, statSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { InputError } from '#common';
import type { Provenance, Result } from '#protocol';
import { predictionsCsv } from '#report';
import { plainText } from '../terminal.js';

const CAUSES: Record<string, string> = {
  EACCES: 'you may not write there',
  EISDIR: 'it is a folder',
  ENOENT: 'its folder does not exist',
  ENOSPC: 'the disk is full',
  ENOTDIR: 'its folder does not exist',
  EPERM: 'you may not write there',
  EROFS: 'the disk is read-only',
};

/** A slip such as `--report data.csv` must not destroy the data. */
async function writeBeside(
  what: 'report' | 'predictions' | 'text',
  path: string,
  text: string,
  replaces: [kind: string, test: () => boolean],
): Promise<void> {
  try {
    const existing = statSync(path, { throwIfNoEntry: false });
    const wouldDestroy = existing?.isFile() && existing.size > 0 && !replaces[1]();
    await writeFile(path, text, { flag: wouldDestroy ? 'wx' : 'w' });
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    const cause =
      code === 'EEXIST' ? `that file exists, and only ${replaces[0]} is replaced` : (CAUSES[code] ?? message);
    throw new InputError(
      `${what}-not-written`,
      `The ${what} ${what === 'predictions' ? 'were' : 'was'} not written to "${path}": ${cause}. The printed result is complete; for the ${what}, give --${what} another path.`,
    );
  }
  console.error(`\nWrote the ${what} to ${plainText(path)}`);
}

export function writeText(path: string, text: string): Promise<void> {
  const isEarlierText = (): boolean => /^.*\n\S+ model: .*~/.test(readFileSync(path, 'utf8').slice(0, 2000));
  return writeBeside('text', path, text, ['an earlier text of a result', isEarlierText]);
}

export async function writeReport(path: string, result: Result, provenance: Provenance): Promise<void> {
  const { reportHtml } = await import('#report/html');
  return writeBeside('report', path, reportHtml(result, provenance), ['a .html file', () => /\.html?$/i.test(path)]);
}

export function writePredictions(path: string, result: Result): Promise<void> {
  const text = predictionsCsv(result);
  const hasSameHeader = (): boolean =>
    readFileSync(path, 'utf8').slice(0, 200).includes(text.trimStart().split('\n')[0]);
  return writeBeside('predictions', path, text, ['an earlier file of predictions', hasSameHeader]);
}
