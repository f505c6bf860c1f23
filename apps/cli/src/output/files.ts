import { readFileSync, statSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { InputError } from '#common';
import type { Provenance, Result } from '#protocol';
import { effectsCsv, predictionsCsv, sitesCsv } from '#report';
import { plainText } from '../terminal.js';
import type { OutputFile } from './options.js';
import { resultText } from './result-text.js';

const CAUSES: Record<string, string> = {
  EACCES: 'you may not write there',
  EISDIR: 'it is a folder',
  ENOENT: 'its folder does not exist',
  ENOSPC: 'the disk is full',
  ENOTDIR: 'its folder does not exist',
  EPERM: 'you may not write there',
  EROFS: 'the disk is read-only',
};

interface Kind {
  content(result: Result, provenance: Provenance): string | Promise<string>;
  /** What it may replace, in words and as a test. */
  replaces: string;
  mayReplace(path: string): boolean;
}

const startsLike = (pattern: RegExp) => (path: string) => pattern.test(readFileSync(path, 'utf8').slice(0, 2000));

const KINDS: Record<OutputFile, Kind> = {
  text: {
    content: resultText,
    replaces: 'an earlier text of a result',
    mayReplace: startsLike(/^.*\n.+ model: .*~/),
  },
  report: {
    content: async (result, provenance) => (await import('#report/html')).reportHtml(result, provenance),
    replaces: 'a .html file',
    mayReplace: (path) => /\.html?$/i.test(path),
  },
  predictions: {
    content: predictionsCsv,
    replaces: 'an earlier file of predictions',
    mayReplace: startsLike(/^\uFEFF?name,time,estimate,lower,upper,internal_estimate,/),
  },
  sites: {
    content: sitesCsv,
    replaces: 'an earlier file of sites',
    mayReplace: startsLike(/^\uFEFF?site,term,estimate,se,/),
  },
  effects: {
    content: effectsCsv,
    replaces: 'an earlier file of effects',
    mayReplace: startsLike(/^\uFEFF?name,measure,variable,time,where,estimate,/),
  },
};

/** A slip such as `--report data.csv` must not destroy the data. */
async function write(what: OutputFile, path: string, text: string): Promise<void> {
  const { replaces, mayReplace } = KINDS[what];
  try {
    const existing = statSync(path, { throwIfNoEntry: false });
    const wouldDestroy = existing?.isFile() && existing.size > 0 && !mayReplace(path);
    await writeFile(path, text, { flag: wouldDestroy ? 'wx' : 'w' });
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    const cause = code === 'EEXIST' ? `that file exists, and only ${replaces} is replaced` : (CAUSES[code] ?? message);
    throw new InputError(
      `${what}-not-written`,
      `The ${what} ${what.endsWith('s') ? 'were' : 'was'} not written to "${path}": ${cause}. The printed result is complete; for the ${what}, give --${what} another path.`,
    );
  }
  console.error(`\nWrote the ${what} to ${plainText(path)}`);
}

/** Writes a file beside the printed result. */
export async function writeBeside(
  what: OutputFile,
  path: string,
  result: Result,
  provenance: Provenance,
): Promise<void> {
  return write(what, path, await KINDS[what].content(result, provenance));
}

export const writePage = (path: string, html: string): Promise<void> => write('report', path, html);
