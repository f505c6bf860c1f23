import { describe, expect, it } from 'vitest';
import { auditClient, createClient } from '#api';
import { verifyBundle } from '#audit';
import { hashOf, parsePlan } from '#protocol';
import { erase } from '../../apps/cli/src/remote/plans.js';
import { deploy, refusal, useServers } from './support/deployment.js';
import { planFor } from './support/study.js';

const patients = (count, prefix = 'patient') =>
  Array.from({ length: count }, (_, k) => ({
    name: `${prefix} ${k + 1}`,
    values: { age: 40 + (k % 41), sex: 'F', stage: 'II', marker: 1.234567 + k * k },
  }));

describe("a plan with patients' values", () => {
  const servers = useServers();

  it('is refused, and is neither run nor bundled if it was stored before', async () => {
    const { admin, sql, startRun, everythingStored } = await deploy(servers);
    const plan = planFor([], { predictions: patients(400) });
    expect(await refusal(admin.submitPlan({ plan }))).toBe('400 patients-in-plan');
    expect(await everythingStored()).not.toContain('1.234567');

    const name = 'relapse predictions';
    const { id, holdsPatients } = await admin.submitPlan({ plan: planFor([], { name, predictions: patients(3) }) });
    const earlier = await admin.waitForRun(await startRun({ plan: name }));
    expect([holdsPatients, earlier.status]).toEqual([false, 'succeeded']);
    const schedule = await admin.createSchedule({ plan: name, cron: '* * * * * *' });
    const stored = parsePlan(planFor([], { name, predictions: patients(400, 'row') }));
    await sql(`UPDATE plan_versions SET content = $1, hash = $2 WHERE plan_id = $3`, [stored, hashOf(stored), id]);

    expect(await admin.listPlanVersions(id)).toMatchObject([{ holdsPatients: true }]);
    expect(await refusal(admin.startRun({ plan: name }))).toBe('400 patients-in-plan');
    expect(await refusal(auditClient(admin.connection).bundle(earlier.id))).toBe('409 patients-in-plan');
    await expect
      .poll(async () => (await admin.listRuns({ schedule: schedule.id }))[0]?.failure?.code, { timeout: 30_000 })
      .toBe('patients-in-plan');
  });

  it('is erased by an admin, with all that copies it, and the rest still verifies', async () => {
    const { admin, url, token, sites, sql, startRun, everythingStored, audited } = await deploy(servers, {
      sites: ['north'],
    });
    const [north] = sites;
    const audit = auditClient(admin.connection);
    const finish = async (terms?) => {
      const id = await startRun(terms);
      await north.answer(id);
      return (await admin.waitForRun(id)).id;
    };
    const clean = await finish();
    const plan = planFor(['north'], { predictions: patients(2), purpose: 'For patient 2' });
    const { id } = await admin.submitPlan({ plan });
    const tainted = await finish();
    await admin.submitPlan({ plan: planFor(['north']) });
    await admin.submitPlan({ plan });
    const open = await startRun();
    const late = await north.release(await north.request(open));
    const schedule = await admin.createSchedule({ plan: 'relapse', cron: '0 0 1 1 *' });
    await admin.createSchedule({ plan: 'relapse', version: 1, cron: '0 0 1 1 *' });
    expect(await everythingStored()).toMatch(/1\.234567[^]*patient 2|patient 2[^]*1\.234567/);

    const terms = { version: 2, reason: 'It held two patients' };
    const analyst = createClient({ url, token: (await admin.createToken({ name: 'ann', role: 'analyst' })).token });
    expect(await refusal(analyst.erasePlan(id, terms))).toMatch(/^403/);
    await expect(erase('relapse', { url, token, reason: 'Unsure' })).rejects.toThrow('Nothing was erased');
    expect(await admin.erasePlan(id, terms)).toEqual({
      versions: [2, 4],
      results: 1,
      cancelledRuns: [open],
      pausedSchedules: [schedule.id],
    });
    expect((await admin.erasePlan(id, terms)).versions).toEqual([]);
    expect(await everythingStored()).not.toMatch(/1\.234567|patient 2/);
    expect(await audited('plan.erased')).toMatchObject([{ details: terms }, { details: { version: 4 } }]);

    const reads = [admin.getPlanVersion(id, 2), admin.getResult(tainted), audit.bundle(tainted), startRun()];
    expect(await Promise.all(reads.map(refusal))).toEqual(Array(4).fill('410 plan-erased'));
    expect(await refusal(admin.deliverReply(north.id, late))).toBe('422 unknown-request');
    expect((await verifyBundle(await audit.bundle(clean))).failures).toEqual([]);
    expect((await audit.inspect()).failures).toEqual([]);
    expect(await admin.submitPlan({ plan })).toMatchObject({ version: 5, erasedAt: null });

    // The same function, called behind the log's back, is found out.
    await sql(`SELECT erase_plan_version(id, outline) FROM plan_versions WHERE version = 1`);
    expect((await audit.inspect()).failures.map(({ part }) => part.split(' ')[0]).sort()).toEqual([
      'plan',
      'request',
      'result',
      'summary',
    ]);
  });
});
