import { constants } from 'node:os';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/**
 * Runs work that must tidy up after itself: Ctrl-C aborts its signal instead of ending the process. If the work then
 * throws, the exit code is the shell's for that signal. A second Ctrl-C ends the process at once.
 */
export async function interruptible(work: (signal: AbortSignal) => Promise<void>): Promise<void> {
  const controller = new AbortController();
  let first: { exitCode: number; at: number } | undefined;
  const interrupt = (name: (typeof SIGNALS)[number]): void => {
    // npm passes on the signal that the terminal has already sent to the whole group.
    if (first && Date.now() - first.at > 500) process.exit(first.exitCode);
    first ??= { exitCode: 128 + constants.signals[name], at: Date.now() };
    controller.abort();
  };
  for (const name of SIGNALS) process.on(name, interrupt);
  try {
    await work(controller.signal);
  } catch (error) {
    if (!first) throw error;
    console.error('Interrupted.');
    process.exitCode = first.exitCode;
  } finally {
    for (const name of SIGNALS) process.off(name, interrupt);
  }
}

export function whenAborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => (signal.aborted ? resolve() : signal.addEventListener('abort', () => resolve())));
}
