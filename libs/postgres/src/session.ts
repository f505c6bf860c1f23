// Connections that behave alike whatever the server's settings, and that never wait for ever.
import type { Socket } from 'node:net';
import pg from 'pg';
import { readAddress, type Address } from './address.js';
import { allowPlainServer, watchSignIn, weaknessOf } from './handshake.js';

/** The server cancels a statement after this long. Silence beyond it can only be a dead connection. */
const PATIENCE_MS = { statement: 10_000, slowStatement: 1_800_000, beyond: 2000, goodbye: 1000 };

/** They are set once connected, since PgBouncer refuses most start-up parameters. A server skips those that it lacks. */
const SETTINGS = {
  DateStyle: 'ISO, YMD',
  TimeZone: 'UTC',
  IntervalStyle: 'postgres',
  client_encoding: 'UTF8',
  standard_conforming_strings: 'on',
  array_nulls: 'on',
  bytea_output: 'hex',
  extra_float_digits: '3',
  default_transaction_isolation: 'read committed',
  statement_timeout: String(PATIENCE_MS.statement),
  lock_timeout: '0',
  transaction_timeout: '0',
  idle_session_timeout: '0',
  // A coordinator that vanishes in the middle of a transaction must not hold the others' locks for long.
  idle_in_transaction_session_timeout: '20000',
};

// A commit that a crash could undo would shorten a log that sites have seen. Any stronger setting stays.
const PIN = `
  SELECT set_config(name, value, false) FROM json_each_text($1) AS wanted (name, value)
  WHERE current_setting(name, true) IS NOT NULL
  UNION ALL SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'`;

export interface SessionConfig extends Omit<pg.ClientConfig, 'ssl'> {
  /** Further settings, which win over any in the URL. */
  settings?: Record<string, string>;
  /** In PEM, for a URL without `sslrootcert`. */
  authority?: string;
}

/** Give it to a pool as `Client`, or use it alone. */
export class Session extends pg.Client {
  private readonly settings: Record<string, string>;
  private readonly address: Address;

  constructor(config: SessionConfig = {}) {
    const address = readAddress(config.connectionString ?? '', config.authority);
    const { connectionString, ssl, sslnegotiation, channelBinding } = address;
    const enableChannelBinding = ssl !== false && channelBinding !== 'disable';
    super({ ...config, connectionString, ssl, sslnegotiation, enableChannelBinding } as pg.ClientConfig);
    this.address = address;
    this.settings = { ...SETTINGS, ...config.settings };
    // A connection that breaks between two queries would otherwise end the process. The next query reports it.
    this.on('error', () => undefined);
  }

  override connect(): Promise<pg.Client>;
  override connect(callback: (error: Error) => void): void;
  override connect(callback?: (error: Error) => void): Promise<pg.Client> | undefined {
    const opened = this.open();
    if (!callback) return opened;
    opened.then(() => (callback as () => void)(), callback);
    return undefined;
  }

  override end(): Promise<void>;
  override end(callback: (error: Error) => void): void;
  override end(callback?: (error: Error) => void): Promise<void> | void {
    setTimeout(() => this.socket.destroy(), PATIENCE_MS.goodbye).unref();
    return callback ? super.end(callback) : super.end();
  }

  /** For a migration or an inspection. The session must be in a transaction, with which the allowance ends. */
  async unhurried<T>(work: () => Promise<T>): Promise<T> {
    await this.query(`SET LOCAL statement_timeout = ${PATIENCE_MS.slowStatement}`);
    this.socket.setTimeout(PATIENCE_MS.slowStatement + PATIENCE_MS.beyond);
    return work().finally(() => this.socket.setTimeout(PATIENCE_MS.statement + PATIENCE_MS.beyond));
  }

  /** How this open connection falls short of `sslmode=verify-full`, as the end of a sentence about it. */
  get weakness(): string | undefined {
    return weaknessOf(this, this.address);
  }

  private get socket(): Socket {
    return this.connection.stream as Socket;
  }

  private async open(): Promise<pg.Client> {
    if (this.address.mode === 'prefer') allowPlainServer(this);
    await new Promise((resolve, reject) => {
      watchSignIn(this, this.address, (reason) => {
        this.socket.destroy();
        reject(Object.assign(new Error(reason), { code: '28000' }));
      });
      super.connect().then(resolve, reject);
    });
    this.socket.setTimeout(PATIENCE_MS.statement + PATIENCE_MS.beyond).on('timeout', () => {
      if ((this as { readyForQuery?: boolean }).readyForQuery) return;
      this.socket.destroy(Object.assign(new Error('The database did not answer in time.'), { code: 'ETIMEDOUT' }));
    });
    try {
      await this.query(PIN, [JSON.stringify(this.settings)]);
      return this;
    } catch (error) {
      void this.end();
      throw error;
    }
  }
}

export const CONNECT_MS = 12_000;

/** Whether an error means that PostgreSQL is away, busy or read-only, as against a fault of ours. */
export function isOutage(error: unknown): boolean {
  const { code = '', message = '', name } = error as NodeJS.ErrnoException;
  return (
    /^(08|25006|25P03|28|3D|40|53|55|57|58|ECONN|EPIPE|ETIMEDOUT|EHOST|ENET|ENOTFOUND|EAI_AGAIN)/.test(code) ||
    /AlreadyReleased/.test(name) ||
    /Connection terminated|not queryable|timeout exceeded when trying to connect/.test(message)
  );
}
