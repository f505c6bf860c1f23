import { copyFileSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { analyse, fit } from '#analysis';
import { hashOf, parsePlan } from '#protocol';
import { deploy, refusal, useServers } from './support/deployment.js';
import { exampleData, localPlan, planFor } from './support/study.js';

describe('a plan', () => {
  const servers = useServers();

  it('has versions that never change, one for each different content', async () => {
    const { admin, startRun } = await deploy(servers);
    const variants = ['age', 'sex', 'stage'].map((term) => planFor([], { formula: `relapse ~ ${term}` }));
    const submitted = await Promise.all(variants.map((plan) => admin.submitPlan({ plan })));
    expect(submitted.map(({ version }) => version).sort()).toEqual([2, 3, 4]);

    const last = submitted.find(({ version }) => version === 4);
    const text = `data: cohort\nformula: ${last.formula}\nname: relapse\nmodel: logistic\n`;
    expect(await admin.submitPlan({ text })).toEqual(last);
    expect(await admin.listPlans()).toEqual([last]);
    expect((await admin.listPlanVersions(last.id)).map(({ version }) => version)).toEqual([4, 3, 2, 1]);
    const first = await admin.getPlanVersion(last.id, 1);
    expect(first.plan).toEqual(parsePlan(planFor([])));
    expect(hashOf(first.plan)).toBe(first.hash);

    const { id } = await admin.waitForRun(await startRun({ version: 1 }));
    expect((await admin.getResult(id)).result).toEqual(await fit(localPlan([])));
  });

  it('names no file and holds no rows', async () => {
    const { admin } = await deploy(servers, { sites: ['north'] });
    const study = (source) => ({ studies: [{ name: 'a', models: [{ formula: 'relapse ~ age' }], ...source }] });
    const submit = (changes) => refusal(admin.submitPlan({ plan: planFor([], changes) }));
    expect(await submit({ data: exampleData('internal') })).toBe('400 unknown-dataset');
    expect(await submit({ data: 'internal.csv' })).toBe('400 unknown-dataset');
    expect(await submit({ data: { relapse: [0, 1] } })).toBe('400 rows-in-plan');
    expect(await submit(study({ data: exampleData('north') }))).toBe('400 file-in-plan');
    expect(await submit(study({ data: { relapse: [0, 1] } }))).toBe('400 file-in-plan');
    expect(await submit(study({ summary: 'north.json' }))).toBe('400 file-in-plan');
    expect(await submit(study({ summary: { format: 'tributary-summary', rows: [[61]] } }))).toBe('400 invalid-summary');
    expect(await submit({ name: 'a\u0000b' })).toMatch(/^400 /);
    expect(await submit({ variables: { sex: { levels: ['\ud800', 'M'] } } })).toMatch(/^400 /);
    await expect(admin.submitPlan({ plan: planFor(['nort']) })).rejects.toThrow('Did you mean "north"?');
    await expect(admin.submitPlan({ text: 'model: linear\nformla: y ~ x' })).rejects.toThrow(/line 2.*formla/);
    expect(await admin.listPlans()).toMatchObject([{ version: 1 }]);
  });

  it("counts no site's patients twice", async () => {
    const { admin } = await deploy(servers, { sites: ['north'] });
    const studies = ['age', 'sex'].map((name) => ({ name, site: 'north', models: [{ formula: `relapse ~ ${name}` }] }));
    expect(await refusal(admin.submitPlan({ plan: planFor([], { studies }) }))).toBe('400 shared-site');
  });

  it('reaches only files inside the data folder, also after a link has changed', async () => {
    const { admin, config, startRun } = await deploy(servers);
    const inFolder = (name) => join(config.dataFolder, name);
    mkdirSync(`${config.dataFolder}-private`);
    const outside = join(`${config.dataFolder}-private`, 'other.csv');
    copyFileSync(exampleData('internal'), outside);
    symlinkSync(outside, inFolder('out.csv'));
    symlinkSync(`${config.dataFolder}-private`, inFolder('door'));
    for (const file of [outside, '../data-private/other.csv', 'out.csv', 'door/other.csv', '.', 'absent.csv']) {
      expect(await refusal(admin.registerDataset({ name: 'cohort', file })), file).toBe('400 not-in-data-folder');
    }

    symlinkSync('internal.csv', inFolder('..current.csv'));
    const { id } = await admin.registerDataset({ name: 'cohort', file: '..current.csv' });
    expect((await admin.waitForRun(await startRun())).status).toBe('succeeded');
    rmSync(inFolder('..current.csv'));
    symlinkSync(outside, inFolder('..current.csv'));
    expect((await admin.waitForRun(await startRun())).failure.code).toBe('not-in-data-folder');
    await admin.removeDataset(id);
    expect((await admin.waitForRun(await startRun())).failure.code).toBe('unknown-dataset');
  });

  it('may mix sites, inline summaries and typed figures, under any names, and still gives the result of fit', async () => {
    const { admin, config, sites, startRun } = await deploy(servers, { sites: ['north'] });
    const data = join(config.dataFolder, 'internal.csv');
    writeFileSync(data, readFileSync(data, 'utf8').replace('marker', '__proto__'));
    const local = localPlan([...sites, { name: '__proto__', data: exampleData('south') }], data);
    const estimates = { stageIII: { estimate: 1.1, se: 0.2 }, stageII: { estimate: 0.1 + 0.2, se: 1e-1 } };
    local.studies.push({
      name: `<b>"x"'); DROP TABLE runs; --`,
      n: 900,
      models: [{ formula: 'relapse ~ stage', estimates }],
    });
    const shared = {
      formula: 'relapse ~ age + sex + stage + log(`__proto__`)',
      variables: { age: { missing: ['\\u0000', '😀'] } },
    };
    const { result, summaries } = await analyse(parsePlan({ ...local, ...shared }));

    const [north, south, typed] = local.studies.map(({ data: _path, ...study }) => study);
    const studies = [{ ...north, site: 'north' }, { ...south, summary: summaries.get('__proto__') }, typed];
    const { id: planId, version, hash } = await admin.submitPlan({ plan: planFor([], { ...shared, studies }) });
    expect(hashOf((await admin.getPlanVersion(planId, version)).plan)).toBe(hash);
    const id = await startRun();
    await sites[0].answer(id);
    await admin.waitForRun(id);
    expect((await admin.getResult(id)).result).toEqual(result);
  });
});
