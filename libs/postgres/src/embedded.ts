import type { ChildProcess } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { acquireLock, TributaryError } from '#common';
import { MAJOR_VERSION } from './binaries.js';
import { freePort } from './free-port.js';
import { openLauncher, type Launcher } from './launcher.js';
import { clearOrphan, stopWithThisProcess } from './orphan.js';

const USER = 'tributary';

export interface EmbeddedPostgres {
  /** On loopback, as the owner of the cluster. The port stays the same from start to start while it is free. */
  url: string;
  /** `immediate` skips the final checkpoint, as a crash would. */
  stop(mode?: 'fast' | 'immediate'): Promise<void>;
}

export interface EmbeddedOptions {
  /** Server settings, such as `{ fsync: 'off' }`. */
  settings?: Record<string, string>;
}

interface Cluster {
  folder: string;
  /** Marks this folder's server among the machine's processes. */
  id: string;
  launcher: Launcher;
  log: number;
}

/** Starts a private PostgreSQL whose data live in `folder`, creating it the first time. */
export async function startEmbeddedPostgres(folder: string, options: EmbeddedOptions = {}): Promise<EmbeddedPostgres> {
  fs.mkdirSync(join(folder, 'cluster'), { recursive: true, mode: 0o700 });
  const release = await acquireLock(join(folder, 'lock'), {
    onBusy(pid) {
      throw new TributaryError('state-in-use', `The database in ${folder} is in use by process ${pid}.`);
    },
  });
  const cleanups = [release];
  const cleanUp = (): void => cleanups.splice(0).forEach((cleanup) => cleanup());
  try {
    const id = `tributary-postgres-${createHash('sha256').update(fs.realpathSync(folder)).digest('hex').slice(0, 16)}`;
    await clearOrphan(join(folder, 'cluster', 'data', 'postmaster.pid'), id);
    const launcher = openLauncher(join(fs.realpathSync(folder), 'cluster'), id);
    cleanups.unshift(() => launcher.close());
    const log = fs.openSync(join(folder, 'postgres.log'), 'w', 0o600);
    cleanups.unshift(() => fs.closeSync(log));
    const cluster = { folder, id, launcher, log };

    if (!fs.existsSync(join(folder, 'cluster', 'data'))) await initialise(cluster, options);
    checkVersion(folder);
    const password = fs.readFileSync(join(folder, 'cluster', 'password'), 'utf8');
    const { server, port } = await serve(cluster, options);
    return {
      url: `postgres://${USER}:${password}@127.0.0.1:${port}/postgres`,
      async stop(mode = 'fast') {
        if (isRunning(server)) {
          const exited = once(server, 'exit');
          if (process.platform !== 'win32') server.kill(mode === 'fast' ? 'SIGINT' : 'SIGQUIT');
          else launcher.spawn('pg_ctl', ['stop', '-D', join(launcher.cluster, 'data'), '-m', mode], log);
          await exited;
        }
        cleanUp();
      },
    };
  } catch (error) {
    cleanUp();
    throw error;
  }
}

const isRunning = (child: ChildProcess): boolean => child.exitCode === null && child.signalCode === null;

/** Builds the cluster under another name, so that an interrupted first start leaves no half-made database. */
async function initialise({ folder, launcher, log }: Cluster, { settings }: EmbeddedOptions): Promise<void> {
  const cluster = join(folder, 'cluster');
  for (const name of fs.readdirSync(cluster).filter((name) => name.startsWith('draft-'))) {
    fs.rmSync(join(cluster, name), { recursive: true, force: true, maxRetries: 10 });
  }
  fs.writeFileSync(join(cluster, 'password'), randomBytes(24).toString('hex'), { mode: 0o600, flush: true });
  launcher.handOver(join(cluster, 'password'));
  const draft = `draft-${randomBytes(4).toString('hex')}`;
  const args = [
    ...['-D', join(launcher.cluster, draft), '-E', 'UTF8', '--locale=C', '-U', USER],
    ...['--auth=scram-sha-256', `--pwfile=${join(launcher.cluster, 'password')}`],
    ...(settings?.fsync === 'off' ? ['--no-sync'] : []),
  ];
  const [status] = await once(launcher.spawn('initdb', args, log), 'exit').catch((error: Error) => {
    throw failure(folder, 'be created', error.message);
  });
  if (status !== 0) throw failure(folder, 'be created');
  fs.renameSync(join(cluster, draft), join(cluster, 'data'));
}

function checkVersion(folder: string): void {
  const file = join(folder, 'cluster', 'data', 'PG_VERSION');
  if (!fs.existsSync(file)) throw failure(folder, 'start', `${file} is missing. Restore the folder from a backup.`);
  const version = fs.readFileSync(file, 'utf8').trim();
  if (version === MAJOR_VERSION) return;
  throw new TributaryError(
    'database-version',
    `The database in ${folder} was made by PostgreSQL ${version}, and this release holds PostgreSQL ${MAJOR_VERSION}. ` +
      'Open it with the release that made it.',
  );
}

async function serve(cluster: Cluster, options: EmbeddedOptions): Promise<{ server: ChildProcess; port: number }> {
  const { folder, id, launcher, log } = cluster;
  const portFile = join(folder, 'port');
  const data = join(folder, 'cluster', 'data');
  // A copy of the folder may have lost the mode that PostgreSQL insists on.
  fs.chmodSync(data, 0o700);
  for (let attempt = 1; ; attempt++) {
    const port = await freePort(Number(readIfThere(portFile)) || 0);
    const settings = {
      cluster_name: id,
      port,
      listen_addresses: '127.0.0.1',
      unix_socket_directories: '',
      max_connections: 400,
      // A failed statement's parameters do not belong in a log.
      log_min_error_statement: 'panic',
      log_checkpoints: 'off',
      ...options.settings,
    };
    const args = Object.entries(settings).flatMap(([name, value]) => ['-c', `${name}=${value}`]);
    const logged = readIfThere(join(folder, 'postgres.log')).length;
    const server = launcher.spawn('postgres', ['-D', join(launcher.cluster, 'data'), ...args], log);
    await once(server, 'spawn').catch((error: Error) => {
      throw failure(folder, 'start', error.message);
    });
    stopWithThisProcess(server);
    while (isRunning(server)) {
      const lines = readIfThere(join(data, 'postmaster.pid')).split('\n');
      if (Number(lines[0]) === server.pid && lines[7]?.trim() === 'ready') {
        fs.writeFileSync(portFile, String(port));
        return { server, port };
      }
      await sleep(10);
    }
    // Another program took the port first, or backends of a killed server are still on their way out.
    const passing = /could not bind|still in use/.test(readIfThere(join(folder, 'postgres.log')).slice(logged));
    if (!passing || attempt === 50) throw failure(folder, 'start');
    await sleep(100);
  }
}

function readIfThere(path: string): string {
  try {
    return fs.readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

function failure(folder: string, what: string, reason?: string): TributaryError {
  const lastLines = readIfThere(join(folder, 'postgres.log')).trim().split('\n').slice(-4).join('\n');
  return new TributaryError('database-start', `The database in ${folder} could not ${what}:\n${reason ?? lastLines}`);
}
