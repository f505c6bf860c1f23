import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { parse, stringify } from 'yaml';
import { fit } from '#analysis';
import { createClient } from '#api';
import { useServers } from '../api/support/deployment.js';
import { exampleData, planFor } from '../api/support/study.js';
import { launch } from '../pipeline/support.js';
import {
  button,
  describeInBrowser,
  downloaded,
  expectSoundAtBothWidths,
  heading,
  link,
  row,
} from './support/browser.js';
import { startConsortium } from './support/consortium.js';

const group = (page, name) => page.getByRole('group', { name, exact: true });
const tick = (scope, name) => scope.getByRole('checkbox', { name, exact: true });

async function fillForm(page, name, outcome, terms) {
  await link(page, 'Plans').click();
  await link(page, 'Submit a plan').click();
  await page.getByLabel('Name').fill(name);
  await page.getByLabel('Outcome').selectOption(outcome);
  for (const term of terms) await tick(group(page, 'Terms'), term).check();
}

describeInBrowser("the dashboard's forms", (open) => {
  const servers = useServers();

  it('go from an empty form to a report', async () => {
    const { linkFor, addSite, admin } = await startConsortium(servers);
    const variables = ['years', 'died', 'age', 'sex', 'stage'];
    // Without blur, the report must give the digits of `fit`.
    const exact = { publishDictionary: true, blur: 0 };
    await addSite('north', { variables, ...exact });
    await addSite('south', { variables: variables.slice(0, 4), ...exact });
    await addSite('east', { data: exampleData('south'), publishDictionary: true });
    await admin.inviteSite({ name: 'west' });
    const page = await open(linkFor('analyst'));
    await link(page, 'Plans').click();
    await link(page, 'Submit a plan').click();
    await page.getByText('Still to choose: a name, the outcome, a term.').waitFor();
    await page.getByLabel('Name').fill('survival');
    await page.getByLabel('Model').selectOption('cox');
    await page.getByLabel('Time').selectOption('years');
    await page.getByLabel('Outcome').selectOption('died');
    for (const term of ['age', 'stage', 'marker']) await tick(group(page, 'Terms'), term).check();
    await page.getByLabel('Coding of stage').selectOption('II');
    await page.getByLabel('Words for stage').fill('Stage');

    expect(await row(page, 'III').locator('td').allTextContents()).toEqual(
      expect.arrayContaining(['east, north', 'south']),
    );
    expect(await group(page, 'north').locator('code').textContent()).toBe('Surv(years, died) ~ age + stage');
    expect(await group(page, 'south').locator('code').textContent()).toBe('Surv(years, died) ~ age');
    expect(await group(page, 'east').textContent()).toContain('it lacks years and died');
    expect(await group(page, 'west').textContent()).toContain('has not joined');
    await tick(page, 'west').check();
    await page.getByText('Not checked against west').waitFor();
    await tick(page, 'west').uncheck();
    await page.getByText('No problem found').waitFor();
    await expectSoundAtBothWidths(page, 'form');

    await button(page, 'Edit as YAML').click();
    const plan = parse(await page.getByLabel('Plan, in YAML or JSON').inputValue());
    expect(plan.variables).toEqual({ stage: { levels: ['II', 'I', 'III'], label: 'Stage' } });
    await button(page, 'Back to the form').click();
    await button(page, 'Submit').click();
    await button(page, 'Start a run').click();
    await button(page, 'Start').click();
    await heading(page, 'Estimates').waitFor();

    const studies = plan.studies.map(({ site, ...study }) => ({ ...study, data: exampleData(site) }));
    const { estimate } = (await fit({ ...plan, data: exampleData('internal'), studies })).coefficients[2];
    const report = await downloaded(page, () => button(page, 'Download Report').click());
    expect(report.text).toMatch(new RegExp(`Stage: III vs II.*${Math.exp(estimate).toFixed(2)} \\(`, 's'));
  });

  it('propose, on the demo, plans that give a result, with central rows and without', async () => {
    const demo = launch(['demo', '--serve']);
    const signIn = /^http:\S+#token=\S+$/m;
    await demo.says(signIn);
    const page = await open(signIn.exec(demo.stdout)[0]);
    await fillForm(page, 'my first plan', 'complication', ['marker', 'age', 'stage', 'treated']);
    await page.getByText('No problem found').waitFor();
    await button(page, 'Submit').click();
    await button(page, 'Start a run').click();
    await button(page, 'Start').click();
    await heading(page, 'Precision gained').waitFor();
    expect(await row(page.locator('.progress'), 'Released').count()).toBeGreaterThanOrEqual(3);

    await link(page, 'Plans').click();
    await link(page, 'Submit a plan').click();
    await page.getByLabel('Internal data').selectOption('None: the sites alone');
    await page.getByLabel('Name').fill('ours alone');
    await page.getByLabel('Outcome').selectOption('complication');
    for (const term of ['age', 'stage', 'frail']) await tick(group(page, 'Terms'), term).check();
    await page.getByLabel('Eligible rows').fill('age >= 45');
    expect(await group(page, 'city-hospital').textContent()).toContain('It is complete');
    expect(await group(page, 'national-registry').locator('code').textContent()).toBe('complication ~ age + stage');
    for (const site of ['city-hospital', 'coastal-clinic']) await tick(page, site).uncheck();
    await page.getByText('Still to choose: a site that has every term.').waitFor();
    for (const site of ['city-hospital', 'coastal-clinic']) await tick(page, site).check();
    await page.getByText('No problem found').waitFor();
    await expectSoundAtBothWidths(page, 'form-sites');
    await button(page, 'Submit').click();
    await button(page, 'Start a run').click();
    await button(page, 'Start').click();
    await heading(page, 'Site by site').waitFor();
    expect(await page.locator('.progress').textContent()).toMatch(/\d rounds; 3 of 3 summaries released/);
    expect(await page.locator('main').textContent()).not.toMatch(/internal/i);
    await row(page, 'Left out: did not meet age >= 45').waitFor();
    const own = await downloaded(page, () => button(page, 'Download Sites’ own models').click());
    expect(own.text).toContain('"coastal-clinic","frail",');
    await expectSoundAtBothWidths(page, 'demo-result');
    demo.interrupt();
    await demo.closed;
  });

  it('ask for eligible rows, effects and imputation, and keep them through YAML', async () => {
    const { linkFor, addSite, admin, config } = await startConsortium(servers);
    await addSite('north', { publishDictionary: true });
    const lines = readFileSync(exampleData('internal'), 'utf8').split('\n');
    const gaps = lines.map((line, i) => (i % 5 === 1 ? line.replace(/^(\d+,\w,\w+,)[\d.]+/, '$1') : line));
    writeFileSync(join(config.dataFolder, 'internal.csv'), gaps.join('\n'));
    const page = await open(linkFor('analyst'));
    await fillForm(page, 'risks', 'relapse', ['age', 'sex', 'marker']);
    await page.getByLabel('Eligible rows').fill('age >= 45');
    await page.getByLabel('Incomplete internal rows').selectOption('impute');
    await page.getByLabel('Copies').fill('8');
    await tick(group(page, 'Other columns that help to impute'), 'pressure').check();
    await button(page, 'Add an effect').click();
    await button(page, 'Add an effect').click();
    const second = group(page, 'Effect 2');
    await second.getByLabel('Of', { exact: true }).selectOption('age');
    await page.getByText('Still to choose: the rest of effect 2.').waitFor();
    await second.getByLabel('At the value').fill('70');
    await second.getByLabel('Against the value').fill('50');
    await second.getByLabel('Measure').selectOption('Risk ratio');
    await second.getByLabel('Among rows where').fill('weight > 80');
    expect(await page.getByRole('alert').textContent()).toContain('weight');
    await second.getByLabel('Among rows where').fill('sex == "F"');
    await group(page, 'north').getByText('Its rows').click();
    await page.getByLabel('Only rows where').fill('age < 75');
    await page.getByText('No problem found').waitFor();
    await expectSoundAtBothWidths(page, 'form-effects');

    await button(page, 'Edit as YAML').click();
    const editor = page.getByLabel('Plan, in YAML or JSON');
    const plan = parse(await editor.inputValue());
    expect(plan).toMatchObject({
      subset: 'age >= 45',
      imputation: { copies: 8, auxiliary: ['pressure'] },
      effects: [
        { compare: { sex: ['F', 'M'] }, measure: 'difference' },
        { compare: { age: [50, 70] }, measure: 'ratio', where: 'sex == "F"' },
      ],
      studies: [{ subset: 'age < 75', models: [{ subgroup: 'age < 75' }] }],
    });
    const edited = { ...plan, imputation: { ...plan.imputation, seed: 4 } };
    await editor.fill(stringify(edited));
    await button(page, 'Back to the form').click();
    expect(await page.getByText('Kept as written').count()).toBe(0);
    await button(page, 'Submit').click();
    await button(page, 'Start a run').click();
    const [{ id }] = await admin.listPlans();
    expect((await admin.getPlanVersion(id, 1)).plan).toMatchObject(edited);
    await button(page, 'Start').click();
    await heading(page, 'Missing values').waitFor();
    await row(page, 'age, 70 against 50: risk ratio').waitFor();
    await expectSoundAtBothWidths(page, 'imputed-result');
  });

  it('ask which values compete, and the order of grades, and guess neither', async () => {
    const { linkFor, admin, config } = await startConsortium(servers);
    const rows = Array.from({ length: 90 }, (_, i) => [
      1 + ((i * 7) % 19),
      ['alive', 'relapse', 'death'][i % 3],
      ['mild', 'severe', 'none', 'mild'][i % 4],
      40 + ((i * 11) % 37),
    ]);
    writeFileSync(join(config.dataFolder, 'internal.csv'), ['years,state,pain,age', ...rows].join('\n'));
    const page = await open(linkFor('analyst'));
    await fillForm(page, 'grades', 'pain', ['age']);
    await page.getByLabel('Model').selectOption('ordinal');
    await page.getByLabel('Outcome').selectOption('pain');
    await page.getByText('Still to choose: the order of the grades.').waitFor();
    for (const grade of ['none', 'mild', 'severe']) await tick(page, grade).check();
    await page.getByText('No problem found').waitFor();
    await button(page, 'Edit as YAML').click();
    expect(await page.getByLabel('Plan, in YAML or JSON').inputValue()).toContain('levels: [none, mild, severe]');
    await button(page, 'Back to the form').click();

    await page.getByLabel('Model').selectOption('fine-gray');
    await page.getByLabel('Time').selectOption('years');
    await page.getByLabel('Outcome').selectOption('state');
    await page.getByLabel('The event is').selectOption('relapse');
    await page.getByText('Still to choose: the competing events.').waitFor();
    await tick(page, 'death').check();
    await button(page, 'Submit').click();
    await page.getByText('Version 1 of 1').waitFor();
    const { plan } = await admin.getPlanVersion((await admin.listPlans())[0].id, 1);
    expect(plan.variables).toEqual({ state: { event: 'relapse', competing: ['death'] } });
  });

  it('let an admin, and nobody else, erase a plan', async () => {
    const { linkFor, admin, runToEnd } = await startConsortium(servers);
    const { id } = await admin.submitPlan({ plan: planFor([]) });
    await runToEnd('relapse');
    const analyst = await open(linkFor('analyst'));
    await link(analyst, 'Plans').click();
    await link(analyst, 'relapse').click();
    await link(analyst, 'Edit').waitFor();
    expect(await button(analyst, 'Erase').count()).toBe(0);

    const page = await open(linkFor('admin'));
    await link(page, 'Plans').click();
    await link(page, 'relapse').click();
    await button(page, 'Erase').click();
    await page.getByLabel('Reason').fill('It held patients');
    await expectSoundAtBothWidths(page, 'erase');
    await button(page, 'Erase for good').click();
    await page.getByText('Its content and results were erased').waitFor();
    await expect(admin.getPlanVersion(id, 1)).rejects.toMatchObject({ status: 410 });
    expect(await page.locator('main').getByRole('button').count()).toBe(0);
    await expectSoundAtBothWidths(page, 'erased');
    await link(page, 'runs of this plan').click();
    await row(page, 'Succeeded').getByRole('link').first().click();
    await page.getByText('was erased, with its results').waitFor();
    expect(await button(page, 'Download Report').count()).toBe(0);
  });

  it('keep a draft through a reload, Back, other data, YAML and a refused token', async () => {
    const { linkFor, addSite, admin, config, coordinator } = await startConsortium(servers);
    for (const name of ['north', 'south']) await addSite(name, { publishDictionary: true });
    writeFileSync(join(config.dataFolder, 'other.csv'), 'age,weight\n50,70\n60,80\n');
    await admin.registerDataset({ name: 'other', file: 'other.csv' });
    const page = await open(linkFor('analyst'));
    await fillForm(page, 'mine', 'relapse', ['age', 'marker']);
    await tick(page, 'south').uncheck();
    await tick(group(page, 'Terms'), 'sex').check();
    const hasFormula = (formula) => page.locator('pre').getByText(formula, { exact: true }).waitFor();

    await page.reload();
    await link(page, 'Sites').click();
    await heading(page, 'Sites').waitFor();
    await page.goBack();
    await page.getByLabel('Internal data').selectOption('other');
    await page.getByText('These data have no relapse, marker, sex').waitFor();
    await page.getByLabel('Internal data').selectOption('cohort');
    await hasFormula('relapse ~ age + marker + sex');

    await button(page, 'Edit as YAML').click();
    const editor = page.getByLabel('Plan, in YAML or JSON');
    const plan = parse(await editor.inputValue());
    expect(plan.studies.map(({ site }) => site)).toEqual(['north']);
    await editor.fill(stringify({ ...plan, formula: 'relapse ~ age * sex' }));
    await button(page, 'Back to the form').click();
    expect(await page.getByRole('alert').textContent()).toContain('more than main effects');
    const paper = { name: 'paper', n: 900, models: [{ formula: 'relapse ~ sex', estimates: { sexM: 0.3 } }] };
    const edited = { ...plan, formula: 'relapse ~ age + sex', variance: 'robust', studies: [...plan.studies, paper] };
    await editor.fill(stringify(edited));
    await button(page, 'Back to the form').click();
    await page.getByText('Kept as written in YAML: variance and the study “paper”.').waitFor();
    await page.getByLabel('Name').fill('ours');
    await page.getByText('No problem found').waitFor();

    await admin.revokeToken((await admin.listTokens()).find(({ role }) => role === 'analyst').id);
    await button(page, 'Submit').click();
    await page.getByLabel('Token').fill(await coordinator.issueToken('again', 'analyst'));
    await button(page, 'Sign in').click();
    await hasFormula('relapse ~ age + sex');
    await button(page, 'Submit').click();
    await page.getByText('Version 1 of 1').waitFor();
    const [{ id }] = await admin.listPlans();
    expect((await admin.getPlanVersion(id, 1)).plan).toMatchObject({ ...edited, name: 'ours' });
    await page.goBack();
    await page.getByText('Still to choose: a name').waitFor();
  });

  it('ask before they change what a schedule runs, and say what depends on a site, a data set or a token', async () => {
    const { linkFor, admin, config } = await startConsortium(servers);
    await admin.inviteSite({ name: 'north' });
    await admin.inviteSite({ name: 'late', expiresInHours: 1e-6 });
    await admin.submitPlan({ plan: planFor(['north']) });
    await admin.createSchedule({ plan: 'relapse', cron: '0 6 1 1 *' });
    const page = await open(linkFor('admin'));
    async function expectDialog(text, name) {
      await page.getByRole('dialog').getByText(text).waitFor();
      await expectSoundAtBothWidths(page, name);
      await button(page, 'Back').click();
    }
    await fillForm(page, 'relapse', 'relapse', ['age']);
    await page.getByLabel('Name').press('Enter');
    await expectDialog('1 schedule would run the new version', 'supersede');
    expect(await admin.listPlans()).toMatchObject([{ version: 1 }]);

    await link(page, 'Sites').click();
    await row(page, 'late').getByText('Invitation expired').waitFor();
    await row(page, 'north').getByText('Invited').waitFor();
    await button(page, 'Revoke north').click();
    await expectDialog('a schedule of “relapse”', 'revoke-site');
    await button(page, 'Revoke late').click();
    await page.getByText('No plan, schedule or open run uses it').waitFor();
    await button(page, 'Back').click();

    await link(page, 'Admin').click();
    await button(page, 'Revoke operations').click();
    await expectDialog('the last admin', 'last-admin');
    await button(page, 'Withdraw cohort').click();
    await page.getByText('the plan “relapse”').waitFor();
    await button(page, 'Back').click();
    writeFileSync(join(config.dataFolder, 'new.csv'), 'age\n50\n');
    await button(page, 'Add a data set').click();
    await page.getByLabel('Name').fill('cohort');
    await page.getByLabel('File').fill('new.csv');
    await button(page, 'Add').click();
    await page.getByText('the plan “relapse”').waitFor();
    expect(await admin.listDatasets()).toMatchObject([{ file: 'internal.csv' }]);
    await button(page, 'Replace the file').click();
    await row(page, 'new.csv').locator('td').first().waitFor();

    await admin.createSchedule({ plan: 'relapse', cron: '* * * * * *' });
    await link(page, 'Schedules').click();
    await row(page, 'Failing').waitFor();
    expect(await row(page, 'Active').count()).toBe(1);
    await expectSoundAtBothWidths(page, 'schedules');
  });

  it('show a problem before the plan becomes a version', async () => {
    const { linkFor, addSite, admin } = await startConsortium(servers);
    const columns = { stage: { codes: { I: 'I', II: 'II', III: 'IV' } } };
    await addSite('north', { columns, publishDictionary: true });
    const page = await open(linkFor('analyst'));
    await fillForm(page, 'relapse', 'relapse', ['stage']);
    expect(await page.getByRole('alert').textContent()).toMatch(/"north" has "IV" in "stage"/);

    await tick(page, 'north').uncheck();
    await page.getByLabel('Model').selectOption('poisson');
    await page.getByLabel('Outcome').selectOption('marker');
    await page
      .getByRole('alert')
      .getByText(/marker/)
      .waitFor();
    await button(page, 'Edit as YAML').click();
    const faults = [
      [stringify(planFor([], { predictions: [{ name: 'her', values: { age: 60 } }] })), /"her" needs a value of sex/],
      [stringify(planFor([], { describe: ['agee'] })), /agee.*"age"/],
      ['model: logistic\nformula: [relapse\n', /^Line \d/],
    ];
    for (const [text, message] of faults) {
      await page.getByLabel('Plan, in YAML or JSON').fill(text);
      await button(page, 'Submit').click();
      await page.getByRole('alert').getByRole('listitem').filter({ hasText: message }).waitFor();
    }
    expect(await admin.listPlans()).toEqual([]);
  });

  it('let an admin manage tokens, data sets and dead letters', async () => {
    const { linkFor, url, admin, tokens } = await startConsortium(servers);
    const { site } = await admin.inviteSite({ name: 'north', transport: 'file' });
    await admin.deliverReply(site.id, { not: 'a reply' }).catch(() => undefined);
    const page = await open(linkFor('admin'));
    await link(page, 'Admin').click();
    await button(page, 'Dismiss').waitFor();
    await expectSoundAtBothWidths(page, 'admin');
    await button(page, 'Dismiss').click();
    await button(page, 'Dismiss').waitFor({ state: 'detached' });
    expect(await admin.listDeadLetters()).toEqual([]);

    await button(page, 'Make a token').click();
    await page.getByLabel('Name').fill('visitor');
    await page.getByLabel('Role').selectOption('auditor');
    await button(page, 'Make the token').click();
    const visitor = createClient({ url, token: await page.getByLabel('The token of visitor').inputValue() });
    expect(await visitor.whoAmI()).toMatchObject({ role: 'auditor', expiresAt: expect.any(String) });
    await expectSoundAtBothWidths(page, 'token');
    await button(page, 'Close').click();
    await button(page, 'Revoke visitor').click();
    await button(page, 'Revoke the token').click();
    await row(page, 'visitor').waitFor({ state: 'detached' });
    await expect(visitor.whoAmI()).rejects.toMatchObject({ status: 401 });

    await button(page, 'Add a data set').click();
    await page.getByLabel('Name').fill('again');
    await page.getByLabel('File').fill('nowhere.csv');
    await button(page, 'Add').click();
    expect(await page.getByRole('alert').textContent()).toContain('nowhere.csv');
    await page.getByLabel('File').fill('internal.csv');
    await button(page, 'Add').click();
    await button(page, 'Withdraw cohort').click();
    await button(page, 'Withdraw the name').click();
    await row(page, 'cohort').waitFor({ state: 'detached' });
    expect(await admin.listDatasets()).toMatchObject([{ name: 'again' }]);

    const other = await open(`${url}/#token=${tokens.analyst}`);
    await link(other, 'Plans').waitFor();
    expect(await link(other, 'Admin').count()).toBe(0);
  });
});
