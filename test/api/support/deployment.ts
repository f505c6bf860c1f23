import { copyFileSync, existsSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { createClient } from '#api';
import { startCoordinator } from '#coordinator';
import { scratchFolder } from '../../support/cli.js';
import { query, sharedPostgres, startPostgres, startRedis } from '../../servers/servers.js';
import { eventually } from './eventually.js';
import { enrolPuppet } from './puppet.js';
import { exampleData, planFor } from './study.js';

/** Servers for the suite that calls this. Without Redis, the queue is in PostgreSQL. */
export function useServers({ redis = false, ownPostgres = false } = {}) {
  const servers = { postgres: undefined, redis: undefined };
  beforeAll(async () => {
    [servers.postgres, servers.redis] = await Promise.all([
      ownPostgres ? startPostgres() : sharedPostgres(),
      redis ? startRedis() : undefined,
    ]);
  });
  afterAll(() => Promise.all([servers.postgres?.stop(), servers.redis?.stop()]));
  return servers;
}

export async function configFor({ postgres, redis }, changes = {}) {
  const folder = scratchFolder();
  const dataFolder = join(folder, 'data');
  mkdirSync(dataFolder);
  copyFileSync(exampleData('internal'), join(dataFolder, 'internal.csv'));
  const databaseUrl = await postgres.createDatabase();
  return {
    databaseUrl,
    queue: redis ? redis.address : { url: databaseUrl },
    signingKeyFile: join(folder, 'signing-key.pem'),
    dataFolder,
    logFile: join(folder, 'coordinator.log'),
    rateLimit: 0,
    // So long that a test passes only if events, and not the sweep, drive its runs.
    sweepSeconds: 600,
    ...changes,
  };
}

export async function start(config) {
  const coordinator = await startCoordinator(config);
  onTestFinished(() => coordinator.close());
  return coordinator;
}

async function auditEntries(databaseUrl, action?) {
  const entries = (await query(databaseUrl, 'SELECT entry FROM audit_entries ORDER BY index')).map(
    ({ entry }) => entry,
  );
  return entries.filter((entry) => action === undefined || entry.action === action);
}

/** A coordinator on a new database, with the data set `cohort`, puppets for these sites and a plan that uses them. */
export async function deploy(servers, { sites = [], ...changes } = {}) {
  const config = await configFor(servers, changes);
  const coordinator = await start(config);
  const { url } = coordinator;
  const token = await coordinator.issueToken('root', 'admin');
  const admin = createClient({ url, token });
  await admin.registerDataset({ name: 'cohort', file: 'internal.csv' });
  const puppets = [];
  for (const name of sites) puppets.push(await enrolPuppet({ admin, url, config }, name));
  await admin.submitPlan({ plan: planFor(sites) });
  return {
    ...{ config, coordinator, url, token, admin, sites: puppets },
    sql: (text, values?) => query(config.databaseUrl, text, values),
    audited: (action?) => auditEntries(config.databaseUrl, action),
    logText: () => (existsSync(config.logFile) ? readFileSync(config.logFile, 'utf8') : ''),
    startRun: async (terms = {}) => (await admin.startRun({ plan: 'relapse', ...terms })).id,
    studyBecomes: (runId, name, status) =>
      eventually(async () =>
        (await admin.getRun(runId)).studies.find((row) => row.study === name && row.status === status),
      ),
    /** Every row of every table of the coordinator's, as text. */
    async everythingStored() {
      const tables = await query(config.databaseUrl, `SELECT tablename FROM pg_tables WHERE schemaname = 'public'`);
      const dumps = tables.map(({ tablename }) => `SELECT whole::text FROM ${tablename} whole`);
      return JSON.stringify(await query(config.databaseUrl, dumps.join(' UNION ALL ')));
    },
  };
}

/** The status and code with which a call was refused. */
export const refusal = (call) =>
  call.then(
    () => 'accepted',
    ({ status, code }) => `${status} ${code}`,
  );
