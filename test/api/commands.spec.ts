import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { scratchFolder, tributary } from '../support/cli.js';
import { deploy, useServers } from './support/deployment.js';
import { eventually } from './support/eventually.js';
import { exampleData, fitLocally, planFor, VARIABLES } from './support/study.js';

describe('the commands against a running coordinator', () => {
  const servers = useServers();

  async function terminal(options = {}) {
    const deployment = await deploy(servers, options);
    const cwd = scratchFolder();
    const env = { TRIBUTARY_URL: deployment.url, TRIBUTARY_TOKEN: deployment.token };
    const attempt = (...args) => tributary(args, { cwd, env });
    async function succeed(...args) {
      const { status, stdout, stderr } = await attempt(...args);
      expect(status, stderr).toBe(0);
      return stdout.trim();
    }
    return { ...deployment, cwd, attempt, succeed };
  }

  it('take a site that is never online from its invitation to a result', async () => {
    const { cwd, attempt, succeed, admin } = await terminal();
    const data = exampleData('north');
    const invitation = await succeed('sites', 'invite', 'north', '--by-file');
    const joinCommand = /tributary (site join .*)/.exec(invitation)[1].split(' ');
    await succeed(...joinCommand.map((word) => ({ FILE: data, 'a,b,c': VARIABLES.join(',') })[word] ?? word));
    writeFileSync(join(cwd, 'membership.json'), await succeed('sites', 'deliver', 'join.json'));
    await succeed('site', 'join', '--membership', 'membership.json');

    const policy = readdirSync(cwd, { recursive: true }).find((file) => file.endsWith('policy.yaml'));
    writeFileSync(join(cwd, policy), readFileSync(join(cwd, policy), 'utf8').replace(/^blur: .*/m, 'blur: 0'));

    await succeed('datasets', 'add', 'registry', 'internal.csv');
    writeFileSync(join(cwd, 'plan.json'), JSON.stringify(planFor(['north'], { data: 'internal.csv' })));
    expect(await succeed('plans', 'submit', 'plan.json', '--dataset', 'registry')).toContain('version 2');
    const waiting = attempt('runs', 'start', 'relapse', '--deadline', '7d', '--wait', '--json');
    const [site] = await admin.listSites();
    await eventually(async () => (await admin.listSiteRequests(site.id)).length);
    await succeed(
      'site',
      'answer',
      await succeed('sites', 'requests', 'north', '--out', 'outbox'),
      '--out',
      'reply.json',
    );
    expect(await succeed('sites', 'deliver', 'reply.json')).toContain('The reply is recorded.');

    const { status, stdout, stderr } = await waiting;
    expect([status, JSON.parse(stdout)]).toEqual([0, await fitLocally([{ name: 'north', data }])]);
    expect(stderr).toContain('north: released');
    const [{ id }] = await admin.listRuns();
    for (const command of ['runs show', 'audit trace', 'audit bundle', 'audit log --json --run']) {
      expect(await succeed(...command.split(' '), id.slice(0, 8)), command).toContain(id);
    }
    expect(await succeed('status')).toMatch(/north +active +file +\d+ s ago[^]*relapse v2 +succeeded +1\/1/);
  });

  it('say what depends on a site, a data set or the last admin', async () => {
    const { attempt, admin } = await terminal({ sites: ['north'] });
    await admin.createSchedule({ plan: 'relapse', cron: '0 0 1 1 *' });
    await admin.createToken({ name: 'spare', role: 'admin' });
    const said = async (...args) => (await attempt(...args)).stderr;
    expect(await said('sites', 'revoke', 'north')).toMatch(/will fail[^]*the plan "relapse"\n +schedule/);
    expect(await said('datasets', 'remove', 'cohort')).toMatch(/will fail[^]*the plan "relapse"\n +schedule/);
    expect(await said('tokens', 'revoke', 'spare')).toBe('');
    expect(await said('tokens', 'revoke', 'root')).toContain('the last admin');
  });

  it('manage tokens and schedules', async () => {
    const { succeed, attempt, admin } = await terminal();
    const token = await succeed('tokens', 'create', 'ada', '--role', 'auditor');
    expect(await attempt('runs', 'start', 'relapse', '--token', token)).toMatchObject({
      status: 1,
      stderr: 'Error: This needs the role admin or analyst, and the token "ada" has the role auditor.\n',
    });
    const id = await succeed('schedules', 'add', 'relapse', '--cron', '* * * * * *', '--time-zone', 'Europe/Oslo');
    await eventually(async () => (await admin.listRuns({ status: 'succeeded' })).length > 1);
    await succeed('schedules', 'pause', id);
    expect(await succeed('schedules', 'history', id)).toMatch(/no input changed[^]*log\(marker\)/);
  });

  it('exit 1 when a site refuses and 2 on bad input, with a plain message', async () => {
    const { attempt, sites, startRun, admin } = await terminal({ sites: ['north'] });
    const id = await startRun();
    await sites[0].answer(id, { status: 'refused', rule: 'small-cell', variable: 'stage' });
    await admin.waitForRun(id);
    const cases = [
      [['runs', 'result', id], 1, 'refused under its rule "small-cell", for stage'],
      [['runs', 'result', id.slice(0, 8).toUpperCase()], 1, 'refused under its rule "small-cell"'],
      [['runs', 'show', `${id[0] === 'f' ? 0 : 'f'}${id.slice(1, 8)}`], 2, "No run's id starts with"],
      [['runs', 'start', 'relaps'], 2, 'Did you mean "relapse"?'],
      [['runs', 'start', 'relapse', '--deadline', '30'], 2, 'with its unit'],
      [['sites', 'revoke', 'nort\u001b'], 2, 'No site is named "nort\\x1b"'],
      [['schedules', 'add', 'relapse', '--cron', 'weekly'], 2, 'is not a schedule'],
      [['status', '--token', ' '], 2, 'TRIBUTARY_TOKEN'],
    ];
    for (const [args, status, message] of cases) {
      const outcome = await attempt(...args);
      expect(outcome).toEqual({ status, stdout: '', stderr: expect.stringContaining(message) });
      expect(outcome.stderr).not.toMatch(/\n\s+at /);
    }
  });
});
