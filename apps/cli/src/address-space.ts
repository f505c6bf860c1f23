import { readFileSync } from 'node:fs';

const FLAG = '--disable-wasm-trap-handler';

function isLimited(): boolean {
  try {
    return /^Max address space +\d/m.test(readFileSync('/proc/self/limits', 'latin1'));
  } catch {
    return false;
  }
}

/**
 * V8 reserves 10 GB of address space for each WebAssembly module, and Node's own HTTP client is one. Under `ulimit -v`
 * the command therefore runs again with a flag that does without, and this process only passes on signals and its end.
 */
export async function restartIfAddressSpaceIsLimited(): Promise<void> {
  const options = process.env.NODE_OPTIONS ?? '';
  if (options.includes(FLAG) || !isLimited() || !process.allowedNodeEnvironmentFlags.has(FLAG)) return;
  const { spawn } = await import('node:child_process');
  const child = spawn(process.execPath, [...process.execArgv, ...process.argv.slice(1)], {
    stdio: 'inherit',
    env: { ...process.env, NODE_OPTIONS: `${options} ${FLAG}` },
  });
  // A terminal sends its interrupt to both processes.
  process.on('SIGINT', () => process.stdin.isTTY || child.kill('SIGINT')).on('SIGTERM', () => child.kill('SIGTERM'));
  await new Promise(() => child.on('exit', (status) => process.exit(status ?? 1)));
}
