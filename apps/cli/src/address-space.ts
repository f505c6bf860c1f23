import { readFileSync } from 'node:fs';

const FLAG = '--disable-wasm-trap-handler';
/** 256 MB. Even under that flag each module reserves all that it may ever grow to, which is otherwise 4 GB. */
const MOST_PAGES = '--wasm-max-mem-pages=4096';

/** For a process that this one starts. NODE_OPTIONS cannot carry them. */
export const addressSpaceArguments = (): string[] => process.execArgv.filter((argument) => argument === MOST_PAGES);

function isLimited(): boolean {
  try {
    return /^Max address space +\d/m.test(readFileSync('/proc/self/limits', 'latin1'));
  } catch {
    return false;
  }
}

/**
 * V8 reserves 10 GB of address space for each WebAssembly module, and Node's own HTTP client is one. Under `ulimit -v`
 * the command therefore runs again with flags that do without, and this process only passes on signals and its end.
 */
export async function restartIfAddressSpaceIsLimited(): Promise<void> {
  const options = process.env.NODE_OPTIONS ?? '';
  if (process.execArgv.includes(MOST_PAGES) || !isLimited() || !process.allowedNodeEnvironmentFlags.has(FLAG)) return;
  const { spawn } = await import('node:child_process');
  const child = spawn(process.execPath, [MOST_PAGES, ...process.execArgv, ...process.argv.slice(1)], {
    stdio: 'inherit',
    env: { ...process.env, NODE_OPTIONS: `${options} ${FLAG}` },
  });
  // A terminal sends its interrupt to both processes.
  process.on('SIGINT', () => process.stdin.isTTY || child.kill('SIGINT')).on('SIGTERM', () => child.kill('SIGTERM'));
  await new Promise(() => child.on('exit', (status) => process.exit(status ?? 1)));
}
