// Imported with `?report`, this prints the process's peak memory as the last line of standard error.
import { existsSync, readFileSync } from 'node:fs';

export function peakMegabytes() {
  // On Linux, `maxRSS` starts from the parent's size.
  const status = existsSync('/proc/self/status') && readFileSync('/proc/self/status', 'utf8');
  return ((status ? Number(/VmHWM:\s*(\d+)/.exec(status)[1]) : process.resourceUsage().maxRSS) * 1024) / 1e6;
}

if (import.meta.url.endsWith('?report')) process.on('exit', () => console.error(peakMegabytes()));
