import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { ROOT, scratchFolder, tributary } from '../support/cli.js';
import { describeWithRedis, freePort, query, sharedPostgres, startRedis } from '../servers/servers.js';
import { json, launch, MODELS, output, siteRows, writeStudy } from './support.js';

let postgres;
beforeAll(async () => void (postgres = await sharedPostgres()));
afterAll(() => postgres.stop());

/** A plan with every kind of study: two sites, a summary file and figures typed in. */
async function mixedPlan(folder) {
  const studies = [
    { name: 'north', data: 'north.csv', models: MODELS },
    { name: '../Sør "x"; <b>', data: 'south.csv', models: [{ formula: 'complication ~ treated' }], means: ['age'] },
    { name: 'by-file', summary: 'east.json', models: MODELS },
    { name: 'paper', n: 800, models: [{ formula: 'complication ~ age', estimates: { age: 0.03 } }] },
  ];
  const plan = writeStudy(folder, { studies });
  writeFileSync(join(folder, 'east.csv'), siteRows(4, 350));
  const summary = await output(['summarize', plan, '--study', 'by-file', '--data', join(folder, 'east.csv')]);
  writeFileSync(join(folder, 'east.json'), summary);
  return plan;
}

async function outsideDatabase(folder) {
  const url = await postgres.createDatabase();
  return { url, flags: ['--state', join(folder, 'state'), '--database', url] };
}

