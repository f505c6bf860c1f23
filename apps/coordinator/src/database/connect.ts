import { DataSource, type EntityManager } from 'typeorm';
import { TributaryError } from '#common';
import { MIGRATIONS } from '#migrations';
import { CONNECT_MS, Session, settleTls } from '#postgres';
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
    url: await settleTls(url),
    applicationName: 'tributary',
    entities: ENTITIES,
    migrations: MIGRATIONS,
    namingStrategy: new SnakeCaseNames(),
    installExtensions: false,
    // The default logger writes to standard output, which belongs to results.
    logger: 'debug',
    poolSize: 10,
    connectTimeoutMS: CONNECT_MS,
    extra: { Client: Session, keepAlive: true },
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
  return database;
}

/** Lifts the usual limit on a statement's time, within the transaction that `manager` is in. */
export async function unhurried<T>(manager: EntityManager, work: () => Promise<T>): Promise<T> {
  return ((await manager.queryRunner?.connect()) as Session).unhurried(work);
}
