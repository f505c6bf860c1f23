import type { Provenance, Result } from '#protocol';
import { plainText } from '../terminal.js';
import type { OutputOptions } from './options.js';
import { resultText } from './result-text.js';

/** Prints a result in the form asked for, and its warnings on standard error. */
export async function emitResult(result: Result, _provenance: Provenance, options: OutputOptions): Promise<void> {
  process.stdout.write(options.json ? `${JSON.stringify(result, null, 2)}\n` : resultText(result));
  for (const { message } of result.warnings) console.error(`\nWarning: ${plainText(message)}`);
}
