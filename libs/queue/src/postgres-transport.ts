import type { EventEmitter } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  assertSchemaCompatibility,
  DEFAULT_SCHEMA,
  PostgresConnection,
  PostgresQueueBackend,
  runMigrations,
} from 'bullmq';
import pg from 'pg';
import { CONNECT_MS, Session, type SessionConfig } from '#postgres';
import type { QueueAddress } from '#protocol';
import { retryDelay, type BrokerOptions, type Transport } from './transport.js';

type ListenClient = Awaited<ReturnType<PostgresConnection['getListenClient']>>;

/**
 * One pool and one LISTEN connection for all of a broker's queues. BullMQ's default, a pair for each queue, would use
 * up PostgreSQL's connections at a few dozen sites, and it never retries a first connection that failed.
 */
class SharedConnection extends PostgresConnection {
  private readonly stopping = new AbortController();
  private reached?: Promise<void>;
  private listener?: ListenClient;

  constructor(
    { url, ca }: QueueAddress,
    private readonly options: BrokerOptions,
  ) {
    const config: SessionConfig = {
      connectionString: url,
      settings: { search_path: DEFAULT_SCHEMA },
      authority: ca,
    };
    super(new pg.Pool({ ...config, Client: Session, max: 9, keepAlive: true, connectionTimeoutMillis: CONNECT_MS }));
    this.setMaxListeners(0);
    this.on('error', (error: Error) => options.onError?.(error));
  }

  /** The listener is asked too, since nothing else would show that its connection has died. */
  ping(): Promise<unknown> {
    this.listener?.query('SELECT 1').catch(() => undefined);
    return this.pool.query('SELECT 1');
  }

  override waitUntilReady(): Promise<void> {
    return (this.reached ??= this.reach());
  }

  private async reach(): Promise<void> {
    for (let attempt = 1; ; attempt++) {
      try {
        const client = await this.pool.connect();
        const prepare = this.options.isOwner ? runMigrations : assertSchemaCompatibility;
        await prepare(client, DEFAULT_SCHEMA).finally(() => client.release());
        return this.options.onConnect?.();
      } catch (error) {
        this.stopping.signal.throwIfAborted();
        this.options.onError?.(error as Error);
        await sleep(retryDelay(attempt), undefined, { signal: this.stopping.signal });
      }
    }
  }

  /** Many workers listen on the one client, and `pg` wants their queries one at a time. */
  override async getListenClient(): Promise<ListenClient> {
    const client = await super.getListenClient();
    if (client !== this.listener) {
      this.listener = client;
      (client as unknown as EventEmitter).setMaxListeners(0);
      const query = client.query.bind(client);
      let previous: Promise<unknown> = Promise.resolve();
      client.query = ((text, values) => {
        const run = (): Promise<unknown> => query(text, values);
        return (previous = previous.then(run, run));
      }) as typeof query;
    }
    return client;
  }

  /** Each queue calls this as it closes, but the connection outlives them. */
  override async close(): Promise<void> {}

  async end(): Promise<void> {
    this.stopping.abort();
    await super.close();
    await this.pool.end();
  }
}

export function postgresTransport(address: QueueAddress, options: BrokerOptions): Transport {
  const connection = new SharedConnection(address, options);
  return {
    backend: (name, queueOptions) => new PostgresQueueBackend(connection, name, { ...queueOptions, connection: {} }),
    connection: {},
    // It fails only when closed, and then nobody waits for it.
    ready: new Promise((resolve) => void connection.waitUntilReady().then(resolve, () => undefined)),
    ping: () => connection.ping(),
    close: () => connection.end(),
  };
}
