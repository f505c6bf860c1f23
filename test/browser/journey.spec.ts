import { renameSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { stringify } from 'yaml';
import { verifyBundle } from '#audit';
import { useServers } from '../api/support/deployment.js';
import { eventually } from '../api/support/eventually.js';
import { exampleData, fitLocally, planFor, writeRows } from '../api/support/study.js';
import { scratchFolder } from '../support/cli.js';
import {
  activate,
  button,
  describeInBrowser,
  downloaded,
  expectSound,
  heading,
  link,
  NARROW,
  row,
  tabTo,
} from './support/browser.js';
import { startConsortium } from './support/consortium.js';

const SITES = ['north', 'south'];

/** The ratio at which a forest plot draws a term's integrated estimate, read from the screen against two ticks. */
function ratioDrawn(page, term) {
  return row(page.locator('.forest'), term).evaluate((tr) => {
    const centre = (node) => node.getBoundingClientRect().x + node.getBoundingClientRect().width / 2;
    const ticks = [...tr.parentElement.querySelectorAll('.tick')];
    const [[x0, ratio0], [x1, ratio1]] = [ticks[0], ticks.at(-1)].map((tick) => [
      centre(tick.querySelector('line')),
      Number(tick.textContent),
    ]);
    return ratio0 * (ratio1 / ratio0) ** ((centre(tr.querySelector('.integrated rect')) - x0) / (x1 - x0));
  });
}

describeInBrowser('an analysis in the dashboard', (open) => {
  const servers = useServers();

  it('signs in, runs a plan, shows its plot and saves its bundle, by keyboard on a narrow screen', async () => {
    const { url, tokens, addSite, coordinator } = await startConsortium(servers);
    await addSite('north', { blur: 0 });
    const south = await addSite('south', { approval: 'manual', blur: 0 });
    const page = await open(url, { viewport: NARROW });
    await tabTo(page, page.getByLabel('Token'));
    await page.keyboard.insertText(tokens.analyst);
    await page.keyboard.press('Enter');

    await activate(page, link(page, 'Plans'));
    await activate(page, link(page, 'Submit a plan'));
    await activate(page, button(page, 'Edit as YAML'));
    await tabTo(page, page.getByLabel('Plan, in YAML or JSON'));
    await page.keyboard.press('ControlOrMeta+a');
    await page.keyboard.insertText(stringify(planFor(SITES)));
    await expectSound(page, 'narrow-editor');
    await activate(page, button(page, 'Submit'));

    await activate(page, button(page, 'Start a run'));
    await button(page, 'Start').waitFor();
    await expectSound(page, 'narrow-start');
    // A press that comes before the browser's late `close` event still opens the dialog.
    await button(page, 'Start a run').evaluate(async (opener) => {
      const dialog = document.querySelector('dialog');
      const closed = new Promise((resolve) => dialog.addEventListener('close', resolve));
      dialog.close();
      opener.click();
      await closed;
    });
    expect(await page.getByRole('dialog').count()).toBe(1);
    await button(page, 'Start').waitFor();
    await page.keyboard.press('Escape');
    await page.getByRole('dialog').waitFor({ state: 'detached' });
    // The focus is back on the button that opened the dialog.
    await page.keyboard.press('Enter');
    await activate(page, button(page, 'Start'));

    await row(page, 'north').getByText('Released').waitFor();
    await row(page, 'south').getByText('Awaiting approval').waitFor();
    await expectSound(page, 'narrow-collecting');
    await south.approve();
    await heading(page, 'Estimates').waitFor();
    await expectSound(page, 'narrow-result');

    const expected = await fitLocally(SITES.map((name) => ({ name, data: exampleData(name) })));
    for (const term of ['sexM', 'log(marker)']) {
      const ratio = Math.exp(expected.coefficients.find((coefficient) => coefficient.term === term).estimate);
      expect(await row(page.locator('.forest'), term).locator('div.integrated').first().textContent()).toContain(
        `${ratio.toFixed(2)} (`,
      );
      expect((await ratioDrawn(page, term)) / ratio).toBeCloseTo(1, 2);
    }

    const bundle = await downloaded(page, () => activate(page, button(page, 'Download Evidence bundle')));
    expect(bundle.name).toMatch(/^relapse-[0-9a-f]{8}\.bundle\.json$/);
    expect(await verifyBundle(bundle.text, { key: coordinator.publicKey })).toMatchObject({ ok: true, failures: [] });

    for (const name of ['Runs', 'Plans', 'Sites']) {
      await activate(page, link(page, name));
      await page.getByRole('group', { name }).waitFor();
      await expectSound(page, `narrow-${name}`);
    }
  });

  it('gives a plan’s faults by line, and keeps each version', async () => {
    const { linkFor, admin } = await startConsortium(servers);
    await admin.inviteSite({ name: 'north' });
    const page = await open(linkFor('analyst'));
    await link(page, 'Plans').click();
    await link(page, 'Submit a plan').click();
    await button(page, 'Edit as YAML').click();
    const editor = page.getByLabel('Plan, in YAML or JSON');
    const faulty = 'name: relapse\nmodel: logistic\nformula: relapse ~ age\ndata: cohort\nvarience: robust\n';
    await editor.fill(faulty);
    await button(page, 'Submit').click();
    expect(await page.getByRole('alert').textContent()).toMatch(/Line 5:.*varience.*variance/);
    await button(page, 'Line 5:').click();
    expect(await editor.evaluate((area) => area.value.slice(area.selectionStart, area.selectionEnd))).toBe(
      'varience: robust',
    );
    expect(await editor.inputValue()).toBe(faulty);
    await expectSound(page, 'editor');

    const plan = planFor(['north'], { variables: { stage: { levels: ['I', 'II', 'III'] } } });
    const buffer = Buffer.from(`\uFEFF${JSON.stringify(plan, null, 2)}`, 'utf16le');
    await page.getByLabel('Or open a file').setInputFiles({ name: 'plan.json', mimeType: 'text/plain', buffer });
    await page.getByRole('alert').waitFor({ state: 'detached' });
    await eventually(async () => (await editor.inputValue()).startsWith('{'));
    await button(page, 'Submit').click();

    // What the editor shows of a stored plan is that very plan, so it makes no new version.
    await link(page, 'Edit').click();
    await button(page, 'Submit').click();
    await page.getByText('Version 1 of 1').waitFor();
    await link(page, 'Edit').click();
    await editor.fill((await editor.inputValue()).replace('variance: model', 'variance: robust'));
    await button(page, 'Submit').click();
    await page.getByText('Version 2 of 2').waitFor();
    await expectSound(page, 'plan');
    await link(page, 'Version 1').click();
    await page.getByText('Version 1 of 2').waitFor();
    expect(await page.locator('pre').textContent()).toContain('variance: model');
  });

  it('cancels a run, and says why another failed', async () => {
    const { linkFor, admin, addSite, runToEnd } = await startConsortium(servers);
    await addSite('north', { approval: 'manual' });
    await addSite('south', { variables: ['relapse', 'age'] });
    await admin.submitPlan({ plan: planFor(SITES, { rounds: 3 }) });
    const page = await open(linkFor('analyst'));
    await button(page, 'Start a run').click();
    await page.getByLabel('Quorum').fill('3');
    await button(page, 'Start').click();
    expect(await page.getByRole('alert').textContent()).toMatch(/quorum/i);
    await page.getByLabel('Quorum').fill('1');
    await button(page, 'Start').dblclick();
    await row(page, 'south').getByText('Refused', { exact: true }).waitFor();
    await row(page, 'north').getByText('Awaiting approval').waitFor();
    await page.getByText('Round 1 of at most 3').waitFor();
    await expectSound(page, 'collecting');
    await button(page, 'Cancel run').click();
    await button(page, 'Cancel the run').click();
    await page.getByText('Cancelled').waitFor();
    expect(await page.evaluate('document.activeElement.tagName')).toBe('H1');
    expect(await admin.listRuns()).toMatchObject([{ status: 'cancelled', quorum: 1 }]);

    const failed = await runToEnd('relapse');
    await link(page, 'Runs').click();
    await row(page, 'Cancelled').waitFor();
    await page.getByLabel('Status').selectOption('failed');
    await row(page, 'Cancelled').waitFor({ state: 'detached' });
    await link(page, failed.id.slice(0, 8)).click();
    expect(await page.getByRole('alert').textContent()).toBe(failed.failure.message);
    await expectSound(page, 'failed');
  });

  it('schedules reanalyses, and draws each estimate’s course', async () => {
    const { linkFor, admin, addSite } = await startConsortium(servers);
    const data = writeRows(join(scratchFolder(), 'north.csv'), 'north', 0, 300);
    await addSite('north', { data });
    await admin.submitPlan({ plan: planFor(['north']) });
    const page = await open(linkFor('analyst'));
    await link(page, 'Schedules').click();
    await button(page, 'Schedule runs').click();
    await page.getByLabel('When').selectOption('');
    await page.getByLabel('Cron expression').fill('often');
    await button(page, 'Schedule').click();
    expect(await page.getByRole('alert').textContent()).toContain('"often" is not a schedule');
    await expectSound(page, 'schedule-dialog');
    await page.getByLabel('Cron expression').fill('* * * * * *');
    await button(page, 'Schedule').click();

    const results = async () => (await admin.listRuns({ status: 'succeeded' })).map(({ resultRunId }) => resultRunId);
    await eventually(async () => (await results()).length > 1);
    renameSync(writeRows(`${data}.next`, 'north'), data);
    await eventually(async () => new Set(await results()).size > 1);
    await button(page, 'Pause').click();
    await button(page, 'Resume').waitFor();
    await row(page, 'New figures from “north”').first().waitFor();
    await row(page, 'No input changed').first().waitFor();

    const heights = await page
      .locator('.course', { hasText: 'stageIII' })
      .locator('.integrated line')
      .evaluateAll((lines) => lines.map((line) => line.getBoundingClientRect().height));
    // Ticks this close may finish out of order, so only the first result is sure to be from the fewer rows.
    expect(heights.length).toBeGreaterThan(1);
    expect(Math.min(...heights)).toBeLessThan(0.8 * heights[0]);
    expect(await page.getByRole('group', { name: 'Every value' }).locator('tbody tr:visible').count()).toBeGreaterThan(
      1,
    );
    await expectSound(page, 'schedule');
    await page.setViewportSize(NARROW);
    await expectSound(page, 'narrow-schedule');

    await button(page, 'End schedule').click();
    await button(page, 'End the schedule').click();
    await page.getByText('Ended', { exact: true }).waitFor();
    expect(await button(page, 'Resume').count()).toBe(0);
  });
});
