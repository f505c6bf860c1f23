import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { createClient } from '#api';
import { joinSite, startAgent } from '#site-agent';
import { scratchFolder } from '../support/cli.js';
import { sharedPostgres, startRedis } from '../servers/servers.js';
import { MODELS, PLAN, writeStudy } from './support.js';

export const VARIABLES = ['complication', 'age', 'stage', 'treated'];

/** Within a suite: servers for all of it, and a function that gives a test a coordinator of its own. */
export function useConsortium() {
  let postgres, redis;
  beforeAll(async () => void ([postgres, redis] = await Promise.all([sharedPostgres(), startRedis()])));
  afterAll(() => Promise.all([postgres.stop(), redis.stop()]));

  return async function start() {
    // The built coordinator, whose worker threads need compiled code.
    const { startCoordinator } = await import('../../dist/apps/coordinator/src/index.js');
    const folder = scratchFolder();
    const plan = writeStudy(folder);
    const [databaseUrl, logFile] = [await postgres.createDatabase(), join(folder, 'coordinator.log')];
    const coordinator = await startCoordinator({
      ...{ databaseUrl, queue: redis.address, dataFolder: folder, signingKeyFile: join(folder, 'signing.pem') },
      ...{ logFile, logLevel: 'debug', rateLimit: 0 },
    });
    onTestFinished(() => coordinator.close());
    const { url } = coordinator;
    const client = createClient({ url, token: await coordinator.issueToken('test', 'admin') });
    await client.registerDataset({ name: 'internal', file: 'internal.csv' });

    async function submit(sites = ['north'], study = { models: MODELS }) {
      const studies = sites.map((site) => ({ name: site, site, ...study }));
      return (await client.submitPlan({ plan: { ...PLAN, data: 'internal', studies } })).name;
    }
    return {
      ...{ folder, plan, url, client, databaseUrl, logFile, redis, submit, key: coordinator.publicKey },
      ask: async (sites?, study?, terms = {}) =>
        (await client.startRun({ plan: await submit(sites, study), ...terms })).id,

      async enrol(name, { rows, transport, ...policy } = {}) {
        const data = join(folder, `${name}.csv`);
        if (rows) writeFileSync(data, rows);
        const { code } = await client.inviteSite({ name, transport });
        const site = await joinSite({
          folder: join(folder, name),
          url,
          code,
          policy: { data, variables: VARIABLES, blur: 0, ...policy },
        });
        site.seedBlur(name);
        return site;
      },

      serve(site) {
        const agent = startAgent(site.path);
        onTestFinished(() => agent.close());
        return agent;
      },
    };
  };
}

export async function eventsOf(site) {
  const events = [];
  for await (const { event, code } of site.log.entries()) events.push(code ? `${event}: ${code}` : event);
  return events;
}
