// A site whose file has names, codes and units of its own.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { stringify } from 'yaml';
import { SiteFolder } from '#site-agent';
import { tributary } from '../support/cli.js';
import { describeWithRedis } from '../servers/servers.js';
import { useConsortium } from './consortium.js';
import { dumpDatabase, eventually, json, MODELS, output, PLAN, siteRows, writePlan } from './support.js';

const POLICY = {
  data: '../registry.csv',
  variables: ['complication', 'age', 'stage', 'treated', 'days'],
  rows: 'CONSENT == "Y"',
  publishDictionary: true,
  blur: 0,
  columns: {
    complication: { from: 'COMP', codes: { 1: 0, 2: 1 } },
    age: { from: 'AGE_MONTHS / 12', missing: [9999], unit: 'years' },
    stage: { from: 'Stage code', codes: { 1: 'I', 2: 'II', 3: 'III' } },
    treated: 'RX',
    days: 'LAST - DX',
  },
};

/** The rows of north.csv as a registry keeps them, with patients who must not count among them. */
function registry() {
  const rows = siteRows(2, 400).trim().split('\n').slice(1);
  const lines = rows.flatMap((line, i) => {
    const [, , complication, age, stage, treated] = line.split(',');
    const cells = (months) =>
      `${+complication + 1},${months},${stage.length},${treated},2020-02-01,2020-03-0${1 + (i % 9)}`;
    return [`${cells(12 * age)},Y`, ...(i % 40 ? [] : [`${cells(12)},N`, `${cells(9999)},Y`])];
  });
  return ['COMP,AGE_MONTHS,Stage code,RX,DX,LAST,CONSENT', ...lines, ''].join('\n');
}

describeWithRedis("a site's own names", () => {
  const start = useConsortium();

  it('give the result of a recoded copy, are checked at every step, and can be published', async () => {
    const { client, ask, serve, url, folder: cwd, plan, databaseUrl } = await start();
    const options = { cwd, env: { ...process.env, TRIBUTARY_URL: url, TRIBUTARY_TOKEN: client.connection.token } };
    const expected = await json(['fit', plan]);
    writeFileSync(join(cwd, 'registry.csv'), registry());
    const { code } = await client.inviteSite({ name: 'north' });
    const joining = ['site', 'join', url, '--code', code];
    const unmapped = await tributary([...joining, '--data', 'registry.csv', '--variables', 'age,RX'], options);
    expect(unmapped).toMatchObject({ status: 2, stderr: expect.stringMatching(/"age".*has not joined/s) });

    const site = new SiteFolder(join(cwd, 'tributary-site'));
    mkdirSync(site.path, { recursive: true });
    writeFileSync(site.policyFile, stringify(POLICY));
    await output(joining, options);
    const { columns, answer } = await json(['site', 'check', plan], options);
    expect(columns.find(({ name }) => name === 'days')).toMatchObject({ type: 'number', range: [29, 37] });
    expect(answer).toMatchObject({ status: 'released', summary: { n: 400, rowsDropped: 10 } });
    for await (const { event } of site.log.entries()) expect(event).not.toBe('released');

    serve(site);
    const id = await ask();
    await client.waitForRun(id);
    const { coefficients } = (await client.getResult(id)).result;
    coefficients.forEach(({ estimate }, j) => expect(estimate).toBeCloseTo(expected.coefficients[j].estimate, 10));

    const dictionary = () => json(['sites', 'dictionary', 'north'], options);
    await eventually(async () =>
      expect(await dictionary()).toEqual(
        expect.arrayContaining([
          { name: 'age', type: 'number', unit: 'years' },
          { name: 'stage', type: 'factor', levels: ['I', 'II', 'III'] },
        ]),
      ),
    );
    expect(await dumpDatabase(databaseUrl)).not.toMatch(/AGE_MONTHS|CONSENT/);

    const planWith = (models, formula = PLAN.formula) =>
      writePlan(cwd, { data: 'internal', formula, studies: [{ name: 'north', site: 'north', models }] });
    await output(['check', planWith(MODELS), '--url', url], options);
    const wrong = planWith([{ formula: 'complication ~ marker' }], `${PLAN.formula} + yeers`);
    for (const command of [
      ['check', wrong, '--url', url],
      ['plans', 'submit', wrong],
    ]) {
      const { status, stdout, stderr } = await tributary(command, options);
      expect(status).toBe(2);
      expect(stdout + stderr).toMatch(/no column "yeers". Did you mean "years".*offers no variable "marker"/s);
    }

    writeFileSync(site.policyFile, stringify({ ...POLICY, publishDictionary: false }));
    await eventually(async () => expect((await client.listSites())[0].hasDictionary).toBe(false));

    writeFileSync(site.policy.data, readFileSync(site.policy.data, 'utf8').replace(/\n[12],/, '\n7,'));
    const dryRun = await tributary(['site', 'check'], options);
    expect(dryRun).toMatchObject({ status: 2, stderr: expect.stringMatching(/line 2.*code "7" is not among/) });
    const { studies } = await client.waitForRun(await ask());
    expect(studies[0]).toMatchObject({ status: 'failed', code: 'unmapped-code', variable: 'complication' });
  });
});
