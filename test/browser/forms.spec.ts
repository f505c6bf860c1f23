import { writeFileSync } from 'node:fs';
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
    await addSite('north', { variables, publishDictionary: true });
    await addSite('south', { variables: variables.slice(0, 4), publishDictionary: true });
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

  it('propose, on the demo, a plan that gives a result', async () => {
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
    await expectSoundAtBothWidths(page, 'demo-result');
    demo.interrupt();
    await demo.closed;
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

  it('show a problem before the plan is submitted', async () => {
    const { linkFor, addSite } = await startConsortium(servers);
    const columns = { stage: { codes: { I: 'I', II: 'II', III: 'IV' } } };
    await addSite('north', { columns, publishDictionary: true });
    const page = await open(linkFor('analyst'));
    await fillForm(page, 'relapse', 'relapse', ['stage']);
    expect(await page.getByRole('alert').textContent()).toMatch(/"north" has "IV" in "stage"/);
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
