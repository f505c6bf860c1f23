import { basename, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { createClient } from '#api';
import { Desk, joinSite, startAgent } from '#site-agent';
import { configFor, start } from '../../api/support/deployment.js';
import { eventually } from '../../api/support/eventually.js';
import { exampleData, VARIABLES } from '../../api/support/study.js';
import { scratchFolder } from '../../support/cli.js';

/** A real coordinator with the data set `cohort`, to which real agents can be added. */
export async function startConsortium(servers) {
  const config = await configFor(servers);
  const coordinator = await start(config);
  const { url } = coordinator;
  const tokens = {};
  for (const [role, name] of Object.entries({ admin: 'operations', analyst: 'statistics', auditor: 'oversight' })) {
    tokens[role] = await coordinator.issueToken(name, role);
  }
  const admin = createClient({ url, token: tokens.admin });
  await admin.registerDataset({ name: 'cohort', file: 'internal.csv' });

  async function joinWith(code, policy) {
    const folder = join(scratchFolder(), 'site');
    const site = await joinSite({ folder, url, code, policy: { variables: VARIABLES, ...policy } });
    site.seedBlur(basename(site.policy.data));
    const agent = startAgent(folder);
    onTestFinished(() => agent.close());
    await agent.ready;
    // It follows the first connection, and a page that is opened sooner would not see it.
    if (policy.publishDictionary) {
      const { siteId } = site.membership;
      await eventually(async () => (await admin.listSites()).find(({ id }) => id === siteId).dictionaryAt);
    }
    const desk = new Desk(site);
    return { approve: () => desk.approve(desk.cases.held()[0].id) };
  }

  return {
    ...{ config, coordinator, url, tokens, admin, joinWith },
    linkFor: (role) => `${url}/#token=${tokens[role]}`,
    async addSite(name, policy = {}) {
      return joinWith((await admin.inviteSite({ name })).code, { data: exampleData(name), ...policy });
    },
    runToEnd: async (plan, terms = {}) => admin.waitForRun((await admin.startRun({ plan, ...terms })).id),
  };
}
