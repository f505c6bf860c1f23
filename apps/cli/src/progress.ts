import type { Progress } from '#common';
import { plainText } from './terminal.js';

const REDRAW_MS = 100;
const SPINNER = '|/-\\';

export type TerminalProgress = Progress & { clear(): void };

/** One status line on standard error. It stays silent for quick work, and when nobody is watching. */
export function terminalProgress(): TerminalProgress {
  let [drawnAt, frames] = [performance.now(), 0];
  const progress: Progress = (activity, fraction) => {
    if (!process.stderr.isTTY || performance.now() - drawnAt < REDRAW_MS) return;
    drawnAt = performance.now();
    const done = fraction === undefined ? '' : ` ${Math.floor(100 * fraction)}%`;
    const line = `${SPINNER[frames++ % SPINNER.length]} ${plainText(activity)}${done}`;
    process.stderr.write(`\r\x1b[K${line.slice(0, (process.stderr.columns || 80) - 1)}`);
  };
  const clear = (): void => {
    if (frames > 0) process.stderr.write('\r\x1b[K');
    frames = 0;
  };
  return Object.assign(progress, { clear });
}
