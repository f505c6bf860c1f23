import { createHash } from 'node:crypto';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { consistencyFault, parseCheckpoint } from '#audit';
import { hashOf, isSignedBy, keyIdOf } from '#protocol';
import { requestQueue } from '#queue';
import { describeWithRedis } from '../servers/servers.js';
import { deploy, refusal, useServers } from './support/deployment.js';
import { eventually } from './support/eventually.js';
import { exampleData, fitLocally, planFor } from './support/study.js';

describeWithRedis('a run with a site on Redis', () => {
  const servers = useServers({ redis: true });
  const twoSites = (changes = {}) => deploy(servers, { sites: ['north', 'south'], ...changes });

  it('can be cancelled, which takes its requests out of the queue', async () => {
    const { admin, sites, startRun, audited } = await twoSites();
    const id = await startRun();
    const waiting = () => sites[0].broker.queue(requestQueue(sites[0].id)).getWaitingCount();
    await eventually(waiting);
    const ended = admin.waitForRun(id);

    await admin.cancelRun(id);
    await admin.cancelRun(id);
    expect((await ended).status).toBe('cancelled');
    await eventually(async () => (await waiting()) === 0);
    expect(await admin.listSiteRequests(sites[0].id)).toEqual([]);
    expect(await audited('run.cancelled')).toMatchObject([{ actor: 'token:root', subjects: { run: id } }]);
  });

  it('sends a request again when the queue has lost it', async () => {
    const { sites, startRun } = await twoSites({ sweepSeconds: 0.1 });
    const request = await sites[0].request(await startRun());
    const queue = sites[0].broker.queue(requestQueue(sites[0].id));
    await eventually(() => queue.getWaitingCount());
    await queue.drain();
    const [job] = await eventually(async () => (await queue.getWaitingCount()) && queue.getWaiting());
    expect(JSON.parse(job.data.message)).toEqual(request);
  });
});

