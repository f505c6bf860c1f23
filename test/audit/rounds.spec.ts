// Runs of several rounds, with and without internal data: what the coordinator asks, and what its evidence proves.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { fit } from '#analysis';
import { createClient } from '#api';
import { verifyBundle } from '#audit';
import { hashOf, linkHeader } from '#protocol';
import { refusal } from '../api/support/deployment.js';
import { eventually } from '../api/support/eventually.js';
import { query, sharedPostgres } from '../servers/servers.js';
import { cohort, consortiumPlan, logisticPlan } from './cohorts.js';
import { enrolForRounds, ONLINE, startConsortium } from './consortium.js';
import { forge, leavesOf } from './forger.js';

const folder = mkdtempSync(join(tmpdir(), 'tributary-test-'));
let postgres, consortium, client, audit, whole;

beforeAll(async () => {
  postgres = await sharedPostgres();
  consortium = await startConsortium(postgres.url, folder);
  ({ client, audit } = consortium);
  await consortium.setInternal(cohort('internal', 300));
  await enrolForRounds(consortium);
  await consortium.enrol('old', cohort('old', 200), { ...ONLINE, version: 2 });
  await consortium.enrol('post', cohort('post', 200), { version: 3 });
  await consortium.enrol('calm', { ...cohort('calm', 30), relapse: Array(30).fill(0) }, ONLINE);
  whole = await consortium.run(consortiumPlan(), {}, {});
});
afterAll(async () => {
  await consortium?.coordinator.close();
  await postgres.stop();
  rmSync(folder, { recursive: true });
});

const codes = (statements) => statements.map(({ code }) => code);
const resultOf = async (id) => (await client.getResult(id)).result;
const verified = async (id, options?) => verifyBundle(await audit.bundle(id), options);

function fitted(plan) {
  const studies = plan.studies.map(({ site, ...study }) => ({ ...study, data: consortium.sites[site].rows }));
  return fit({ ...plan, ...(plan.data && { data: consortium.dataFile }), studies });
}

describe('a run of several rounds', () => {
  it('without data gives the result of fit, with a separated site, and nothing rests on aggregates', async () => {
    const result = await resultOf(whole);
    expect(result).toEqual(await fitted(consortiumPlan()));
    expect(result.rounds.made).toBeGreaterThan(2);
    expect(await client.getRun(whole)).toMatchObject({ round: result.rounds.made, rounds: 4, releasedCount: 4 });
    expect((await client.listPlans())[0].dataset).toBeNull();

    const { failures, checks, trusted } = await verified(whole);
    expect(failures).toEqual([]);
    expect(codes(checks)).toContain('rounds');
    expect(codes(trusted).sort()).toEqual(['checkpoint', 'completeness', 'coordinator-key', 'site-keys']);
    await expect(verified(whole, { data: consortium.dataFile })).rejects.toThrow('Leave out --data');
  });

  it('tells a site the round, the most rounds and its first summary', async () => {
    const { summaries } = JSON.parse(await audit.bundle(whole));
    const [first, second] = summaries.filter(({ request }) => request.payload.site === 'hill');
    expect(first.request.payload).toMatchObject({ round: 1, rounds: 4 });
    expect(second.request.payload).toMatchObject({ round: 2, first: hashOf(first.reply.payload.answer.summary) });
  });

  it('with data gives the result of fit, and verifies down to the rows', async () => {
    const plan = logisticPlan(['hill', 'tiny', 'east'], { rounds: 3 });
    const id = await consortium.run(plan, {}, {});
    expect(await resultOf(id)).toEqual(await fitted(plan));
    const { failures, checks } = await verified(id, { data: consortium.dataFile });
    expect([failures, codes(checks)]).toEqual([[], expect.arrayContaining(['rounds', 'data'])]);
  });

  it('keeps the last answer of a site that is old, works by file, refuses or falls silent', async () => {
    const later = (answer) => (request) => (request.round > 1 ? answer : undefined);
    const id = await consortium.run(
      consortiumPlan(['hill', 'lake', 'old', 'post']),
      { lake: later({ status: 'refused', rule: 'high-leverage' }), east: later(null) },
      { deadlineSeconds: 4 },
    );
    const { studies, releasedCount } = await client.getRun(id);
    expect(releasedCount).toBe(5);
    expect(studies.slice(1)).toMatchObject(
      [/high-leverage/, /upgrade/, /files/, /deadline/].map((why) => ({ status: 'released', round: 1, stopped: why })),
    );
    expect((await resultOf(id)).studies.map(({ round }) => round > 1)).toEqual([true, false, false, false, false]);
    const { failures, trusted } = await verified(id);
    expect([failures, codes(trusted).filter((code) => code === 'missed-round').length]).toEqual([[], 4]);
  });

  it('ends after the first if no site can be asked again', async () => {
    const id = await consortium.run(logisticPlan(['old', 'post'], { rounds: 4 }));
    const once = await fitted(logisticPlan(['old', 'post']));
    expect((await resultOf(id)).coefficients).toEqual(once.coefficients);
    expect((await verified(id)).failures).toEqual([]);
  });

  it('needs no summary from a site without events, but does from a separated one', async () => {
    const id = await consortium.run(consortiumPlan(['hill', 'calm']), {}, {});
    expect((await resultOf(id)).missing).toMatchObject([{ name: 'calm' }]);
    expect((await verified(id)).failures).toEqual([]);

    const tiny = ({ round }) => (round > 1 ? { status: 'refused', rule: 'declined' } : undefined);
    await expect(consortium.run(consortiumPlan(), { tiny }, {})).rejects.toThrow(/"tiny".*; then .*"declined"/);
  });

  it('says what is wrong with a plan that leaves it no complete site', async () => {
    const hill = { status: 'refused', rule: 'declined' };
    await expect(consortium.run(consortiumPlan(['hill']), { hill })).rejects.toThrow(
      'No complete study gave a summary',
    );
  });

  it('on a schedule shares its result until a site changes or misses a round', async () => {
    await client.submitPlan({ plan: consortiumPlan() });
    const schedule = await client.createSchedule({ plan: 'consortium', cron: '* * * * * *' });
    const open = () => client.listRuns({ schedule: schedule.id, status: 'collecting' });
    async function tick(answers?) {
      await client.updateSchedule(schedule.id, { status: 'active' });
      await eventually(async () => (await open()).length);
      await client.updateSchedule(schedule.id, { status: 'paused' });
      const [{ id }, ...others] = await open();
      for (const other of others) await client.cancelRun(other.id);
      return client.getRun(await consortium.finish(id, answers));
    }
    const first = await tick();
    expect(await tick()).toMatchObject({ resultRunId: first.id, changes: { inputs: [] } });
    const missed = await tick({
      lake: ({ round }) => (round > 1 ? { status: 'failed', code: 'disk-full' } : undefined),
    });
    expect(missed.resultRunId).toBe(missed.id);
    expect(missed.changes.inputs).toContainEqual({ input: 'status', study: 'lake', change: 'changed' });
  });
});

