// Everything here is made by an earlier release itself, and then handed to today's code.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { createClient } from '#api';
import { useServers } from '../api/support/deployment.js';
import { settingsFor } from '../api/support/processes.js';
import { VARIABLES } from '../pipeline/consortium.js';
import {
  eventually,
  json,
  launch,
  MODELS,
  output,
  PLAN,
  siteRows,
  writePlan,
  writeStudy,
} from '../pipeline/support.js';
import { CLI, scratchFolder } from '../support/cli.js';
import { describeIf, findProgram } from '../support/requirements.js';
import { freePort } from '../servers/servers.js';
import { hasHistory, releasedCommand, RELEASES } from './released.js';

describeIf(hasHistory() && findProgram('redis-server'), "Redis and git's history", 'an upgrade', () => {
  const servers = useServers({ redis: true });
  describe.each(Object.keys(RELEASES).map(Number))('from the formats of version %i', (version) =>
    keepsWorking(servers, version),
  );
});

function keepsWorking(servers, version) {
  let program;
  beforeAll(() => void (program = releasedCommand(version)), 300_000);

  async function released(args, options) {
    const command = launch(args, { program, ...options });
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
    async function enrol(name, command = program) {
      const { code } = await client.inviteSite({ name });
      const offer = ['--data', `${name}.csv`, '--variables', VARIABLES.join(), '--folder', name];
      await released(['site', 'join', url, '--code', code, ...offer], { ...options, program: command });
      return launch(['site', 'start', '--folder', name], { ...options, program: command });
    }
    async function finish({ id }) {
      const ended = await client.waitForRun(id);
      return { ...ended, result: ended.failure ? undefined : (await client.getResult(id)).result };
    }
    async function run(site = 'north', study = {}, changes = {}) {
      const studies = [{ name: site, site, models: MODELS, ...study }];
      await client.submitPlan({ plan: { ...PLAN, data: 'internal', studies, ...changes } });
      return finish(await client.startRun({ plan: PLAN.name }));
    }
    const firstAgent = await enrol('north');
    const first = await run();
    await firstAgent.kill();
    const open = await client.startRun({ plan: PLAN.name });
    await eventually(async () => expect((await client.getRun(open.id)).studies[0].status).toBe('waiting'));
    await oldCoordinator.kill();

    await launch(['serve'], options).says(/"listening"/);
    const oldAgent = launch(['site', 'start', '--folder', 'north'], { ...options, program });
    expect((await finish(open)).status).toBe('succeeded');
    expect((await client.getResult(first.id)).result).toEqual(first.result);
    await output(['audit', 'bundle', first.id, '--out', 'first.json'], options);
    await output(['verify', 'first.json', '--data', 'internal.csv'], options);
    expect(await (await fetch(`${url}/api/v1/runs/${first.id}/report`, authorized(env))).text()).toContain('marker');

    const second = await run('north', {}, { weighting: 'fixed', purpose: 'An agent that cannot read this' });
    second.result.coefficients.forEach(({ estimate, se }, j) => {
      expect(estimate).toBeCloseTo(first.result.coefficients[j].estimate, 10);
      expect(se).toBeCloseTo(first.result.coefficients[j].se, 10);
    });
    const narrowed = await run('north', {}, { subset: 'age > 40' });
    expect(narrowed.failure.message).toContain('"north": the site must upgrade');

    await enrol('south', CLI);
    const studies = ['north', 'south'].map((site) => ({ name: site, site }));
    const together = await run('', {}, { data: undefined, formula: MODELS[0].formula, studies });
    expect(together.studies).toMatchObject([{ round: 1, n: 400, stopped: /upgrade/ }, { stopped: null }]);
    expect(together.result.rounds.made).toBeGreaterThan(1);
    await output(['audit', 'bundle', together.id, '--out', 'together.json'], options);
    await output(['verify', 'together.json'], options);

    await oldAgent.kill();
    const agent = launch(['site', 'start', '--folder', 'north'], options);
    if (version === 1) {
      await agent.says(/Connected to redis:/);
      await output(['site', 'move', '--folder', 'north'], options);
    }
    await agent.says(/Connected to http:/);
    expect(readFileSync(join(cwd, 'north', 'site.json'), 'utf8')).not.toContain('redis:');
    await eventually(async () => expect((await client.listSites())[0]).toMatchObject({ link: 'https', reads: 3 }));

    // Its policy says nothing of blur, and so gets it.
    writeFileSync(join(cwd, 'north.csv'), siteRows(2, 442));
    const third = await run('north', {}, { subset: 'age > 0' });
    expect(third.result.studies[0]).toMatchObject({ n: expect.closeTo(442, -1.5), blur: 3 });
    await output(['audit', 'verify', '--bundle', 'first.json'], options);
  }, 300_000);

  it('keeps working: the state folder of `run`, a summary file and a bundle', async () => {
    const cwd = scratchFolder();
    const plan = writeStudy(cwd, { weighting: 'fixed' });
    const before = JSON.parse(await released(['run', plan, '--json', '--bundle', 'old.json'], { cwd }));
    const after = await json(['run', plan, '--bundle', 'new.json'], { cwd });
    for (const bundle of ['old.json', 'new.json']) await output(['verify', bundle, '--data', 'internal.csv'], { cwd });

    const summary = await released(['summarize', plan, '--study', 'north', '--data', 'north.csv'], { cwd });
    writeFileSync(join(cwd, 'north.json'), summary);
    writePlan(cwd, { weighting: 'fixed', studies: [{ name: 'north', summary: 'north.json', models: MODELS }] });
    for (const { coefficients } of [after, await json(['fit', plan], { cwd })]) {
      coefficients.forEach(({ estimate }, j) => expect(estimate).toBeCloseTo(before.coefficients[j].estimate, 10));
    }
  }, 300_000);
}

const authorized = (env) => ({ headers: { authorization: `Bearer ${env.TRIBUTARY_TOKEN}` } });