describe('a run', () => {
  const servers = useServers();
  const twoSites = (changes = {}) => deploy(servers, { sites: ['north', 'south'], ...changes });

  it('gives exactly the result of fit, with its provenance and its audit trail', async () => {
    const { admin, sites, coordinator, startRun, audited } = await twoSites();
    const id = await startRun();
    const seen = [];
    const ended = admin.waitForRun(id, ({ revision }) => seen.push(revision));
    expect(isSignedBy(await sites[0].request(id), coordinator.publicKey)).toBe(true);
    expect(await refusal(admin.getResult(id))).toBe('409 no-result');
    const replies = [await sites[0].answer(id), await sites[1].answer(id)];

    expect(await ended).toMatchObject({ status: 'succeeded', resultRunId: id, studies: [{ n: 1200 }, { n: 900 }] });
    expect(seen).toEqual([...new Set(seen)].sort((a, b) => a - b));
    const { result, provenance } = await admin.getResult(id);
    expect(result).toEqual(await fitLocally(sites));
    expect(provenance.dataHash).toBe(
      createHash('sha256')
        .update(readFileSync(exampleData('internal')))
        .digest('hex'),
    );
    expect(provenance.summaries).toEqual(
      sites.map(({ name, keys }, i) => ({
        ...{ study: name, site: name, keyId: keyIdOf(keys.publicKey) },
        hash: hashOf(replies[i].payload.answer.summary),
      })),
    );
    const trail = (await audited()).filter(({ subjects }) => subjects.run === id);
    expect(trail.map(({ action }) => action)).toEqual([
      ...['run.started', 'request.issued', 'request.issued', 'summary.accepted', 'summary.accepted'],
      ...['run.collected', 'run.succeeded'],
    ]);
    expect(trail.at(-1).hashes.result).toBe(hashOf(result));
    expect(await refusal(admin.cancelRun(id))).toBe('409 run-ended');
  });

  it('computes at the deadline if it has its quorum, and names who is missing and why', async () => {
    const { admin, sites, startRun, studyBecomes, sql, audited } = await twoSites({ sweepSeconds: 0.1 });
    const id = await startRun({ quorum: 1 });
    const late = await sites[1].release(await sites[1].request(id));
    await sites[0].answer(id);
    await sites[1].answer(id, { status: 'held' });
    await Promise.all([studyBecomes(id, 'north', 'released'), studyBecomes(id, 'south', 'held')]);
    expect((await admin.getRun(id, { wait: 0.3 })).status).toBe('collecting');

    await sql('UPDATE runs SET deadline = now()');
    await admin.waitForRun(id);
    const { result } = await admin.getResult(id);
    expect(result.missing).toEqual([
      { name: 'south', reason: 'the steward had not approved the summary by the deadline' },
    ]);
    expect(result.coefficients).toEqual((await fitLocally([sites[0]])).coefficients);

    await sites[1].send(late);
    expect((await eventually(async () => (await audited('reply.rejected'))[0])).details).toEqual({ code: 'late' });
    expect((await admin.getResult(id)).result).toEqual(result);
  });

  it('fails at the deadline without its quorum', async () => {
    const { admin, startRun } = await twoSites();
    const run = await admin.waitForRun(await startRun({ quorum: 1, deadlineSeconds: 0.3 }));
    expect(run.failure).toMatchObject({ kind: 'quorum', code: 'quorum-not-met' });
    expect(run.studies.map(({ code }) => code)).toEqual(['deadline', 'deadline']);
    expect(Date.parse(run.endedAt)).toBeGreaterThanOrEqual(Date.parse(run.deadline));
  });

  it('outlives a refusal that its quorum allows, and fails at once on one that it does not', async () => {
    const { admin, sites, startRun, everythingStored } = await twoSites();
    const [strict, lenient] = [await startRun(), await startRun({ quorum: 1 })];
    await sites[0].answer(strict, { status: 'refused', rule: 'small-cell', variable: 'stage' });
    await sites[0].answer(lenient, { status: 'failed', code: 'not-a-number', variable: 'Ingrid Hansen, 1961' });
    await sites[1].answer(lenient);

    const failed = await admin.waitForRun(strict);
    expect(failed.failure.message).toContain('Study "north": the site refused under its rule "small-cell", for stage.');
    expect(failed.studies[1]).toMatchObject({ status: 'missing', code: 'run-ended' });
    expect((await admin.waitForRun(lenient)).status).toBe('succeeded');
    expect((await admin.getResult(lenient)).result.missing).toEqual([
      { name: 'north', reason: 'the site failed with "not-a-number"' },
    ]);
    expect(await everythingStored()).not.toContain('Ingrid');
    expect(await refusal(admin.startRun({ plan: 'relapse', quorum: 3 }))).toBe('400 invalid-quorum');
  });

  it('chains its proofs, issues a fresh one on demand, and takes an answer to either request', async () => {
    const { admin, sites, startRun, studyBecomes } = await deploy(servers, { sites: ['north'] });
    const [north] = sites;
    const ids = [];
    for (let run = 0; run < 3; run++) await north.request((ids[run] = await startRun()));
    const requests = await admin.listSiteRequests(north.id);
    const head = ({ payload }) => parseCheckpoint(payload.log.checkpoint);
    expect(requests.map(({ payload }) => payload.log.fromSize)).toEqual([
      0,
      head(requests[0]).size,
      head(requests[1]).size,
    ]);

    // The site saw only the first checkpoint, and turns down both requests behind it.
    const unproven = (request) =>
      north.sign(request, { status: 'needs-proof' }, { witnessedSize: head(requests[0]).size });
    expect((await admin.deliverReply(north.id, unproven(requests[2]))).outcome).toBe('reissued');
    expect((await admin.deliverReply(north.id, unproven(requests[2]))).outcome).toBe('duplicate');
    await admin.deliverReply(north.id, unproven(requests[1]));
    const chain = await admin.listSiteRequests(north.id);
    expect(chain.map(({ payload }) => payload.runId)).toEqual([ids[0], ids[2], ids[1]]);
    for (const i of [1, 2]) {
      expect(chain[i].payload.log.fromSize).toBe(head(chain[i - 1]).size);
      expect(consistencyFault(head(chain[i - 1]), head(chain[i]), chain[i].payload.log.consistency)).toBeFalsy();
    }

    await north.send(await north.release(requests[1]));
    await north.send(await north.release(chain[1]));
    for (const id of ids.slice(1)) expect((await admin.waitForRun(id)).status).toBe('succeeded');

    for (let round = 0; round <= 25; round++) await admin.deliverReply(north.id, unproven(await north.request(ids[0])));
    expect((await studyBecomes(ids[0], 'north', 'failed')).code).toBe('too-many-proofs');
  });

  it('keeps the cells of the internal data out of the database, the log and the API', async () => {
    const { admin, config, startRun, everythingStored, logText } = await twoSites({ logLevel: 'debug' });
    const [header, first, ...rest] = readFileSync(exampleData('internal'), 'utf8').split('\n');
    async function failureWith(column, cell, changes = {}) {
      const cells = first.split(',').with(header.split(',').indexOf(column), cell);
      writeFileSync(join(config.dataFolder, 'internal.csv'), [header, cells.join(','), ...rest].join('\n'));
      await admin.submitPlan({ plan: planFor(['north', 'south'], changes) });
      const run = await admin.waitForRun(await startRun());
      expect(JSON.stringify(run) + (await everythingStored()) + logText()).not.toContain(cell);
      return run.failure;
    }

    expect(await failureWith('age', 'Ingrid')).toMatchObject({
      kind: 'input',
      variable: 'age',
      message: expect.stringContaining('tributary check'),
    });
    // A level goes into the questions, and into the name of a term.
    const lone = (variable) => ({ code: 'lone-level', variable, message: expect.stringContaining('`levels`') });
    expect(await failureWith('stage', 'Ingrid')).toMatchObject(lone('stage'));
    expect(await failureWith('stage', 'Ingrid', { studies: [] })).toMatchObject(lone('stage'));
    const withEvent = { variables: { relapse: { event: 1 } } };
    expect(await failureWith('relapse', '77665544', withEvent)).toMatchObject(lone('relapse'));
    const byAge = { formula: 'relapse ~ factor(age)', studies: [] };
    expect(await failureWith('age', '77665544', byAge)).toMatchObject(lone('factor(age)'));
  });

  it('takes a level that one row holds if the plan lists it, or it is a plain code', async () => {
    const { admin, config, startRun } = await deploy(servers);
    const rows = Array.from({ length: 40 }, (_, i) => [Math.sin(i), i ? i % 2 : 3, i === 1 ? 'rare' : 'usual'].join());
    writeFileSync(join(config.dataFolder, 'internal.csv'), ['y,grade,kind', ...rows].join('\n'));
    const variables = { kind: { levels: ['usual', 'rare'] } };
    const formula = 'y ~ factor(grade) + factor(kind)';
    await admin.submitPlan({ plan: planFor([], { model: 'linear', formula, variables }) });
    expect(await admin.waitForRun(await startRun())).toMatchObject({ status: 'succeeded' });
  });

  it('fails plainly if the internal data lose a level, or vanish, while it waits', async () => {
    const { admin, config, sites, startRun } = await deploy(servers, { sites: ['north'] });
    const file = join(config.dataFolder, 'internal.csv');
    const [relabelled, vanished] = [await startRun(), await startRun()];
    await Promise.all([sites[0].request(relabelled), sites[0].request(vanished)]);

    writeFileSync(file, readFileSync(file, 'utf8').replaceAll(',III,', ',IV,'));
    await sites[0].answer(relabelled);
    expect((await admin.waitForRun(relabelled)).failure).toMatchObject({
      code: 'data-changed',
      message: expect.stringContaining('Start a new run'),
    });
    rmSync(file);
    await sites[0].answer(vanished);
    expect((await admin.waitForRun(vanished)).failure.code).toBe('not-in-data-folder');
  });

  it('becomes a dead letter if its fit keeps beginning and never ends', async () => {
    const { admin, sites, startRun, sql } = await deploy(servers, { sites: ['north'], sweepSeconds: 0.1 });
    const id = await startRun();
    await sites[0].request(id);
    await sql(`UPDATE runs SET status = 'computing', attempts = 6`);
    expect((await admin.waitForRun(id)).failure).toMatchObject({ kind: 'error', code: 'too-many-attempts' });
    const [letter] = await admin.listDeadLetters();
    expect(letter).toMatchObject({ kind: 'run', runId: id });
    expect(await refusal(admin.retryDeadLetter(letter.id))).toBe('409 not-retryable');
    await admin.dismissDeadLetter(letter.id);
    expect(await admin.listDeadLetters()).toEqual([]);
  });

  it('is listed newest first, by plan and status, a page at a time', async () => {
    const { admin, startRun } = await deploy(servers);
    await admin.submitPlan({ plan: planFor([], { name: 'other' }) });
    const ids = [await startRun(), await startRun({ plan: 'other' }), await startRun()];
    await Promise.all(ids.map((id) => admin.waitForRun(id)));
    const listed = async (query) => (await admin.listRuns(query)).map(({ id }) => ids.indexOf(id));
    expect(await listed({ limit: 2 })).toEqual([2, 1]);
    expect(await listed({ before: ids[1] })).toEqual([0]);
    expect(await listed({ plan: 'relapse', status: 'succeeded' })).toEqual([2, 0]);
    expect(await listed({ status: 'failed' })).toEqual([]);
    expect(await listed({ plan: 'unknown' })).toEqual([]);
  });
});
