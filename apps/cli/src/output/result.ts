import type { Provenance, Result } from '#protocol';
import { resultCsv } from '#report';
import { plainText } from '../terminal.js';
import type { OutputOptions } from './options.js';
import { resultText } from './result-text.js';

function printed(result: Result, { json, csv }: OutputOptions): string {
  if (json) return `${JSON.stringify(result, null, 2)}\n`;
  return csv ? resultCsv(result) : resultText(result);
}

/** Prints a result in the form asked for, and its warnings on standard error. Then it writes the report, if asked. */
export async function emitResult(result: Result, provenance: Provenance, options: OutputOptions): Promise<void> {
  process.stdout.write(printed(result, options));
  for (const { message } of result.warnings) console.error(`\nWarning: ${plainText(message)}`);
  if ([options.report, options.predictions, options.text].every((path) => path === undefined)) return;
  const { writePredictions, writeReport, writeText } = await import('./files.js');
  if (options.text !== undefined) await writeText(options.text, resultText(result));
  if (options.report !== undefined) await writeReport(options.report, result, provenance);
  if (options.predictions !== undefined) await writePredictions(options.predictions, result);
}
