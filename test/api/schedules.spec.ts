import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { auditClient, hasEnded } from '#api';
import { ROOT } from '../support/cli.js';
import { deploy, refusal, useServers } from './support/deployment.js';
import { eventually } from './support/eventually.js';
import { fitLocally, planFor, writeRows } from './support/study.js';

const LEAP_DAY = '0 0 29 2 *';

const servers = useServers();

it('refuses an empty file or a picture as a data set, but not a file that needs `read`', async () => {
  const { admin, config } = await deploy(servers);
  const register = (file, content) => {
    writeFileSync(join(config.dataFolder, file), content);
    return refusal(admin.registerDataset({ name: 'other', file }));
  };
  expect(await register('empty.csv', '')).toBe('400 no-rows');
  expect(await register('header.csv', 'age,sex\n')).toBe('400 no-rows');
  expect(await register('picture.csv', readFileSync(join(ROOT, 'docs/images/dashboard.png')))).toBe(
    '400 unsupported-format',
  );
  expect(await admin.listDatasets()).toHaveLength(1);
  expect(await register('odd.csv', 'age~weight\n50~1,5\n60~70\n')).toBe('accepted');
});

describe('a schedule', () => {
  it('makes a result only when an input changed, and says what changed and how far each estimate moved', async () => {
    const { admin, config, sites, sql, audited } = await deploy(servers, {
      sites: ['north', 'south'],
      sweepSeconds: 0.1,
    });
    const [north, south] = sites;
    const schedule = await admin.createSchedule({ plan: 'relapse', cron: LEAP_DAY, quorum: 1 });
    async function tick(southsAnswer?) {
      await sql('UPDATE schedules SET next_tick_at = $1', [new Date()]);
      const { id } = await eventually(async () => (await admin.listRuns()).find((run) => !hasEnded(run)));
      await Promise.all([north.answer(id), south.answer(id, southsAnswer)]);
      return admin.waitForRun(id);
    }

    const before = await fitLocally(sites);
    const first = await tick();
    expect(first).toMatchObject({ resultRunId: first.id, changes: null, startedBy: `schedule:${schedule.id}` });
    const same = await tick();
    expect(same).toMatchObject({ status: 'succeeded', resultRunId: first.id, changes: { inputs: [], estimates: [] } });
    expect((await admin.getResult(same.id)).result).toEqual(before);
    expect(await sql('SELECT run_id FROM results')).toEqual([{ run_id: first.id }]);
    expect(await audited('run.unchanged')).toMatchObject([
      { subjects: { run: same.id }, details: { resultRun: first.id } },
    ]);

    north.data = writeRows(join(config.dataFolder, 'north.csv'), 'north', 100);
    const after = await fitLocally(sites);
    expect((await tick()).changes).toEqual({
      previousRunId: same.id,
      inputs: [{ input: 'summary', study: 'north', change: 'changed' }],
      estimates: after.coefficients.map(({ term, estimate }, j) => {
        const { estimate: previous, se } = before.coefficients[j];
        return { term, previous, estimate, shift: estimate - previous, shiftInSe: (estimate - previous) / se };
      }),
    });

    writeRows(join(config.dataFolder, 'internal.csv'), 'internal', 20);
    await admin.submitPlan({ plan: planFor(['north', 'south'], { variance: 'robust' }) });
    const last = await tick({ status: 'refused', rule: 'small-cell' });
    expect(last.changes.inputs).toEqual([
      { input: 'plan', change: 'changed' },
      { input: 'data', change: 'changed' },
      { input: 'summary', study: 'south', change: 'removed' },
    ]);

    const { runs, courses } = await admin.getScheduleHistory(schedule.id);
    expect(runs).toHaveLength(4);
    expect(courses.map(({ term }) => term)).toEqual(before.coefficients.map(({ term }) => term));
    expect(courses[1].points.map(({ estimate, unchanged }) => [estimate, unchanged])).toEqual([
      [before.coefficients[1].estimate, false],
      [before.coefficients[1].estimate, true],
      [after.coefficients[1].estimate, false],
      [last.changes.estimates[1].estimate, false],
    ]);

    // The figures are the same, but the earlier result would give the wrong reason, or lack a warning.
    const statusChanged = { inputs: [{ input: 'status', study: 'south', change: 'changed' }] };
    const warningsOf = async ({ id }) => JSON.stringify((await admin.getResult(id)).result.warnings);
    const failed = await tick({ status: 'failed', code: 'unreadable-file' });
    expect(failed).toMatchObject({ resultRunId: failed.id, changes: statusChanged });
    expect(await warningsOf(failed)).toContain('unreadable-file');

    const fresh = await tick();
    const [{ reply }] = await sql(`SELECT reply FROM exchanges WHERE run_id = $1 AND study = 'south'`, [fresh.id]);
    const standing = { ...reply.payload.answer, standsSince: fresh.endedAt };
    const stands = await tick(standing);
    expect(stands.changes).toMatchObject(statusChanged);
    expect(await warningsOf(stands)).toContain('earlier-summary');
    expect((await tick(standing)).resultRunId).toBe(stands.id);
  });

  it('counts the runs that failed since its last result, and gives the courses beyond one page', async () => {
    const { admin, sql } = await deploy(servers, { sweepSeconds: 0.1 });
    const { id } = await admin.createSchedule({ plan: 'relapse', cron: LEAP_DAY });
    async function failuresAfterTick() {
      const before = (await admin.listRuns()).length;
      await sql('UPDATE schedules SET next_tick_at = $1', [new Date()]);
      await eventually(async () => (await admin.listRuns()).filter(hasEnded).length > before);
      return (await admin.listSchedules())[0].failuresInARow;
    }
    expect(await failuresAfterTick()).toBe(0);
    await admin.removeDataset((await admin.listDatasets())[0].id);
    expect([await failuresAfterTick(), await failuresAfterTick()]).toEqual([1, 2]);
    await admin.registerDataset({ name: 'cohort', file: 'internal.csv' });
    expect(await failuresAfterTick()).toBe(0);

    const started = await auditClient(admin.connection).entries({
      actor: `schedule:${id.slice(0, 8)}`,
      action: 'run.started',
    });
    expect(started).toHaveLength(4);

    const points = async (query) => (await admin.getScheduleHistory(id, query)).courses[0].points;
    expect(await points({ limit: 1 })).toHaveLength(1);
    expect(await points({ limit: 1, courses: 'all' })).toMatchObject([
      { unchanged: false, planVersion: 1 },
      { unchanged: true },
    ]);
  });

  it('fires by its timer alone, and can be paused, resumed and removed', async () => {
    const { admin } = await deploy(servers);
    const { id } = await admin.createSchedule({ plan: 'relapse', cron: '* * * * * *' });
    const runs = () => admin.listRuns({ schedule: id });
    await eventually(async () => (await runs()).length >= 2);
    expect(await admin.updateSchedule(id, { status: 'paused' })).toMatchObject({ nextTickAt: null });
    const atPause = (await runs()).length;

    // Another schedule is the clock: once it has ticked twice, the paused one has had its chance.
    const clock = await admin.createSchedule({ plan: 'relapse', cron: '* * * * * *' });
    await eventually(async () => (await admin.listRuns({ schedule: clock.id })).length >= 2);
    expect(await runs()).toHaveLength(atPause);

    await admin.updateSchedule(id, { status: 'active' });
    await eventually(async () => (await runs()).length > atPause);
    await admin.removeSchedule(id);
    expect(await admin.getSchedule(id)).toMatchObject({ status: 'removed', nextTickAt: null });
    expect(await refusal(admin.updateSchedule(id, { status: 'active' }))).toBe('409 schedule-removed');
  });
});
