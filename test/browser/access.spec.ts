import { expect, it } from 'vitest';
import { verifyBundle } from '#audit';
import { start, useServers } from '../api/support/deployment.js';
import { exampleData, planFor } from '../api/support/study.js';
import { button, describeInBrowser, downloaded, expectSound, heading, link, NARROW, row } from './support/browser.js';
import { startConsortium } from './support/consortium.js';

describeInBrowser('access to the dashboard', (open) => {
  const servers = useServers();

  it('shows nothing without a token, takes one from a link, and lets go of a revoked one', async () => {
    const { url, linkFor, tokens, admin } = await startConsortium(servers);
    const page = await open(`${url}/#/sites`);
    await page.getByLabel('Token').fill('not-a-token');
    await button(page, 'Sign in').click();
    expect(await page.getByRole('alert').textContent()).toContain('unknown, expired or revoked');
    await expectSound(page, 'sign-in');

    await page.goto(linkFor('analyst'));
    await heading(page, 'Runs').waitFor();
    expect(page.url()).toBe(`${url}/#/`);
    await page.reload();
    await button(page, 'Sign out').click();
    await page.reload();
    await page.getByLabel('Token').waitFor();

    const linked = await open(linkFor('analyst'));
    await heading(linked, 'Runs').waitFor();
    expect(linked.url()).not.toContain(tokens.analyst);
    await admin.revokeToken((await admin.listTokens()).find(({ role }) => role === 'analyst').id);
    await linked.evaluate('location.hash = "/plans"');
    await linked.getByLabel('Token').waitFor();
    expect(await linked.getByRole('alert').textContent()).toContain('revoked');
    expect(await linked.evaluate('sessionStorage.length')).toBe(0);

    const { headers } = await fetch(url);
    expect(headers.get('content-security-policy')).toMatch(/^default-src 'none'; script-src 'self'; style-src 'self';/);
    expect((await fetch(url, { headers: { 'if-none-match': headers.get('etag') } })).status).toBe(304);
  });

  it('has empty, loading and error states, and outlasts a restart of the coordinator', async () => {
    const { url, linkFor, coordinator, config } = await startConsortium(servers);
    const page = await open(linkFor('admin'), { colorScheme: 'dark' });
    for (const name of ['Runs', 'Plans', 'Schedules', 'Sites']) {
      await link(page, name).click();
      await page.getByText(`No ${name.toLowerCase()} yet`).waitFor();
    }
    await expectSound(page, 'empty-dark');
    await page.goto(`${url}/#/runs/00000000-0000-4000-8000-000000000000`);
    expect(await page.getByRole('alert').textContent()).toContain('There is no run');
    await page.goto(`${url}/#/nowhere`);
    await heading(page, 'No such page').waitFor();

    const held = new Promise((resolve) => void page.route('**/api/v1/plans', resolve, { times: 1 }));
    await link(page, 'Plans').click();
    await page.getByRole('status').getByText('Loading').waitFor();
    await (await held).continue();
    await page.getByText('No plans yet').waitFor();

    await coordinator.close();
    await link(page, 'Sites').click();
    await page.getByRole('alert').getByText('No coordinator answers').waitFor();
    await expectSound(page, 'error-dark');
    await start({ ...config, port: Number(new URL(url).port) });
    await page.getByText('No sites yet').waitFor();
    expect(await page.getByRole('alert').count()).toBe(0);
  });

  it('lets an admin invite and revoke a site, and offers each role only what it may do', async () => {
    const { url, linkFor, admin, joinWith, coordinator } = await startConsortium(servers);
    const page = await open(linkFor('admin'));
    await link(page, 'Sites').click();
    await button(page, 'Invite a site').click();
    await page.getByLabel('Name').fill('north');
    await page.keyboard.press('Enter');
    const command = await page.getByLabel('Command').inputValue();
    expect(command).toContain(`join '${url}'`);
    expect(command).toContain(`--coordinator-key ${coordinator.publicKey}`);
    await expectSound(page, 'invitation');
    await joinWith(/--code (\S+)/.exec(command)[1], { data: exampleData('north'), approval: 'manual' });
    await admin.inviteSite({ name: 'south' });
    await page.keyboard.press('Escape');
    await page.reload();
    await row(page, 'north')
      .getByText(/just now|ago/)
      .waitFor();
    await button(page, 'Revoke south').click();
    await button(page, 'Revoke the site').click();
    await row(page, 'south').getByText('Revoked').waitFor();
    await expectSound(page, 'sites');

    const plan = await admin.submitPlan({ plan: planFor(['north']) });
    const run = await admin.startRun({ plan: plan.name });
    const schedule = await admin.createSchedule({ plan: plan.name, cron: '0 6 1 1 *' });
    const pages = {
      runs: 'Runs',
      [`runs/${run.id}`]: 'relapse',
      plans: 'Plans',
      [`plans/${plan.id}`]: 'relapse',
      schedules: 'Schedules',
      [`schedules/${schedule.id}`]: 'Schedule of relapse',
      sites: 'Sites',
    };
    async function offeredTo(role) {
      await page.goto(linkFor(role));
      await page.getByText(`· ${role}`).waitFor();
      const offered = await page.getByRole('navigation').getByRole('link').allTextContents();
      for (const [path, name] of Object.entries(pages)) {
        await page.goto(`${url}/#/${path}`);
        await page.getByRole('heading', { name, exact: true, level: 1 }).waitFor();
        await page.locator('main table, main .facts').first().waitFor();
        offered.push(...(await page.locator('main button, main .button').allTextContents()));
      }
      return new Set(offered);
    }
    const everyone = ['Runs', 'Plans', 'Schedules', 'Sites'];
    const analysis = ['Start a run', 'Cancel run', 'Submit a plan', 'Edit', 'Schedule runs', 'Pause', 'End schedule'];
    expect(await offeredTo('admin')).toEqual(
      new Set([...everyone, ...analysis, 'Audit log', 'Admin', 'Invite a site', 'Revoke north', 'Erase']),
    );
    expect(await offeredTo('auditor')).toEqual(new Set([...everyone, 'Audit log']));
    expect(await offeredTo('analyst')).toEqual(new Set([...everyone, ...analysis]));
    await page.goto(`${url}/#/audit`);
    await heading(page, 'Not for this role').waitFor();
  });

  it('lets an auditor page through and filter the log, and download a bundle', async () => {
    const { linkFor, admin, addSite, runToEnd } = await startConsortium(servers);
    for (let i = 0; i < 45; i++) await admin.registerDataset({ name: `copy-${i}`, file: 'internal.csv' });
    await addSite('north');
    await admin.submitPlan({ plan: planFor(['north']) });
    await runToEnd('relapse');
    const page = await open(linkFor('auditor'));
    await link(page, 'Audit log').click();
    const indices = () => page.locator('tbody th').allTextContents();
    await link(page, 'Older').waitFor();
    const newest = await indices();
    await expectSound(page, 'audit');
    await link(page, 'Older').click();
    await row(page, 'token.created').first().waitFor();
    const all = [...newest, ...(await indices())].map(Number);
    expect(all).toEqual([...all.keys()].reverse());

    await page.getByLabel('Action').fill('run');
    await page.getByLabel('Plan').fill('relapse');
    await page.keyboard.press('Enter');
    await row(page, 'run.started').waitFor();
    expect(await page.locator('td[data-title=Action]').allTextContents()).toEqual(['run.succeeded', 'run.started']);
    const bundle = await downloaded(page, () => button(page, 'Download Evidence bundle').click());
    expect(await verifyBundle(bundle.text, {})).toMatchObject({ ok: true });
    const log = await downloaded(page, () => button(page, 'Download Whole log').click());
    expect(log.text.trimEnd().split('\n')).toHaveLength(1 + all.length);
    const checkpoint = await downloaded(page, () => button(page, 'Download Checkpoint').click());
    expect(await verifyBundle(bundle.text, { checkpoint: checkpoint.text })).toMatchObject({ ok: true });
    await button(page, 'Check the log').click();
    await page.getByText(`${all.length} entries and 1 stored result agree`).waitFor();

    await page.setViewportSize(NARROW);
    await expectSound(page, 'narrow-audit');
    await row(page, 'run.succeeded').getByRole('button', { name: 'Details' }).click();
    await expectSound(page, 'narrow-entry');
    await page.getByRole('dialog').locator('dl div', { hasText: 'result hash' }).getByRole('link').click();
    await row(page, 'run.started').waitFor({ state: 'detached' });
    expect(await page.getByLabel('Hash').inputValue()).toMatch(/^[0-9a-f]{64}$/);
    await page.getByLabel('Action').fill('site.revoked');
    await button(page, 'Filter').click();
    await page.getByText('No entry matches').waitFor();
  });

  it('filters the log by the ids, actors and days that it shows', async () => {
    const { url, linkFor, admin, runToEnd } = await startConsortium(servers);
    await admin.submitPlan({ plan: planFor([]) });
    const run = await runToEnd('relapse');
    // At any hour, one of these two zones is on another day than UTC.
    const timezoneId = new Date(run.startedAt).getUTCHours() < 11 ? 'Etc/GMT+12' : 'Etc/GMT-14';
    const page = await open(linkFor('auditor'), { timezoneId });
    await link(page, 'Audit log').click();
    await row(page, 'token.created').getByText('oversight').waitFor();
    const day = new Date(run.startedAt).toLocaleDateString('sv', { timeZone: timezoneId });
    const filters = { run: run.id.slice(0, 8), actor: 'operations' };
    await page.goto(`${url}/#/audit?${new URLSearchParams({ ...filters, since: day })}`);
    await row(page, 'token.created').first().waitFor({ state: 'detached' });
    await row(page, 'run.started').waitFor();
    await page.goto(`${url}/#/audit?${new URLSearchParams({ ...filters, until: day })}`);
    await page.getByText('No entry matches').waitFor();
  });
});
