import { expect, it } from 'vitest';
import { auditClient } from '#api';
import { verifyBundle } from '#audit';
import { generateKeyPair, hashOf, keyIdOf, MAX_MESSAGE_BYTES } from '#protocol';
import { Broker, replyQueue, requestQueue } from '#queue';
import { describeWithRedis } from '../servers/servers.js';
import { deploy, refusal, useServers } from './support/deployment.js';
import { eventually } from './support/eventually.js';
import { fitLocally, planFor } from './support/study.js';

const MARKER = 'Ingrid Hansen';

describeWithRedis('a reply on the queue', () => {
  const servers = useServers({ redis: true });
  const twoSites = () => deploy(servers, { sites: ['north', 'south'], logLevel: 'debug' });

  it('is rejected and audited if forged, altered, replayed, oversized or malformed, and the run goes on', async () => {
    const { admin, sites, startRun, audited, everythingStored, logText } = await twoSites();
    const [north, south] = sites;
    const earlierRun = await startRun();
    const earlier = await north.answer(earlierRun);
    await south.answer(earlierRun);
    await admin.waitForRun(earlierRun);

    const id = await startRun();
    const [request, southRequest] = [await north.request(id), await south.request(id)];
    const honest = await north.release(request);
    const { answer } = honest.payload;
    const shifted = {
      ...answer,
      summary: { ...answer.summary, estimates: answer.summary.estimates.map((x) => x + 1) },
    };
    const altered = (changes) => ({ ...honest, payload: { ...honest.payload, ...changes } });
    const text = (reply) => ({ message: JSON.stringify(reply) });
    const southsOwn = await south.release(southRequest);

    const cases = [
      ['bad-signature', text(north.sign(request, shifted, {}, generateKeyPair()))],
      [
        'bad-signature',
        text({ ...north.sign(request, shifted, {}, generateKeyPair()), keyId: keyIdOf(north.keys.publicKey) }),
      ],
      ['bad-signature', text(north.sign(request, shifted, {}, south.keys))],
      ['bad-signature', text(altered({ answer: shifted }))],
      [
        'bad-signature',
        text({ ...earlier, payload: { ...earlier.payload, runId: id, requestHash: hashOf(request.payload) } }),
      ],
      ['duplicate', text(earlier)],
      ['wrong-site', text(southsOwn)],
      ['unknown-request', text(north.sign(request, shifted, { requestHash: earlier.payload.requestHash }))],
      ['unknown-request', text(north.sign(request, shifted, { requestHash: '0'.repeat(64) }))],
      ['unknown-request', text(north.sign(request, shifted, { study: 'south' }))],
      ['unknown-request', text(north.sign(southRequest, shifted, { siteId: north.id, site: 'north' }))],
      ['oversized', { message: JSON.stringify(honest).padEnd(MAX_MESSAGE_BYTES + 1) }],
      ['malformed', { message: `${MARKER},61,F\u0000` }],
      ['malformed', { rows: [MARKER] }],
      ['malformed', text(north.sign(request, { ...answer, rows: [MARKER] }))],
      ['malformed', { message: JSON.stringify(honest).replace(/"estimates":\[[^,]+/, '"estimates":[1e999') }],
      ['malformed', { message: '['.repeat(100_000) + ']'.repeat(100_000) }],
      ['newer-version', text(north.sign(request, answer, { version: 4 }))],
    ];
    for (const [, data] of cases) await north.sendRaw(data);
    await eventually(async () => (await audited('reply.rejected')).length === cases.length);

    expect((await audited('reply.rejected')).map(({ details, subjects }) => [details.code, subjects.site])).toEqual(
      cases.map(([code]) => [code, north.id]),
    );
    expect((await admin.listDeadLetters()).reverse().map(({ code, site }) => [code, site])).toEqual(
      cases.filter(([code]) => code !== 'duplicate').map(([code]) => [code, 'north']),
    );
    expect((await admin.getRun(id)).studies.map(({ status }) => status)).toEqual(['waiting', 'waiting']);
    expect((await everythingStored()) + logText()).not.toContain(MARKER);

    await north.sendRaw({ message: JSON.stringify(honest).padEnd(MAX_MESSAGE_BYTES) });
    await north.send(north.sign(request, shifted));
    await south.send(southsOwn);
    await admin.waitForRun(id);
    expect((await admin.getResult(id)).result).toEqual(await fitLocally(sites));
  });

  it('with a signed but impossible summary costs only that site its place', async () => {
    const { admin, sites, startRun, audited, sql } = await twoSites();
    const [north, south] = sites;
    // It changes the run, so it is logged however many the site has sent.
    await sql(
      `INSERT INTO dead_letters (id, kind, code, reason, site_id, created_at)
        SELECT gen_random_uuid(), 'message', 'invalid-summary', '', $1, now() FROM generate_series(1, 100)`,
      [north.id],
    );
    const spoilers = [
      (summary) => ({ ...summary, estimates: summary.estimates.slice(1) }),
      (summary) => ({ ...summary, covariance: summary.covariance.map((row) => row.map((x) => -x)) }),
      (summary) => ({ ...summary, question: { ...summary.question, outcome: 'death' } }),
    ];
    const expected = await fitLocally([south]);
    for (const spoil of spoilers) {
      const id = await startRun({ quorum: 1 });
      await north.answer(id, { status: 'released', summary: spoil(await north.summarize(await north.request(id))) });
      await south.answer(id);
      expect((await admin.waitForRun(id)).studies[0]).toMatchObject({ status: 'rejected', code: 'invalid-summary' });
      const { result } = await admin.getResult(id);
      expect(result.coefficients).toEqual(expected.coefficients);
      expect(result.missing.map(({ name }) => name)).toEqual(['north']);
    }
    expect(await audited('reply.rejected')).toHaveLength(spoilers.length);
  });

  it('with a summary that passes its checks but defeats the estimator costs only that site its place', async () => {
    const { admin, sites, startRun, audited } = await twoSites();
    const { studies } = planFor(['north', 'south']);
    await admin.submitPlan({ plan: planFor([], { studies: studies.with(0, { ...studies[0], means: ['age'] }) }) });
    const [lenient, strict] = [await startRun({ quorum: 1 }), await startRun()];
    for (const id of [lenient, strict]) {
      const summary = await sites[0].summarize(await sites[0].request(id));
      // No weighting of the internal rows can reach a mean age of 900.
      await sites[0].answer(id, {
        status: 'released',
        summary: { ...summary, estimates: summary.estimates.with(-1, 900) },
      });
      await sites[1].answer(id);
    }

    expect(await admin.waitForRun(lenient)).toMatchObject({
      releasedCount: 1,
      studies: [{ status: 'rejected', code: 'mean-outside-data' }, { status: 'released' }],
    });
    expect((await admin.getResult(lenient)).result.coefficients).toEqual((await fitLocally([sites[1]])).coefficients);
    expect(await audited('summary.excluded')).toMatchObject([{ subjects: { run: lenient, study: 'north' } }]);
    expect(await verifyBundle(await auditClient(admin.connection).bundle(lenient))).toMatchObject({ ok: true });
    expect((await admin.waitForRun(strict)).failure.code).toBe('mean-outside-data');
  });

  it('from a revoked site is rejected and audited, even if it was queued before', async () => {
    const { admin, sites, startRun, audited } = await twoSites();
    const [north, south] = sites;
    const id = await startRun({ quorum: 1 });
    const reply = await north.release(await north.request(id));
    const operator = new Broker(servers.redis.address);
    try {
      await operator.queue(replyQueue(north.id)).pause();
      await north.send(reply);
      await admin.revokeSite(north.id);
      await operator.queue(replyQueue(north.id)).resume();
    } finally {
      await operator.close();
    }

    const entry = await eventually(async () => (await audited('reply.rejected'))[0]);
    expect(entry).toMatchObject({ details: { code: 'site-revoked' }, subjects: { site: north.id, run: id } });
    expect(await refusal(admin.deliverReply(north.id, reply))).toBe('422 site-revoked');
    await south.answer(id);
    await admin.waitForRun(id);
    expect((await admin.getResult(id)).result.missing).toEqual([{ name: 'north', reason: 'the site is revoked' }]);
  });

  it('from a site that has wrecked its own queue holds up no other site, and leaves nothing in the log', async () => {
    const { admin, sites, startRun, logText } = await deploy(servers, { sites: ['north', 'south'], sweepSeconds: 0.1 });
    // Requests are sent again in the order of the sites' ids.
    const [wrecker, honest] = sites.toSorted((a, b) => a.id.localeCompare(b.id));
    const { keys, toKey } = wrecker.broker.queue(replyQueue(wrecker.id));
    const { redis } = wrecker.broker;
    await redis
      .multi()
      .hset(toKey('raw'), { name: 'reply', data: MARKER })
      .lpush(keys.wait, 'raw')
      .zadd(keys.marker, 0, 0)
      .exec();
    await eventually(() => logText().includes('SyntaxError'));
    await redis.set(keys.wait, 'not a list');

    const id = await startRun({ quorum: 1 });
    const requests = honest.broker.queue(requestQueue(honest.id));
    await eventually(() => requests.getWaitingCount());
    await requests.drain();
    await eventually(() => requests.getWaitingCount());
    await honest.answer(id);
    await admin.revokeSite(wrecker.id);
    expect((await admin.waitForRun(id)).status).toBe('succeeded');
    expect(logText()).not.toContain('Ingrid');
  });

  it('cannot fill the audit log with rubbish', async () => {
    const { admin, sites, startRun, audited, studyBecomes } = await twoSites();
    const id = await startRun();
    for (let i = 0; i < 110; i++) await sites[0].sendRaw({ message: `rubbish ${i}` });
    await sites[0].answer(id);
    await studyBecomes(id, 'north', 'released');
    expect(await audited('reply.rejected')).toHaveLength(100);
    expect((await admin.getStatus()).deadLetters).toBe(100);
  });
});