describe("a site's own result", () => {
  function asSite(name) {
    const { id, keys } = consortium.sites[name];
    const authorization = () => linkHeader(id, consortium.keys.publicKey, keys);
    return createClient({ url: consortium.coordinator.url, authorization });
  }

  it("holds its own model, and no other site's", async () => {
    const own = await asSite('lake').getOwnResult(whole);
    expect(own.result.studies).toEqual([(await resultOf(whole)).studies[1]]);
    expect(await client.getSiteResult(whole, { site: consortium.sites.lake.id })).toEqual(own);
    expect((await asSite('lake').listOwnResults()).at(-1)).toMatchObject({ runId: whole, study: 'lake' });
    expect(await refusal(asSite('old').getOwnResult(whole))).toBe('404 no-own-result');
  });
});

describe('an operator who covers every track', () => {
  async function faultsAfter(change) {
    const text = await audit.bundle(whole);
    const { failures } = await verifyBundle(forge(text, await leavesOf(audit), consortium.keys, change));
    return failures.map(({ message }) => message).join('\n');
  }
  const roundOf = ({ request }) => request.payload.round;

  it('is not accused when nothing was changed', async () => expect(await faultsAfter(() => undefined)).toBe(''));

  it('cannot choose the slopes of a later round', async () => {
    const steer = ({ summaries }) =>
      (summaries.find((one) => roundOf(one) === 2).request.payload.question.at[1] *= 1.001);
    expect(await faultsAfter(steer)).toContain('was not asked what the earlier rounds lead to');
  });

  it('cannot leave out a later answer', async () => {
    expect(await faultsAfter(({ summaries }) => summaries.pop())).toContain('was accepted, but is left out');
  });

  it('cannot stop early', async () => {
    const stop = (bundle) => {
      bundle.summaries = bundle.summaries.filter((one) => roundOf(one) < 3);
      bundle.entries = bundle.entries.filter(({ entry }) => !(entry.details.round > 2));
    };
    expect(await faultsAfter(stop)).toContain('should have been asked in round 3');
  });

  it('cannot invent a failure, or aggregates', async () => {
    expect(await faultsAfter(({ failed, summaries }) => failed.push(summaries[0].request))).toContain('failed on it');
    expect(await faultsAfter((bundle) => (bundle.aggregates = {}))).toContain('if its plan has `data`');
  });
});

describe('an auditor', () => {
  it('traces an estimate to the summary of every round', async () => {
    const { data, studies, estimates } = await audit.trace(whole);
    expect(data).toBeUndefined();
    expect([studies[0], studies[2]].map(({ rounds }) => rounds[0].round)).toEqual([1, 2]);
    const without = await fitted(consortiumPlan(['lake', 'tiny']));
    expect(Math.abs(estimates[0].without[0].estimate - without.coefficients[0].estimate)).toBeLessThan(
      0.2 * estimates[0].se,
    );
  });

  it('sees a shift go to the one site whose rows changed, or to the plan', async () => {
    consortium.sites.lake.rows = cohort('lake', 300, { ageEffect: 0.06 });
    const { inputs, estimates } = await audit.compare(whole, await consortium.run(consortiumPlan()));
    // "tiny" has no summary of its own, only answers to slopes that have moved.
    expect(inputs.map(({ study }) => study)).toEqual(['lake', 'tiny']);
    const [{ shift, causes }] = estimates;
    expect(causes[0].study).toBe('lake');
    expect(causes[0].shift / shift).toBeCloseTo(1, 1);
    expect(causes.reduce((sum, cause) => sum + cause.shift, 0)).toBeCloseTo(shift, 8);

    const plan = consortiumPlan();
    plan.studies[3].models = [{ formula: 'relapse ~ sex' }];
    const replanned = await audit.compare(whole, await consortium.run(plan));
    expect(replanned.estimates[0].causes).toEqual([{ cause: 'plan', shift: replanned.estimates[0].shift }]);
  });

  it('finds the database as it was logged, until a later answer is changed', async () => {
    expect((await audit.inspect()).failures).toEqual([]);
    await query(
      postgres.url,
      `UPDATE exchanges SET status = 'missing' WHERE run_id = $1 AND round = 2 AND study = 'hill'`,
      [whole],
    );
    expect((await audit.inspect()).failures.map(({ part }) => part)).toContain(
      `summary of "hill" in run ${whole}, round 2`,
    );
  });
});
