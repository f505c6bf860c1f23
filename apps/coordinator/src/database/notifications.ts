import { setTimeout as sleep } from 'node:timers/promises';
import { Inject, Injectable } from '@nestjs/common';
import { DataSource } from 'typeorm';
import { TributaryError } from '#common';
import { CONNECT_MS, Session } from '#postgres';
import { CONFIG, type Config } from '../config.js';
import { Log } from '../logging/log.js';

export const CHANNEL = 'tributary';

export type Topic = 'sites' | 'echo' | `run:${string}` | `site:${string}`;

const MILLISECONDS = { reconnect: 500, ping: 5000, echo: 5000 };

/** Tells this coordinator what any coordinator has committed. A notification is only a hint to read again. */
@Injectable()
export class Notifications {
  private readonly listeners = new Map<string, Set<() => void>>();
  private client?: Session;
  private retry?: NodeJS.Timeout;
  /** Only a question shows that a quiet connection has died. */
  private readonly pings = setInterval(() => this.ping(), MILLISECONDS.ping).unref();
  private isPinging = false;
  /** Set as the coordinator shuts down, so that long polls answer at once. */
  closed = false;

  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly database: DataSource,
    private readonly log: Log,
  ) {}

  /** Returns the way to stop listening. */
  subscribe(topic: Topic, listener: () => void): () => void {
    const listeners = this.listeners.get(topic) ?? new Set();
    this.listeners.set(topic, listeners.add(listener));
    return () => {
      if (listeners.delete(listener) && listeners.size === 0) this.listeners.delete(topic);
    };
  }

  /** Looks at once and after each notification, until what it sees is enough, the time is up, or the coordinator stops. */
  async waitFor<T>(
    topic: Topic,
    seconds: number,
    look: () => Promise<T>,
    isEnough: (seen: T) => boolean,
    signal?: AbortSignal,
  ): Promise<T> {
    let timeIsUp = seconds === 0;
    let wake = (): void => undefined;
    const stop = (): void => {
      timeIsUp = true;
      wake();
    };
    const unsubscribe = this.subscribe(topic, () => wake());
    const timer = setTimeout(stop, seconds * 1000);
    signal?.addEventListener('abort', stop);
    try {
      for (;;) {
        // Made before the look, so that a change during it is not missed.
        const changed = new Promise<void>((resolve) => (wake = resolve));
        const seen = await look();
        if (isEnough(seen) || timeIsUp || this.closed) return seen;
        await changed;
        if (timeIsUp || this.closed) return seen;
      }
    } finally {
      unsubscribe();
      clearTimeout(timer);
    }
  }

  /** A pooler in transaction mode takes LISTEN and SET without complaint, and then honours neither. */
  async start(): Promise<void> {
    await this.listen();
    const heard = Promise.race([
      new Promise((resolve) => this.subscribe('echo', () => resolve(true))),
      sleep(MILLISECONDS.echo, false, { ref: false }),
    ]);
    await this.database.query(`NOTIFY ${CHANNEL}, 'echo'`);
    if (await heard) return;
    throw new TributaryError(
      'database-unfit',
      "The database's notifications do not arrive. Behind PgBouncer, set pool_mode = session, or connect directly.",
    );
  }

  private ping(): void {
    if (!this.client || this.isPinging) return;
    this.isPinging = true;
    this.client
      .query('SELECT 1')
      .catch(() => undefined)
      .finally(() => (this.isPinging = false));
  }

  private async listen(): Promise<void> {
    const client = new Session({
      connectionString: this.config.databaseUrl,
      application_name: 'tributary-listener',
      keepAlive: true,
      connectionTimeoutMillis: CONNECT_MS,
    });
    this.client = client;
    const lost = (error: unknown): void => {
      if (this.closed || this.client !== client) return;
      this.log.trouble('lost the database', error);
      this.client = undefined;
      client.end().catch(() => undefined);
      this.retry = setTimeout(() => void this.listen(), MILLISECONDS.reconnect);
    };
    client.on('error', lost).on('notification', ({ payload = '' }) => this.tell(payload));
    try {
      await client.connect();
      await client.query(`LISTEN ${CHANNEL}`);
      // Anything may have happened while nobody listened.
      this.tellAll();
    } catch (error) {
      lost(error);
    }
  }

  async close(): Promise<void> {
    this.closed = true;
    clearTimeout(this.retry);
    clearInterval(this.pings);
    this.tellAll();
    await this.client?.end().catch(() => undefined);
  }

  private tell(topic: string): void {
    for (const listener of [...(this.listeners.get(topic) ?? [])]) listener();
  }

  private tellAll(): void {
    for (const topic of [...this.listeners.keys()]) this.tell(topic);
  }
}
