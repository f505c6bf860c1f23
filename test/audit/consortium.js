// A real coordinator, with sites that exchange signed files through its API, so that a test holds every key.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { readSiteRows, summarizeRows } from '#analysis';
import { auditClient, createClient, hasEnded } from '#api';
import { parseCheckpoint } from '#audit';
import { startCoordinator } from '#coordinator';
import { generateKeyPair, hashOf, keyPairFrom, signMessage } from '#protocol';
import { cohort, consortiumPlan, coxPlan, csvOf, logisticPlan } from './cohorts.js';

export async function startConsortium(databaseUrl, folder) {
  const signingKeyFile = join(folder, 'coordinator.pem');
  const settings = {
    databaseUrl,
    queue: { url: databaseUrl },
    signingKeyFile,
    dataFolder: folder,
  };
  const coordinator = await startCoordinator({ ...settings, logLevel: 'silent', rateLimit: 0 });
  const connection = { url: coordinator.url, token: await coordinator.issueToken('operator', 'admin') };
  const client = createClient(connection);
  const sites = {};
  const dataFile = join(folder, 'internal.csv');

  async function summaryOf(question, rows) {
    try {
      return { status: 'released', summary: summarizeRows(await readSiteRows(question, rows)) };
    } catch ({ code }) {
      return { status: 'failed', code };
    }
  }

  async function answerRequests(site, script = {}) {
    for (const { payload: request } of await client.listSiteRequests(site.id)) {
      const { runId, siteId, study, question } = request;
      const given = typeof script === 'function' ? script(request) : script;
      if (given === null) continue;
      const answer = given?.status ? given : { ...(await summaryOf(question, site.rows)), ...given };
      const addressing = { runId, siteId, site: request.site, study, requestHash: hashOf(request) };
      const witnessedSize = parseCheckpoint(request.log.checkpoint).size;
      const reply = {
        format: 'tributary-reply',
        version: request.version,
        ...addressing,
        answeredAt: new Date().toISOString(),
        witnessedSize,
        answer,
      };
      await client.deliverReply(siteId, signMessage(reply, site.keys));
    }
  }

  return {
    coordinator,
    client,
    sites,
    dataFile,
    audit: auditClient(connection),
    keys: keyPairFrom(readFileSync(signingKeyFile, 'utf8')),
    env: { ...process.env, TRIBUTARY_URL: connection.url, TRIBUTARY_TOKEN: connection.token },

    async setInternal(columns) {
      writeFileSync(dataFile, csvOf(columns));
      await client.registerDataset({ name: 'internal', file: 'internal.csv' });
    },

    /** Later rounds go only to a site that is online and reads messages of version 3. */
    async enrol(name, rows, { transport = 'file', version = 1 } = {}) {
      const { code, site } = await client.inviteSite({ name, transport });
      const keys = generateKeyPair();
      await client.join(signMessage({ format: 'tributary-join', version, code, publicKey: keys.publicKey }, keys));
      sites[name] = { id: site.id, keys, rows };
    },

    async rotate(name) {
      const { id: siteId, keys: previous } = sites[name];
      const keys = generateKeyPair();
      const change = {
        siteId,
        previousKey: previous.publicKey,
        publicKey: keys.publicKey,
        issuedAt: new Date().toISOString(),
      };
      const rotation = { format: 'tributary-rotation', version: 1, ...change };
      await client.rotateKey({ byPreviousKey: signMessage(rotation, previous), byNewKey: signMessage(rotation, keys) });
      Object.assign(sites[name], { keys, previous });
    },

    /** Runs a plan to its end, and gives the run's id. `answers` replaces or adds to what a site would say, or is a
     * function of the request that does, with null for silence. */
    async run(plan, answers = {}, terms = { quorum: 0 }) {
      await client.submitPlan({ plan });
      return this.finish((await client.startRun({ plan: plan.name, ...terms })).id, answers);
    },

    async finish(id, answers = {}) {
      for (;;) {
        const run = await client.getRun(id);
        if (run.failure) throw new Error(run.failure.message);
        if (hasEnded(run)) return id;
        const waiting = new Set(run.studies.filter(({ status }) => status === 'waiting').map(({ site }) => site));
        for (const name of waiting) await answerRequests(sites[name], answers[name]);
        await setTimeout(10);
      }
    },
  };
}

/**
 * Two runs that hold all that a bundle can. North disagrees, and changes its key before and after. South has another
 * case mix, repeats an earlier release and is then revoked. West refuses the Cox plan.
 */
export async function makeHistory(consortium) {
  await consortium.setInternal(cohort('internal', 300));
  await consortium.enrol('north', cohort('north', 900, { ageEffect: 0.08 }));
  await consortium.enrol('south', cohort('south', 700, { meanAge: 63 }));
  await consortium.enrol('west', cohort('west', 600));
  const logistic = await consortium.run(logisticPlan(['west'], { variance: 'robust' }));
  await consortium.rotate('north');
  const cox = await consortium.run(await coxPlan(), {
    south: { standsSince: new Date().toISOString() },
    west: { status: 'refused', rule: 'declined' },
  });
  await consortium.rotate('north');
  await consortium.client.revokeSite(consortium.sites.south.id);
  return { logistic, cox };
}

export const ONLINE = { transport: 'queue', version: 3 };

/** Three complete sites, of which "tiny" is separated, and "east" with a reduced model. */
export async function enrolForRounds(consortium) {
  const tiny = cohort('tiny', 40);
  tiny.relapse = tiny.relapse.map((relapse, row) => (tiny.sex[row] === 'M' ? 1 : relapse));
  const rows = {
    hill: cohort('hill', 200),
    lake: cohort('lake', 150, { meanAge: 63 }),
    tiny,
    east: cohort('east', 400),
  };
  for (const [name, own] of Object.entries(rows)) await consortium.enrol(name, own, ONLINE);
}

/** Two runs of several rounds: one without internal data, in which "lake" refuses the third, and one with. */
export async function makeRounds(consortium) {
  await enrolForRounds(consortium);
  const lake = ({ round }) => (round === 3 ? { status: 'refused', rule: 'high-leverage' } : undefined);
  return {
    consortium: await consortium.run(consortiumPlan(), { lake }),
    rounds: await consortium.run(logisticPlan(['hill', 'tiny', 'east'], { name: 'rounds', rounds: 3 })),
  };
}
