import type { Pool } from 'pg';
import { DataSource } from 'typeorm';
import { TributaryError } from '#common';
import { MIGRATIONS } from '#migrations';
import { describeAddress } from '#queue';
import { Token } from '../auth/token.entity.js';
import { Dataset } from '../datasets/dataset.entity.js';
import { DeadLetter } from '../dead-letters/dead-letter.entity.js';
import { PlanVersion } from '../plans/plan-version.entity.js';
import { IssuedRequest, Run, RunStudy, StoredResult } from '../runs/run.entities.js';
import { Schedule } from '../schedules/schedule.entity.js';
import { Site } from '../sites/site.entity.js';
import { Delivery } from '../webhooks/delivery.entity.js';
import { SnakeCaseNames } from './columns.js';

const ENTITIES = [
  Token,
  Site,
  Dataset,
  PlanVersion,
  Schedule,
  Run,
  RunStudy,
  IssuedRequest,
  StoredResult,
  Delivery,
  DeadLetter,
];

export async function connect(url: string): Promise<DataSource> {
  const database = new DataSource({
    type: 'postgres',
    url,
    applicationName: 'tributary',
    entities: ENTITIES,
    migrations: MIGRATIONS,
    namingStrategy: new SnakeCaseNames(),
    installExtensions: false,
    // The default logger writes to standard output, which belongs to results.
    logger: 'debug',
    poolSize: 10,
    connectTimeoutMS: 30_000,
    extra: {
      keepAlive: true,
      // A coordinator that vanishes in the middle of a transaction must not hold the others' locks for long.
      idle_in_transaction_session_timeout: 60_000,
    },
  });
  try {
    await database.initialize();
  } catch (error) {
    const { message, code } = error as NodeJS.ErrnoException;
    throw new TributaryError(
      'database-unreachable',
      `Cannot use the database at ${describeAddress(url)}: ${message || code}`,
    );
  }
  // A connection that breaks between two queries would otherwise end the process. The next query reports it.
  const pool = (database.driver as unknown as { master: Pool }).master;
  pool.on('acquire', (client) => {
    if (!client.listeners('error').includes(ignore)) client.on('error', ignore);
  });
  return database;
}

function ignore(): void {}

/** Whether an error means that PostgreSQL is away, as against a fault of ours. */
export function isOutage(error: unknown): boolean {
  const { code = '', message = '', name } = error as NodeJS.ErrnoException;
  return (
    /^(08|53|57P|ECONN|EPIPE|ETIMEDOUT|EHOSTUNREACH|ENOTFOUND|EAI_AGAIN)/.test(code) ||
    /AlreadyReleased/.test(name) ||
    /Connection terminated|not queryable|timeout exceeded when trying to connect/.test(message)
  );
}
