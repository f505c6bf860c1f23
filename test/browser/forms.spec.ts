import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { fit } from '#analysis';
import { createClient } from '#api';
import { useServers } from '../api/support/deployment.js';
import { exampleData } from '../api/support/study.js';
import { button, describeInBrowser, downloaded, expectSound, heading, link, NARROW, row } from './support/browser.js';
import { startConsortium } from './support/consortium.js';

async function expectSoundAtBothWidths(page, name) {
  const wide = page.viewportSize();
  await page.setViewportSize(NARROW);
  await expectSound(page, `narrow-${name}`);
  await page.setViewportSize(wide);
  await expectSound(page, name);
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
    const group = (name) => page.getByRole('group', { name, exact: true });
    const tick = (name, term) => group(name).getByRole('checkbox', { name: term, exact: true });
    for (const term of ['age', 'stage', 'marker']) await tick('Terms', term).check();
    await page.getByLabel('Coding of stage').selectOption('II');
    await page.getByLabel('Words for stage').fill('Stage');

    expect(await row(page, 'III').locator('td').allTextContents()).toEqual(
      expect.arrayContaining(['east, north', 'south']),
    );
    expect(await group('north').locator('code').textContent()).toBe('Surv(years, died) ~ age + stage');
    expect(await group('south').locator('code').textContent()).toBe('Surv(years, died) ~ age');
    expect(await group('east').textContent()).toContain('it lacks years and died');
    for (const term of ['age', 'stage', 'marker']) await tick('west', term).uncheck();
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

  it('show a problem before the plan is submitted', async () => {
    const { linkFor, addSite } = await startConsortium(servers);
    const columns = { stage: { codes: { I: 'I', II: 'II', III: 'IV' } } };
    await addSite('north', { columns, publishDictionary: true });
    const page = await open(linkFor('analyst'));
    await link(page, 'Plans').click();
    await link(page, 'Submit a plan').click();
    await page.getByLabel('Name').fill('relapse');
    await page.getByLabel('Outcome').selectOption('relapse');
    await page.getByRole('checkbox', { name: 'stage' }).check();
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
