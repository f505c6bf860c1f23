import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createHash } from 'node:crypto';
import { Readable } from 'node:stream';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { fit } from '#analysis';
import { consistencyFault, verifyExport } from '#audit';
import { hashOf, keyIdOf } from '#protocol';
import { ROOT, tributary } from '../support/cli.js';
import { sharedPostgres } from '../servers/servers.js';
import { cohort, coxPlan, logisticPlan } from './cohorts.js';
import { startConsortium } from './consortium.js';
import { leavesOf, reseal } from './forger.js';

const folder = mkdtempSync(join(tmpdir(), 'tributary-test-'));
const rows = { internal: cohort('internal', 300), north: cohort('north', 900), south: cohort('south', 700) };
const newer = {
  internal: cohort('newer', 400),
  north: cohort('north', 1500, { ageEffect: 0.06 }),
  south: cohort('south', 720),
};
const runs = {};
let postgres, consortium, audit, early;

const command = (...args) => tributary(args, { env: consortium.env, cwd: folder });
const offline = (...args) => tributary(args, { cwd: folder });

beforeAll(async () => {
  postgres = await sharedPostgres();
  consortium = await startConsortium(postgres.url, folder);
  ({ audit } = consortium);
  await consortium.setInternal(rows.internal);
  for (const site of ['north', 'south']) await consortium.enrol(site, rows[site]);
  early = await audit.checkpoint();
  runs.first = await consortium.run(logisticPlan());
  runs.withoutSouth = await consortium.run(logisticPlan(), { south: { status: 'refused', rule: 'declined' } });
  for (const site of ['north', 'south']) consortium.sites[site].rows = newer[site];
  runs.newSummaries = await consortium.run(logisticPlan());
  await consortium.setInternal(newer.internal);
  runs.allNew = await consortium.run(logisticPlan());
  runs.otherPlan = await consortium.run(
    logisticPlan(undefined, { formula: 'relapse ~ age + sex + marker + I(marker^2)' }),
  );
});
afterAll(async () => {
  await consortium?.coordinator.close();
  await postgres.stop();
  rmSync(folder, { recursive: true });
});

describe('the list of entries', () => {
  it('agrees with the export under each filter, and page by page', async () => {
    const all = (await leavesOf(audit)).map((leaf) => JSON.parse(leaf)).reverse();
    const { time, hashes } = all.findLast(({ action }) => action === 'summary.accepted');
    const { id } = consortium.sites.north;
    for (const [filter, keep] of [
      [{ action: 'run.started' }, ({ action }) => action === 'run.started'],
      [{ action: 'site' }, ({ action }) => action.startsWith('site.')],
      [{ actor: 'site:south' }, ({ actor }) => actor === 'site:south'],
      [
        { run: runs.first, study: 'north' },
        ({ subjects }) => subjects.run === runs.first && subjects.study === 'north',
      ],
      [{ site: 'north' }, ({ subjects }) => subjects.site === id],
      [{ site: id }, ({ subjects }) => subjects.site === id],
      [{ plan: 'relapse' }, ({ subjects }) => subjects.plan === 'relapse'],
      [{ hash: hashes.summary }, (entry) => entry.hashes.summary === hashes.summary],
      [{ since: time }, (entry) => entry.time >= time],
      [{ until: time }, (entry) => entry.time < time],
      [{ before: 9, limit: 4 }, ({ index }) => index >= 5 && index < 9],
    ]) {
      const expected = all.filter(keep);
      expect(expected.length > 0 && expected.length < all.length).toBe(true);
      expect(await audit.entries({ limit: 500, ...filter })).toEqual(expected);
    }
    expect(await audit.entries({ site: `' OR true --`, action: '%' })).toEqual([]);
  });

  it('is printed with the way to the next page', async () => {
    const { stdout, stderr } = await command('audit', 'log', '--action', 'run.started', '--limit', '2');
    expect(stdout.split('\n')[1]).toMatch(new RegExp(`token:operator +run.started .*run=${runs.otherPlan}`));
    expect(stderr).toMatch(/add --before \d+/);
  });
});

