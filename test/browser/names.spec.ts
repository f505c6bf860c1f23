import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import Papa from 'papaparse';
import { expect, it } from 'vitest';
import { REPORT_ROUTES, send } from '#api';
import { useServers } from '../api/support/deployment.js';
import { exampleData } from '../api/support/study.js';
import { scratchFolder } from '../support/cli.js';
import { button, describeInBrowser, downloaded, expectSound, heading, link, NARROW, row } from './support/browser.js';
import { startConsortium } from './support/consortium.js';

const PLAN = `=1+1 "</title><script>alert('plan')</script>; DROP TABLE plans; -- ../Ærø`;
const SITE = `<img src=x onerror=alert('site')>'); DROP TABLE sites; --`;
const LEVEL = `=SUM(1,2);@A1"<svg onload=alert('level')>Ø`;

function withLevel(name, path) {
  writeFileSync(path, readFileSync(exampleData(name), 'utf8').replaceAll(',III,', `,"${LEVEL.replace('"', '""')}",`));
  return path;
}

async function expectText(page, ...names) {
  for (const name of names) await page.locator('main').getByText(name).filter({ visible: true }).first().waitFor();
  expect(await page.locator('main img, main script, [onload], [onerror]').count()).toBe(0);
}

describeInBrowser('names made of HTML, SQL and spreadsheet formulas', (open) => {
  const servers = useServers();

  it('stay text in every page, download and header', async () => {
    const { config, linkFor, admin, addSite, runToEnd } = await startConsortium(servers);
    const folder = scratchFolder();
    withLevel('internal', join(config.dataFolder, 'internal.csv'));
    await addSite(SITE, { data: withLevel('north', join(folder, 'north.csv')) });
    const plan = {
      ...{ name: PLAN, model: 'logistic', formula: 'relapse ~ age + stage + log(marker)', data: 'cohort' },
      variables: { stage: { levels: ['I', 'II', LEVEL] } },
      studies: [{ name: SITE, site: SITE, models: [{ formula: 'relapse ~ age + stage' }] }],
    };
    await admin.submitPlan({ plan });
    const run = await runToEnd(PLAN);
    await admin.createSchedule({ plan: PLAN, cron: '0 6 1 1 *' });

    const page = await open(linkFor('admin'));
    for (const [menu, ...names] of [
      ['Sites', SITE],
      ['Audit log', PLAN, SITE],
      ['Schedules', PLAN],
      ['Plans', PLAN],
    ]) {
      await link(page, menu).click();
      await heading(page, menu).waitFor();
      await expectText(page, ...names);
      await expectSound(page, `names-${menu}`);
    }
    await link(page, PLAN).click();
    await expectText(page, SITE);
    await link(page, 'runs of this plan').click();
    await link(page, run.id.slice(0, 8)).click();
    await row(page.locator('.forest'), `stage${LEVEL}`).waitFor();
    await expectText(page, PLAN, SITE);
    await page.waitForFunction((title) => document.title === title, `${PLAN} · Tributary`);
    await expectSound(page, 'names-result');

    const stem = `1-1-title-script-alert-plan-script-DROP-TABLE-pla-${run.id.slice(0, 8)}`;
    const files = {};
    for (const name of ['Report', 'CSV', 'Evidence bundle']) {
      files[name] = await downloaded(page, () => button(page, `Download ${name}`).click());
    }
    expect(Object.values(files).map(({ name }) => name)).toEqual([
      `${stem}.html`,
      `${stem}.csv`,
      `${stem}.bundle.json`,
    ]);
    for (const [route, ending] of [
      [REPORT_ROUTES.getReport, 'html'],
      [REPORT_ROUTES.getCsv, 'csv'],
    ]) {
      const { headers } = await send(admin.connection, route, { params: { id: run.id } });
      expect(headers.get('content-disposition')).toBe(`attachment; filename="${stem}.${ending}"`);
      expect(headers.get('content-type')).toBe(`text/${ending}; charset=utf-8`);
    }

    expect(files.CSV.text[0]).toBe('\uFEFF');
    const { data } = Papa.parse(files.CSV.text, { header: true, skipEmptyLines: true });
    expect(data.map(({ term }) => term)).toEqual(['(Intercept)', 'age', 'stageII', `stage${LEVEL}`, 'log(marker)']);

    writeFileSync(join(folder, 'report.html'), files.Report.text);
    const report = await open(pathToFileURL(join(folder, 'report.html')).href, { viewport: NARROW });
    expect(await report.title()).toBe(`${PLAN} · Tributary report`);
    await expectText(report, PLAN, SITE, `stage${LEVEL}`, run.id);
    await expectSound(report, 'names-report');
  });
});
