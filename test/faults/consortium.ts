import { copyFileSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fit } from '#analysis';
import { createClient } from '#api';
import { Broker } from '#queue';
import { joinSite } from '#site-agent';
import { settingsFor, spawnAgent, spawnCoordinator } from '../api/support/processes.js';
import { exampleData, localPlan, planFor, VARIABLES } from '../api/support/study.js';
import { tributary } from '../support/cli.js';
import { startRelay } from '../support/relay.js';
import { query, startPostgres, startRedis } from '../servers/servers.js';

const SITES = ['north', 'south'];

/** They give different results, so a run that ended with another's would show. */
const VARIANTS = [
  { name: 'plain' },
  { name: 'robust', variance: 'robust' },
  { name: 'linear-marker', formula: 'relapse ~ age + sex + stage + marker' },
];

/** PostgreSQL, Redis, a coordinator and two agents, each a process of its own. The agents poll one address, which leads to whichever coordinator is current. */
export class Consortium {
  folder = mkdtempSync(join(tmpdir(), 'tributary-test-'));
  children = [];
  sites = [];
  plans = [];
  consortium;
  postgres;
  redis;
  broker;
  front;
  settings;
  token;
  coordinator;

  async start() {
    [this.postgres, this.redis] = await Promise.all([startPostgres(), startRedis()]);
    this.broker = new Broker(this.redis.address);
    const dataFolder = join(this.folder, 'data');
    mkdirSync(dataFolder);
    copyFileSync(exampleData('internal'), join(dataFolder, 'internal.csv'));
    this.settings = settingsFor(
      {
        databaseUrl: this.postgres.url,
        queue: this.redis.address,
        signingKeyFile: join(this.folder, 'key.pem'),
        dataFolder,
      },
      { TRIBUTARY_SWEEP_SECONDS: '0.25', TRIBUTARY_JOB_LOCK_SECONDS: '1' },
    );
    this.coordinator = await this.startCoordinator();
    this.front = await startRelay(() => new URL(this.coordinator.url).port);
    this.token = (await tributary(['admin-token'], { env: { ...process.env, ...this.settings } })).stdout.trim();
    await this.admin.registerDataset({ name: 'cohort', file: 'internal.csv' });

    for (const name of SITES) {
      const { code, site } = await this.admin.inviteSite({ name });
      const [path, data] = [join(this.folder, name), exampleData(name)];
      const folder = await joinSite({
        folder: path,
        url: `http://127.0.0.1:${this.front.port}`,
        code,
        policy: { data, variables: VARIABLES, blur: 0 },
      });
      this.sites.push({ id: site.id, name, data, folder });
    }
    await Promise.all(this.sites.map((site) => this.startAgent(site)));

    for (const variant of VARIANTS) {
      await this.admin.submitPlan({ plan: planFor(SITES, variant) });
      const file = join(this.folder, `${variant.name}.json`);
      writeFileSync(file, JSON.stringify({ ...localPlan(this.sites), ...variant }));
      this.plans.push({ name: variant.name, expected: JSON.parse((await tributary(['fit', file, '--json'])).stdout) });
    }
  }

  /** A plan without data, whose run has several rounds. */
  async submitConsortium() {
    const plan = { name: 'rounds', model: 'logistic', formula: 'relapse ~ age + sex + stage' };
    const variables = { sex: { levels: ['F', 'M'] }, stage: { levels: ['I', 'II', 'III'] } };
    await this.admin.submitPlan({ plan: { ...plan, variables, studies: SITES.map((site) => ({ name: site, site })) } });
    const studies = this.sites.map(({ name, data }) => ({ name, data }));
    this.consortium = { name: plan.name, expected: await fit({ ...plan, variables, studies }) };
  }

  get admin() {
    return createClient({ url: this.coordinator.url, token: this.token });
  }

  sql(text, values?) {
    return query(this.postgres.url, text, values);
  }

  async startCoordinator() {
    const coordinator = await spawnCoordinator(this.settings);
    this.children.push(coordinator);
    return coordinator;
  }

  async startAgent(site) {
    site.agent = await spawnAgent(site.folder.path);
    this.children.push(site.agent);
  }

  async stop() {
    await Promise.all(this.children.map((child) => child.kill()));
    await this.broker?.close();
    await Promise.all([this.front?.stop(), this.postgres?.stop(), this.redis?.stop()]);
    rmSync(this.folder, { recursive: true, force: true });
  }
}