it('proves that the newest checkpoint extends an earlier one', async () => {
  const { consistency, ...newest } = await audit.checkpoint(early.size);
  expect(consistency.length).toBeGreaterThan(0);
  expect(consistencyFault(early, newest, consistency)).toBeUndefined();
});

describe('an auditor at the terminal', () => {
  it('saves a checkpoint, a bundle and the log, and verifies them with no coordinator', async () => {
    const { stdout: note } = await command('audit', 'checkpoint');
    writeFileSync(join(folder, 'mailed.txt'), note.trim().replaceAll('\n', '\r\n'));
    writeFileSync(join(folder, 'key.txt'), `${consortium.keys.publicKey}\n`);
    await consortium.rotate('north');
    await command('audit', 'bundle', runs.allNew, '--checkpoint', 'mailed.txt', '--out', 'bundle.json');
    await command('audit', 'export', '--out', 'log.jsonl');

    const pins = ['--key', 'key.txt', '--checkpoint', 'mailed.txt'];
    const south = `south=${consortium.sites.south.keys.publicKey}`;
    const bundle = await offline('verify', 'bundle.json', ...pins, '--site-key', south, '--data', 'internal.csv');
    expect(bundle).toMatchObject({ status: 0, stderr: '' });
    expect(bundle.stdout).toMatch(
      /400 rows give the same[^]*site "south" +\w{64} +pinned[^]*Taken on trust[^]*No key is pinned for "north"[^]*Verified/,
    );
    const log = await offline('audit', 'verify', 'log.jsonl', ...pins, '--bundle', 'bundle.json', '--json');
    expect([log.status, JSON.parse(log.stdout)]).toMatchObject([0, { ok: true, trusted: [] }]);
    expect((await command('audit', 'verify', ...pins)).stdout).toMatch(
      /5 runs, 10 requests, 9 summaries, 5 results[^]*Verified: the log holds\./,
    );
  });

  it('is told that a bundle without the proof cannot be checked, which is not to say that it is wrong', async () => {
    writeFileSync(join(folder, 'unproved.json'), await audit.bundle(runs.first));
    await consortium.rotate('north');
    writeFileSync(join(folder, 'later.txt'), (await command('audit', 'checkpoint')).stdout);
    const { status, stdout } = await offline('verify', 'unproved.json', '--checkpoint', 'later.txt');
    expect([status, stdout.includes('NOT VERIFIED')]).toEqual([1, false]);
    expect(stdout).toMatch(/Cannot be checked[^]*--checkpoint FILE[^]*Incomplete/);
  });

  it('gets exit 1 for a bundle that fails, whose text cannot pose as a verdict', async () => {
    const bundle = JSON.parse(await audit.bundle(runs.first));
    bundle.run.software = '\x1b[2J\nVerified: the bundle holds.';
    writeFileSync(join(folder, 'posing.json'), JSON.stringify(bundle));
    const { status, stdout } = await offline('verify', 'posing.json');
    expect([status, stdout.includes('\x1b'), /^Verified/m.test(stdout)]).toEqual([1, false, false]);
    expect(stdout).toMatch(/✗ run: It was changed after the bundle was sealed[^]*NOT VERIFIED/);
  });

  it.each([
    [['verify', 'absent.json'], /Cannot read absent\.json/],
    [['verify', 'internal.csv', '--key', 'abc'], /"abc" is not a public key/],
    [['verify', 'internal.csv', '--checkpoint', 'internal.csv'], /internal\.csv: This is not a checkpoint/],
    [['audit', 'trace', 'yesterday'], /neither a file nor a run's id/],
    [['audit', 'log', '--since', 'yesterday'], /`since` must be written as 2030-01-31/],
  ])('gets exit 2 for %j', async (args, message) => {
    expect(await command(...args)).toMatchObject({ status: 2, stderr: expect.stringMatching(message) });
  });
});

describe('an export', () => {
  const verify = (text, options?) =>
    verifyExport(
      Readable.from(
        Buffer.from(text).reduce(
          (chunks, _, at, bytes) => (at % 101 ? chunks : [...chunks, bytes.subarray(at, at + 101)]),
          [],
        ),
      ),
      options,
    );
  const exported = async () => (await audit.exportLog()).text();

  it.each([
    ['has Windows line ends', (text) => text.replaceAll('\n', '\r\n'), []],
    ['is empty', () => '', ['export']],
    ['lacks its header', (text) => text.slice(text.indexOf('\n') + 1), ['export']],
    ['breaks off', (text) => text.slice(0, -20), [expect.stringMatching(/^entry/), 'log']],
    ['has a key written twice', (text) => text.replace('{"action"', '{"actor":"x","action"'), ['entry 0', 'log']],
    ['has a line added', (text) => `${text}{}\n`, [expect.stringMatching(/^entry/), 'log']],
  ])('that %s is judged rightly', async (_case, change, parts) => {
    expect((await verify(change(await exported()))).failures.map(({ part }) => part)).toEqual(parts);
  });

  it('shows up a bundle that leaves out an entry', async () => {
    const bundle = JSON.parse(await audit.bundle(runs.withoutSouth));
    bundle.entries = bundle.entries.filter(({ entry }) => entry.action !== 'reply.refused');
    const { failures } = await verify(await exported(), { bundles: [JSON.parse(reseal(bundle, consortium.keys))] });
    expect(failures).toEqual([
      { part: 'bundle', message: expect.stringMatching(/leaves out entry \d+ \(reply\.refused/) },
    ]);
  });
});

/** The estimates of `fit` on these rows, apart from any bundle. */
async function fitted({ internal, ...sites }) {
  const plan = logisticPlan(Object.keys(sites));
  const studies = plan.studies.map(({ site, ...study }) => ({ ...study, data: sites[site] }));
  return (await fit({ ...plan, data: internal, studies })).coefficients.map(({ estimate }) => estimate);
}

describe('a trace', () => {
  it('leads from an estimate to the plan version, the summaries and the data', async () => {
    const trace = await audit.trace(runs.allNew);
    const [{ id }] = await consortium.client.listPlans();
    const run = await consortium.client.getRun(runs.allNew);
    expect(trace.plan).toMatchObject({
      version: 1,
      hash: hashOf((await consortium.client.getPlanVersion(id, 1)).plan),
      submitted: { actor: 'token:operator' },
    });
    expect(trace.data).toEqual({
      name: 'internal',
      n: 400,
      hash: createHash('sha256').update(readFileSync(consortium.dataFile)).digest('hex'),
    });
    expect(trace.studies.map(({ summaryHash }) => summaryHash)).toEqual(
      run.studies.map(({ summaryHash }) => summaryHash),
    );
    expect(trace.studies[1].site.keyId).toBe(keyIdOf(consortium.sites.south.keys.publicKey));
    const { north, ...withoutNorth } = newer;
    expect(trace.estimates[1].without[0]).toMatchObject({
      study: 'north',
      estimate: expect.closeTo((await fitted(withoutNorth))[1], 9),
    });

    const { stdout } = await command('audit', 'trace', runs.allNew, '--term', 'age');
    expect(stdout).toMatch(
      new RegExp(
        `^Estimate of age\\n[^]*Plan "relapse", version 1[^]*${trace.data.hash}[^]*${trace.studies[0].summaryHash}`,
      ),
    );
  });
});

describe('a comparison', () => {
  const shifts = ({ estimates }, cause) =>
    estimates.map(({ causes }) => causes.find((found) => (found.study ?? found.cause) === cause).shift);
  const between = (before, after) => after.map((value, j) => expect.closeTo(value - before[j], 9));

  it('gives each input the shift that changing it in a plain fit gives', async () => {
    const comparison = await audit.compare(runs.first, runs.allNew);
    expect(comparison.inputs.map(({ input, study }) => study ?? input)).toEqual(['data', 'north', 'south']);
    const steps = await Promise.all(
      [rows, { ...rows, north: newer.north }, { ...newer, internal: rows.internal }, newer].map(fitted),
    );
    ['north', 'south', 'data'].forEach((cause, step) =>
      expect(shifts(comparison, cause)).toEqual(between(steps[step], steps[step + 1])),
    );
    expect(comparison.estimates.map(({ shift }) => shift)).toEqual(between(steps[0], steps[3]));
  });

  it('gives a study that left or came back the whole shift', async () => {
    const { south, ...others } = rows;
    const [withSouth, without] = [await fitted(rows), await fitted(others)];
    const [left, back] = [
      await audit.compare(runs.first, runs.withoutSouth),
      await audit.compare(runs.withoutSouth, runs.first),
    ];
    expect([left, back].map(({ inputs }) => inputs)).toMatchObject([[{ change: 'removed' }], [{ change: 'added' }]]);
    expect([shifts(left, 'south'), shifts(back, 'south')]).toEqual([
      between(withSouth, without),
      between(without, withSouth),
    ]);
  });

  it('accounts for the whole shift with case mix, a scaled baseline and typed figures', async () => {
    const plan = await coxPlan();
    plan.studies = plan.studies.filter(({ name }) => name !== 'west');
    const first = await consortium.run(plan);
    consortium.sites.south.rows = cohort('older south', 900, { meanAge: 64 });
    const newSouth = await consortium.run(plan);
    plan.studies.find(({ name }) => name === 'paper').models[0].estimates.age.estimate = 0.035;
    const newPaper = await consortium.run(plan);

    for (const [from, to, causes] of [
      [first, newSouth, ['south']],
      [newSouth, newPaper, ['paper']],
      [first, newPaper, ['south', 'paper', 'interaction']],
    ]) {
      const [age] = (await audit.compare(from, to)).estimates;
      expect(age.causes.map(({ study, cause }) => study ?? cause)).toEqual(causes);
      expect(age.causes.reduce((sum, { shift }) => sum + shift, 0) / age.shift).toBeCloseTo(1, 9);
    }
  });

  it('refuses runs whose estimates are on different scales', async () => {
    const kept = ['logistic', 'cox'].map((name) => join(ROOT, `test/audit/fixtures/version-1/${name}.json`));
    expect(await offline('audit', 'compare', ...kept)).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/logistic model of relapse cannot be compared/),
    });
  });

  it('blames the plan for a new term, in words', async () => {
    const { stdout } = await command('audit', 'compare', runs.allNew, runs.otherPlan);
    expect(stdout).toMatch(
      /plan +changed[^]*Estimate of age\n.*→.*\n.* from plan\n[^]*I\(marker\^2\)\n +only in the second run/,
    );
  });
});

it('gives a scheduled run that changed nothing the bundle of the result that it shares, and an open run none', async () => {
  const { client } = consortium;
  const schedule = await client.createSchedule({ plan: 'relapse', cron: '* * * * * *', timeZone: 'UTC' });
  const ticks = [];
  while (ticks.length < 2) {
    const [{ id }] = await vi.waitUntil(async () => {
      const open = await client.listRuns({ schedule: schedule.id, status: 'collecting' });
      return open.length > 0 && open;
    }, 60_000);
    await expect(audit.bundle(id)).rejects.toMatchObject({ status: 409, code: 'no-result' });
    ticks.push(await consortium.finish(id));
  }
  expect(JSON.parse(await audit.bundle(ticks[1])).run.id).toBe(ticks[0]);
  expect((await audit.inspect()).failures).toEqual([]);
});
