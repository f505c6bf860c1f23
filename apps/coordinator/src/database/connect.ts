import { DataSource, type EntityManager } from 'typeorm';
import { TributaryError } from '#common';
import { MIGRATIONS } from '#migrations';
import { CONNECT_MS, readAddress, Session, withPlainHost } from '#postgres';
import { describeAddress } from '#queue';
import { Token } from '../auth/token.entity.js';
import { Dataset } from '../datasets/dataset.entity.js';
import { DeadLetter } from '../dead-letters/dead-letter.entity.js';
import { PlanVersion } from '../plans/plan-version.entity.js';
import { IssuedRequest, Run, StoredExchange, StoredResult } from '../runs/run.entities.js';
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
  StoredExchange,
  IssuedRequest,
  StoredResult,
  Delivery,
  DeadLetter,
];

const ADVICE: [RegExp, string][] = [
  [/SELF_SIGNED|UNABLE_TO_(GET_ISSUER|VERIFY)/, " Name its authority's file with ?sslrootcert=FILE."],
  [/pg_hba.conf.*SSL (on|encryption)/, ' If that server takes only plain text, add ?sslmode=disable.'],
];

/** The application's role and the owner's usually reach one server, and one warning is enough. */
const warnings = new Set<string>();

/** Every command that opens the database says this. Under `serve`, the console is part of the log. */
async function warnOfWeakness(database: DataSource, where: string): Promise<void> {
  const runner = database.createQueryRunner();
  const { weakness } = (await runner.connect()) as Session;
  await runner.release();
  const warning = `Warning: the connection to ${where} ${weakness}. Set sslmode=verify-full in its URL, with sslrootcert=FILE for a private authority.`;
  if (weakness === undefined || warnings.has(warning)) return;
  warnings.add(warning);
  console.warn(warning);
}

export async function connect(url: string): Promise<DataSource> {
  // A fault in the settings is the user's, and no outage.
  readAddress(url);
  const where = describeAddress(withPlainHost(url));
  const database = new DataSource({
    type: 'postgres',
    applicationName: 'tributary',
    entities: ENTITIES,
    migrations: MIGRATIONS,
    namingStrategy: new SnakeCaseNames(),
    installExtensions: false,
    // The default logger writes to standard output, which belongs to results.
    logger: 'debug',
    poolSize: 10,
    connectTimeoutMS: CONNECT_MS,
    extra: { connectionString: url, Client: Session, keepAlive: true },
  });
  try {
    await database.initialize();
    await warnOfWeakness(database, where);
  } catch (error) {
    const { message, code } = error as NodeJS.ErrnoException;
    const advice = ADVICE.find(([sign]) => sign.test(`${code} ${message}`))?.[1];
    throw new TributaryError(
      'database-unreachable',
      `Cannot use the database at ${where}: ${message || code}${advice ? `.${advice}` : ''}`,
    );
  }
  return database;
}

/** Lifts the usual limit on a statement's time, within the transaction that `manager` is in. */
export async function unhurried<T>(manager: EntityManager, work: () => Promise<T>): Promise<T> {
  return ((await manager.queryRunner?.connect()) as Session).unhurried(work);
}
