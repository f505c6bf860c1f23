import { fork } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { TributaryError } from '#common';
import { addressSpaceArguments } from '../address-space.js';

/** Each takes about 150 MB, so past this many sites the agents share processes. */
const MOST_PROCESSES = 16;
const PROGRAM = fileURLToPath(new URL('agent-process.js', import.meta.url));

export interface Assignment {
  folder: string;
  url: string;
}

export interface AgentProcesses {
  assign(index: number, assignment: Assignment): void;
  stop(): Promise<void>;
}

/** The processes start at once and load their code while the database comes up. Their sites are assigned later. */
export function spawnAgents(count: number, onDeath: (error: Error) => void): AgentProcesses {
  let stopping = false;
  const processes = Array.from({ length: Math.min(count, MOST_PROCESSES) }, () => {
    const child = fork(PROGRAM, { stdio: ['ignore', 'ignore', 'pipe', 'ipc'], execArgv: addressSpaceArguments() });
    let complaint = '';
    child.stderr?.on('data', (chunk: Buffer) => (complaint = (complaint + chunk).slice(-4000)));
    const ended = new Promise<void>((resolve) => {
      const end = (cause: string): void => {
        const detail = /^\w*Error.*?: (.*)$/m.exec(complaint)?.[1] ?? 'Run the command again.';
        if (!stopping) onDeath(new TributaryError('agent-stopped', `A site's agent stopped (${cause}). ${detail}`));
        resolve();
      };
      child.on('error', (error) => end(error.message));
      child.once('exit', (status, signal) => end(signal ?? `exit code ${status}`));
    });
    return { child, ended };
  });
  return {
    assign: (index, assignment) => processes[index % processes.length].child.send(assignment, () => undefined),
    async stop() {
      stopping = true;
      for (const { child } of processes) if (child.connected) child.disconnect();
      // An agent loses nothing when it is killed, so it is not waited for long.
      const timer = setTimeout(() => processes.forEach(({ child }) => child.kill('SIGKILL')), 2000);
      await Promise.all(processes.map(({ ended }) => ended));
      clearTimeout(timer);
    },
  };
}
