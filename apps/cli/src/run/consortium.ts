import { join } from 'node:path';
import type { Client } from '#api';
import type { Progress } from '#common';
import { startEmbeddedPostgres, withoutTls } from '#postgres';
import type { QueueAddress } from '#protocol';
import { spawnAgents } from './agents.js';
import type { LocalSite } from './enrol.js';
import { openState, type State } from './state.js';

export type { LocalSite };

export interface ConsortiumOptions {
  state: string;
  /** The folder that holds the internal data. */
  dataFolder: string;
  sites: LocalSite[];
  databaseUrl?: string;
  redis?: QueueAddress;
  port?: number;
  signal: AbortSignal;
  onProgress?: Progress;
}

export interface Consortium {
  state: State;
  /** With an admin's token. Its calls end when the command is interrupted or an agent dies. */
  client: Client;
  coordinatorKey: string;
  /** Aborted for the same reasons. */
  signal: AbortSignal;
}

/** Runs a real coordinator, its database and an agent process for each site while `work` lasts. */
export async function withConsortium<T>(
  options: ConsortiumOptions,
  work: (consortium: Consortium) => Promise<T>,
): Promise<T> {
  const stopped = new AbortController();
  const { signal } = stopped;
  options.signal.addEventListener('abort', () => stopped.abort());
  const state = await openState(options.state, options.signal);
  const agents = spawnAgents(options.sites.length, (error) => stopped.abort(error));
  const closers: (() => unknown)[] = [state.release];
  try {
    options.onProgress?.('Starting the database and the coordinator');
    const loading = Promise.all([import('#coordinator'), import('#api'), import('./enrol.js')]);
    // If the database fails to start, nobody awaits this.
    loading.catch(() => undefined);
    let { databaseUrl } = options;
    if (databaseUrl === undefined) {
      const embedded = await startEmbeddedPostgres(join(state.path, 'postgres'));
      closers.unshift(() => embedded.stop());
      databaseUrl = withoutTls(embedded.url);
    }
    const [{ startCoordinator }, { createClient }, { cancelOpenRuns, enrolSites }] = await loading;
    signal.throwIfAborted();

    const queue = options.redis ?? { url: databaseUrl };
    const coordinator = await startCoordinator({
      databaseUrl,
      queue,

      signingKeyFile: join(state.path, 'coordinator-key.pem'),
      dataFolder: options.dataFolder,
      port: options.port,
      logFile: join(state.path, 'coordinator.log'),
      rateLimit: 0,
    });
    closers.unshift(() => coordinator.close());
    const connection = { url: coordinator.url, token: await coordinator.issueToken('local', 'admin') };
    const client = createClient({ ...connection, signal });
    await cancelOpenRuns(client);
    closers.unshift(() => signal.aborted && cancelOpenRuns(createClient(connection)).catch(() => undefined));

    await enrolSites(client, state, options.sites, (index, folder) =>
      agents.assign(index, { folder, url: coordinator.url }),
    );
    return await work({ state, client, coordinatorKey: coordinator.publicKey, signal });
  } catch (error) {
    throw signal.aborted ? signal.reason : error;
  } finally {
    await agents.stop();
    await closeInOrder(closers);
  }
}

async function closeInOrder([first, ...rest]: (() => unknown)[]): Promise<void> {
  try {
    await first();
  } finally {
    if (rest.length > 0) await closeInOrder(rest);
  }
}