describe('tributary run', () => {
  it("gives fit's result with nothing but Node, and two at once on one state take turns", async () => {
    const folder = scratchFolder();
    const plan = await mixedPlan(folder);
    const runs = ['a', 'b'].map((name) => launch(['run', plan, '--json', '--bundle', `${name}.json`], { cwd: folder }));
    const expected = await json(['fit', plan]);
    expect(await Promise.all(runs.map(({ closed }) => closed)), runs.map(({ stderr }) => stderr).join()).toEqual([
      0, 0,
    ]);
    expect(runs.map(({ stdout }) => JSON.parse(stdout))).toEqual([expected, expected]);
    expect(runs.filter(({ stderr }) => /Waiting for process \d+/.test(stderr))).toHaveLength(1);
    expect(readFileSync(join(folder, '.tributary', '.gitignore'), 'utf8')).toBe('*\n');
    expect(await output(['verify', join(folder, 'b.json')])).toMatch(/north/);
  });

  it('takes a case-cohort plan with a spline and predictions through a site, and verify recomputes it all', async () => {
    const cwd = scratchFolder();
    cpSync(join(ROOT, 'examples'), cwd, { recursive: true });
    const text = readFileSync(join(cwd, 'case-cohort.yaml'), 'utf8').replaceAll('~ age', '~ ns(age, df = 2)');
    const south =
      '  - { name: south, data: data/south.csv, sampling: { strata: sex }, models: [formula: "Surv(years, died) ~ sex"] }';
    writeFileSync(join(cwd, 'plan.yaml'), `${text}${south}\nweighting: random\n`);
    const { flags } = await outsideDatabase(cwd);
    const result = await json(['run', 'plan.yaml', ...flags, '--bundle', 'b.json', '--predictions', 'p.csv'], { cwd });
    expect(result).toEqual(await json(['fit', 'plan.yaml'], { cwd }));
    expect([result.predictions, result.patients, result.splines].map(({ length }) => length)).toEqual([2, 3, 1]);
    expect(readFileSync(join(cwd, 'p.csv'), 'utf8')).toContain(`"high marker",5,${result.predictions[1].estimate},`);
    expect(await json(['verify', 'b.json', '--data', 'data/north-sample.csv'], { cwd })).toMatchObject({ ok: true });
  });

  it("takes a plan without data through its rounds, with levels from today's dictionaries", async () => {
    const cwd = scratchFolder();
    const studies = ['north', 'south'].map((name) => ({ name, data: `${name}.csv` }));
    const plan = writeStudy(cwd, { data: undefined, variables: undefined, formula: MODELS[0].formula, studies });
    const { flags } = await outsideDatabase(cwd);
    await output(['run', plan, ...flags], { cwd });
    for (const { data } of studies) {
      writeFileSync(join(cwd, data), readFileSync(join(cwd, data), 'utf8').replaceAll(',III,', ',late,'));
    }
    const result = await json(['run', plan, ...flags, '--bundle', 'b.json'], { cwd });
    expect(result).toEqual(await json(['fit', plan]));
    expect(result.rounds.made).toBeGreaterThan(1);
    expect(await output(['verify', 'b.json'], { cwd })).toContain('the summaries alone');
    expect(await output(['audit', 'trace', 'b.json'], { cwd })).toMatch(/complete sites alone[^]*round 2: /);

    writeFileSync(join(cwd, 'south.csv'), '');
    expect(await tributary(['run', plan, ...flags])).toEqual(await tributary(['fit', plan]));
  });

  it('adds to its history, and answers from the rows as they now are', async () => {
    const folder = scratchFolder();
    const [plan, { url, flags }] = [writeStudy(folder), await outsideDatabase(folder)];
    await json(['run', plan, ...flags]);
    writeFileSync(join(folder, 'north.csv'), siteRows(2, 404));
    expect(await json(['run', plan, ...flags])).toEqual(await json(['fit', plan]));
    const statuses = await query(url, 'SELECT status::text, count(*)::int FROM runs GROUP BY 1');
    expect(statuses).toEqual([{ status: 'succeeded', count: 2 }]);
    expect(await query(url, 'SELECT name FROM sites')).toEqual([{ name: 'north' }]);

    // A site that cannot even reply must not leave the command waiting.
    const sites = join(folder, 'state', 'sites');
    writeFileSync(join(sites, readdirSync(sites)[0], 'checkpoint.txt'), 'damaged');
    const stuck = await tributary(['run', plan, ...flags]);
    expect(stuck).toMatchObject({ status: 1, stderr: expect.stringMatching(/agent stopped.*checkpoint.txt/) });
  });

  it.each([
    ['a site', 'north.csv', (text) => text.replace(/,II,/, ',IV,')],
    ["a site's codes", 'north.csv', (text) => text.replace(/1$/gm, '2').replace(/0$/gm, '1')],
    ['the internal study', 'internal.csv', (text) => text.replace('marker', 'markr')],
  ])("exits 2 with fit's own words for bad data at %s", async (_where, file, spoil) => {
    const folder = scratchFolder();
    const plan = writeStudy(folder);
    writeFileSync(join(folder, file), spoil(readFileSync(join(folder, file), 'utf8')));
    const { flags } = await outsideDatabase(folder);
    const [run, fit] = await Promise.all([tributary(['run', plan, ...flags]), tributary(['fit', plan])]);
    expect(fit).toMatchObject({ status: 2, stderr: expect.stringMatching(/"IV"|markr|treated holds 1, 2/) });
    expect(run).toEqual(fit);
  });

  it('refuses bad arguments before it makes any state', async () => {
    const cwd = scratchFolder();
    const plan = writeStudy(cwd);
    mkdirSync(join(cwd, 'newer'));
    writeFileSync(join(cwd, 'newer', 'tributary-state.json'), '{ "version": 2 }');
    for (const [flags, message] of [
      [['--redis', 'localhost'], /--redis must be a URL/],
      [['--database', 'mysql://localhost'], /--database must be a URL/],
      [['--state', 'north.csv'], /north.csv \(it is no folder\)/],
      [['--state', 'newer'], /later release/],
    ]) {
      expect(await tributary(['run', plan, ...flags], { cwd })).toMatchObject({
        status: 2,
        stderr: expect.stringMatching(message),
      });
    }
    expect(existsSync(join(cwd, '.tributary'))).toBe(false);
  });

  it('says that a server is away, without its password', async () => {
    const cwd = scratchFolder();
    const url = `postgres://someone:hunter2@127.0.0.1:${await freePort()}/db`;
    const { status, stderr } = await tributary(['run', writeStudy(cwd), '--database', url], { cwd });
    expect([status, stderr]).toEqual([1, expect.stringMatching(/^Error: .*127\.0\.0\.1.*\n$/)]);
    expect(stderr).not.toContain('hunter2');
  });
});

describeWithRedis('tributary run on Redis', () => {
  it("gives fit's result", async ({ onTestFinished }) => {
    const [folder, redis] = [scratchFolder(), await startRedis()];
    onTestFinished(() => redis.stop());
    const [plan, { url, flags }] = [await mixedPlan(folder), await outsideDatabase(folder)];
    expect(await json(['run', plan, ...flags, '--redis', redis.url])).toEqual(await json(['fit', plan]));
    expect(await query(url, "SELECT 1 FROM pg_namespace WHERE nspname = 'bullmq'")).toEqual([]);
  });
});
