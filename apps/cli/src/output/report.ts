import { statSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { InputError } from '#common';
import type { Provenance, Result } from '#protocol';
import { reportHtml } from '#report/html';
import { plainText } from '../terminal.js';

const CAUSES: Record<string, string> = {
  EACCES: 'you may not write there',
  EEXIST: 'that file exists, and only a .html file is replaced',
  EISDIR: 'it is a folder',
  ENOENT: 'its folder does not exist',
  ENOSPC: 'the disk is full',
  ENOTDIR: 'its folder does not exist',
  EPERM: 'you may not write there',
  EROFS: 'the disk is read-only',
};

/** A slip such as `--report data.csv` must not destroy the data. */
function wouldDestroy(path: string): boolean {
  const existing = statSync(path, { throwIfNoEntry: false });
  return existing !== undefined && existing.isFile() && existing.size > 0 && !/\.html?$/i.test(path);
}

export async function writeReport(path: string, result: Result, provenance: Provenance): Promise<void> {
  const html = reportHtml(result, provenance);
  try {
    await writeFile(path, html, { flag: wouldDestroy(path) ? 'wx' : 'w' });
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    throw new InputError(
      'report-not-written',
      `The report was not written to "${path}": ${CAUSES[code] ?? message}. The printed result is complete; for the report, give --report another path.`,
    );
  }
  console.error(`\nWrote the report to ${plainText(path)}`);
}
