import type { Warning } from '#protocol';
import { plainText } from '../terminal.js';

export function printWarnings(warnings: Warning[]): void {
  for (const { message } of warnings) console.error(`\nWarning: ${plainText(message)}`);
}
