import { spawn, spawnSync, type ChildProcess } from 'node:child_process';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

function commandLineOf(pid: number): string {
  try {
    if (process.platform === 'linux') return readFileSync(`/proc/${pid}/cmdline`, 'utf8');
    const [program, ...args] =
      process.platform === 'win32'
        ? ['powershell', '-Command', `(Get-CimInstance Win32_Process -Filter "ProcessId=${pid}").CommandLine`]
        : ['ps', '-ww', '-o', 'command=', '-p', String(pid)];
    return spawnSync(program, args, { encoding: 'utf8' }).stdout ?? '';
  } catch {
    return '';
  }
}

/** Stops a server whose owner was killed. Only a process that carries this cluster's `id` is ever signalled. */
export async function clearOrphan(pidFile: string, id: string): Promise<void> {
  const lines = (): string[] => {
    try {
      return readFileSync(pidFile, 'utf8').split('\n');
    } catch {
      return [];
    }
  };
  const pid = Number(lines()[0]);
  for (let turn = 0; pid > 0 && commandLineOf(pid).includes(`cluster_name=${id}`); turn++) {
    try {
      if (turn % 500 === 0) process.kill(pid, turn === 0 ? 'SIGINT' : turn === 500 ? 'SIGQUIT' : 'SIGKILL');
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ESRCH') throw error;
    }
    await sleep(20);
  }
  if (!existsSync(pidFile)) return;
  // The recorded id may now be a stranger's, which would stop PostgreSQL from starting. It takes its own parent's id
  // for stale, and unlike deleting the file this keeps its check for backends that still use the data.
  const rest = lines().slice(1, 7);
  if (rest.length < 6) rmSync(pidFile, { force: true });
  else writeFileSync(pidFile, [process.pid, ...rest, ''].join('\n'));
}

/** Shuts the server down if this process dies first: the shell's input closes even on `kill -9`. */
export function stopWithThisProcess(server: ChildProcess): void {
  if (process.platform === 'win32' || server.pid === undefined) return;
  const watcher = spawn('/bin/sh', ['-c', 'read -r _ || kill -INT "$0"', String(server.pid)], {
    stdio: ['pipe', 'ignore', 'ignore'],
    detached: true,
  });
  watcher.on('error', () => undefined).stdin.on('error', () => undefined);
  server.once('exit', () => watcher.stdin.end('\n'));
}
