// Everything here is made by release 0.1 itself, and then handed to today's code.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { createClient } from '#api';
import { useServers } from '../api/support/deployment.js';
import { settingsFor } from '../api/support/processes.js';
import { VARIABLES } from '../pipeline/consortium.js';
import { eventually, json, launch, MODELS, output, PLAN, siteRows, writeStudy } from '../pipeline/support.js';
import { scratchFolder } from '../support/cli.js';
import { describeIf, findProgram } from '../support/requirements.js';
import { freePort } from '../servers/servers.js';
import { hasHistory, releasedCommand } from './released.js';

describeIf(hasHistory() && findProgram('redis-server'), "Redis and git's history", 'what release 0.1 made', () => {
  const servers = useServers({ redis: true });
  let program;
  beforeAll(() => void (program = releasedCommand()), 300_000);

  async function released(args, options) {
    const command = launch(args, { ...options, program });
    expect(await command.closed, command.stderr).toBe(0);
    return command.stdout.trim();
  }

  it('keeps working: its database, its agent, and then its site folder under a new agent', async () => {
    const cwd = scratchFolder();
    writeStudy(cwd);
    const port = await freePort();
    const url = `http://127.0.0.1:${port}`;
    const [databaseUrl, signingKeyFile] = [await servers.postgres.createDatabase(), join(cwd, 'key.pem')];
    const config = { databaseUrl, signingKeyFile, queue: servers.redis.address, dataFolder: cwd };
    const env = { ...process.env, ...settingsFor(config, { TRIBUTARY_PORT: String(port), TRIBUTARY_URL: url }) };
    const options = { cwd, env };

    const oldCoordinator = launch(['serve'], { ...options, program });
    await oldCoordinator.says(/"listening"/);
    env.TRIBUTARY_TOKEN = await released(['admin-token'], options);
    const client = createClient({ url, token: env.TRIBUTARY_TOKEN });
    await client.registerDataset({ name: 'internal', file: 'internal.csv' });
    async function enrol(name) {
      const { code } = await client.inviteSite({ name });
      const offer = ['--data', `${name}.csv`, '--variables', VARIABLES.join(), '--folder', name];
      await released(['site', 'join', url, '--code', code, ...offer], options);
      return launch(['site', 'start', '--folder', name], { ...options, program });
    }
    async function run(site = 'north', study = {}, changes = {}) {
      const studies = [{ name: site, site, models: MODELS, ...study }];
      await client.submitPlan({ plan: { ...PLAN, data: 'internal', studies, ...changes } });
      const ended = await client.waitForRun((await client.startRun({ plan: PLAN.name })).id);
      return { ...ended, result: ended.failure ? undefined : (await client.getResult(ended.id)).result };
    }
    const oldAgent = await enrol('north');
    const first = await run();
    await oldCoordinator.kill();

    await launch(['serve'], options).says(/"listening"/);
    expect((await client.getResult(first.id)).result).toEqual(first.result);
    await output(['audit', 'bundle', first.id, '--out', 'first.json'], options);
    await output(['verify', 'first.json', '--data', 'internal.csv'], options);
    expect(await (await fetch(`${url}/api/v1/runs/${first.id}/report`, authorized(env))).text()).toContain('marker');

    const second = await run('north', {}, { weighting: 'fixed', purpose: 'An agent that cannot read this' });
    second.result.coefficients.forEach(({ estimate, se }, j) => {
      expect(estimate).toBeCloseTo(first.result.coefficients[j].estimate, 10);
      expect(se).toBeCloseTo(first.result.coefficients[j].se, 10);
    });
    expect((await run('north', {}, { weighting: 'random' })).status).toBe('succeeded');
    await enrol('south');
    expect((await run('south')).result.studies[0].n).toBe(500);

    await oldAgent.kill();
    const agent = launch(['site', 'start', '--folder', 'north'], options);
    await agent.says(/Connected to redis:/);
    await output(['site', 'move', '--folder', 'north'], options);
    await agent.says(/Connected to http:/);
    expect(readFileSync(join(cwd, 'north', 'site.json'), 'utf8')).not.toContain('redis:');
    await eventually(async () => expect((await client.listSites())[0].link).toBe('https'));

    // The earlier agent's record of releases still guards the two new rows.
    writeFileSync(join(cwd, 'north.csv'), siteRows(2, 402));
    const third = await run('north', { models: [{ formula: 'complication ~ age' }] });
    expect(third.result.studies[0]).toMatchObject({ n: 400, heldBack: { atMost: 10 } });
    await output(['audit', 'verify', '--bundle', 'first.json'], options);
  }, 300_000);

  it('keeps working: the state folder of `run`', async () => {
    const cwd = scratchFolder();
    const plan = writeStudy(cwd);
    const before = JSON.parse(await released(['run', plan, '--json', '--bundle', 'old.json'], { cwd }));
    writeFileSync(join(cwd, 'north.csv'), siteRows(2, 403));
    const after = await json(['run', plan, '--bundle', 'new.json'], { cwd });
    expect(after.studies[0].n).toBe(400);
    after.coefficients.forEach(({ estimate }, j) => expect(estimate).toBeCloseTo(before.coefficients[j].estimate, 10));
    for (const bundle of ['old.json', 'new.json']) await output(['verify', bundle], { cwd });
  });
});

const authorized = (env) => ({ headers: { authorization: `Bearer ${env.TRIBUTARY_TOKEN}` } });
