import type { Provenance, Result } from '#protocol';
import { resultCsv } from '#report';
import { plainText } from '../terminal.js';
import { FILES, type OutputOptions } from './options.js';
import { resultText } from './result-text.js';

function printed(result: Result, { json, csv }: OutputOptions): string {
  if (json) return `${JSON.stringify(result, null, 2)}\n`;
  return csv ? resultCsv(result) : resultText(result);
}

/** Prints a result in the form asked for, and its warnings on standard error. Then it writes the files asked for. */
export async function emitResult(result: Result, provenance: Provenance, options: OutputOptions): Promise<void> {
  process.stdout.write(printed(result, options));
  for (const { message } of result.warnings) console.error(`\nWarning: ${plainText(message)}`);
  if (FILES.every((what) => options[what] === undefined)) return;
  const { writeBeside } = await import('./files.js');
  for (const what of FILES) {
    const path = options[what];
    if (path !== undefined) await writeBeside(what, path, result, provenance);
  }
}
