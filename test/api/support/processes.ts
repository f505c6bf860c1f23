import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { BRIEF, CLI } from '../../support/cli.js';

/** A child process, once its standard error has matched `ready`. */
export async function spawnUntil(ready, args, env = {}) {
  const child = spawn(process.execPath, args, { env: { ...process.env, ...env }, stdio: ['ignore', 'ignore', 'pipe'] });
  const exited = once(child, 'close').then(([code, signal]) => code ?? signal);
  let output = '';
  let match;
  await new Promise((resolve, reject) => {
    child.stderr.on('data', (chunk) => {
      output += chunk;
      if ((match ??= ready.exec(output))) resolve(undefined);
    });
    void exited.then(() => reject(new Error(`${args.join(' ')} ended before it was ready:\n${output}`)));
  });
  return {
    pid: child.pid,
    match,
    output: () => output,
    isAlive: () => child.exitCode === null && child.signalCode === null,
    signal: (name) => child.kill(name),
    /** Resolves to the exit code, or to the signal that ended it. */
    kill(signal = 'SIGKILL') {
      child.kill(signal);
      return exited;
    },
  };
}

export function settingsFor({ databaseUrl, queue, signingKeyFile, dataFolder }, changes = {}) {
  return {
    TRIBUTARY_DATABASE_URL: databaseUrl,
    TRIBUTARY_REDIS_URL: queue.url,
    TRIBUTARY_SIGNING_KEY_FILE: signingKeyFile,
    TRIBUTARY_DATA_FOLDER: dataFolder,
    TRIBUTARY_PORT: '0',
    TRIBUTARY_RATE_LIMIT: '0',
    ...changes,
  };
}

export async function spawnCoordinator(settings) {
  const child = await spawnUntil(/"url":"([^"]+)".*"msg":"listening"/, [BRIEF, CLI, 'serve'], settings);
  return { ...child, url: child.match[1] };
}

export const spawnAgent = (folder, { connected = true } = {}) =>
  spawnUntil(connected ? /Connected/ : /./, [BRIEF, CLI, 'site', 'start', '--folder', folder]);
