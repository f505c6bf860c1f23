import { Redis } from 'ioredis';
import { expect, it } from 'vitest';
import { auditClient, createClient } from '#api';
import { verifyBundle } from '#audit';
import { generateKeyPair, signMessage } from '#protocol';
import { replyQueue, requestQueue } from '#queue';
import { describeWithRedis } from '../servers/servers.js';
import { deploy, refusal, useServers } from './support/deployment.js';
import { eventually } from './support/eventually.js';
import { enrolPuppet, rotation, signedJoin } from './support/puppet.js';
import { planFor } from './support/study.js';

async function canLogIn({ url }) {
  const redis = new Redis(url, { lazyConnect: true, retryStrategy: () => null }).on('error', () => undefined);
  return redis
    .connect()
    .then(() => redis.ping())
    .then(
      () => true,
      () => false,
    )
    .finally(() => redis.disconnect());
}

describeWithRedis('a site', () => {
  const servers = useServers({ redis: true });

  it('joins once, with a live code and proof that it holds its key', async () => {
    const { admin, url, sql, everythingStored, logText, coordinator } = await deploy(servers);
    const { join } = createClient({ url });
    const keys = generateKeyPair();
    const replaced = await admin.inviteSite({ name: 'oslo' });
    const expired = await admin.inviteSite({ name: 'bergen' });
    await sql(`UPDATE sites SET code_expires_at = now() WHERE name = 'bergen'`);
    const { code } = await admin.inviteSite({ name: 'oslo' });

    for (const wrong of [replaced.code, expired.code, 'guess\u0000']) {
      expect(await refusal(join(signedJoin(wrong, keys)))).toBe('403 invalid-code');
    }
    expect(await refusal(join(signMessage(signedJoin(code, keys).payload, generateKeyPair())))).toBe(
      '403 bad-signature',
    );
    expect(await refusal(join({ code }))).toBe('400 invalid-request');

    const rivals = await Promise.allSettled([keys, generateKeyPair()].map((pair) => join(signedJoin(code, pair, 1))));
    const joined = rivals.filter(({ status }) => status === 'fulfilled').map(({ value }) => value);
    expect(joined).toMatchObject([{ site: 'oslo', coordinator: { publicKey: coordinator.publicKey } }]);
    expect(await canLogIn(joined[0].queue)).toBe(true);
    expect(await refusal(admin.inviteSite({ name: 'oslo' }))).toBe('409 site-exists');

    const secrets = [code, new URL(joined[0].queue.url).password, new URL(servers.redis.url).password];
    expect(joined[0].queue.url).not.toContain(secrets[2]);
    const kept = (await everythingStored()) + logText();
    for (const secret of secrets) expect(kept).not.toContain(secret);
  });

  it('gets its Redis user and its requests back as soon as Redis restarts empty, unless it is revoked', async () => {
    const { admin, sites, startRun } = await deploy(servers, { sites: ['north', 'south'] });
    const [north, south] = sites;
    const id = await startRun({ quorum: 1 });
    await north.request(id);
    await admin.revokeSite(south.id);
    expect(await canLogIn(south.membership.queue)).toBe(false);

    await servers.redis.halt();
    await eventually(async () => (await refusal(admin.ready())) === '503 unavailable');
    expect(await admin.health()).toEqual({ status: 'ok' });
    const startedInOutage = await startRun({ quorum: 1 });
    await servers.redis.resume();

    await eventually(() => canLogIn(north.membership.queue));
    await eventually(async () => (await north.broker.queue(requestQueue(north.id)).getWaitingCount()) === 2);
    expect(await canLogIn(south.membership.queue)).toBe(false);
    for (const run of [id, startedInOutage]) {
      await north.answer(run);
      expect((await admin.waitForRun(run)).status).toBe('succeeded');
    }
  });

  it('changes its key, and is revoked and invited anew, while its old results still verify', async () => {
    const { admin, url, config, sites, startRun, coordinator } = await deploy(servers, { sites: ['north'] });
    const [north] = sites;
    const { rotateKey } = createClient({ url });
    const [first, second, third] = [north.keys, generateKeyPair(), generateKeyPair()];
    const runs = [await startRun(), await startRun()];
    await north.answer(runs[0]);
    await admin.waitForRun(runs[0]);

    const change = rotation(north.id, first, second);
    expect(await refusal(rotateKey(rotation(north.id, third, second)))).toBe('403 not-current-key');
    expect(await refusal(rotateKey({ ...change, byNewKey: change.byPreviousKey }))).toBe('403 bad-signature');
    expect(await rotateKey(change)).toEqual(await rotateKey(change));
    expect(await refusal(rotateKey(rotation(north.id, second, first)))).toBe('409 key-used');
    await rotateKey(rotation(north.id, second, third));
    expect(await refusal(rotateKey(change))).toBe('403 not-current-key');

    const underOldKey = await north.release(await north.request(runs[1]));
    expect(await refusal(admin.deliverReply(north.id, underOldKey))).toBe('422 bad-signature');
    north.keys = third;
    await north.answer(runs[1]);
    await admin.waitForRun(runs[1]);

    await admin.revokeSite(north.id);
    expect(await refusal(rotateKey(rotation(north.id, third, generateKeyPair())))).toBe('403 not-current-key');
    expect((await admin.startRun({ plan: 'relapse' })).failure.message).toContain('the site is revoked');
    const successor = await enrolPuppet({ admin, url, config }, 'north');
    runs.push(await startRun());
    await successor.answer(runs[2]);
    await admin.waitForRun(runs[2]);

    for (const id of runs) {
      const verification = await verifyBundle(await auditClient(admin.connection).bundle(id), {
        key: coordinator.publicKey,
      });
      expect(verification).toMatchObject({ ok: true, failures: [] });
    }
  });

  it('shows its last contact, which no stale or forged heartbeat moves', async () => {
    const { admin, sites, sql } = await deploy(servers, { sites: ['north'] });
    const [north] = sites;
    await sql(`UPDATE sites SET last_contact_at = '2020-01-01Z'`);
    const beat = (sentAt, software, keys = north.keys) => {
      const message = signMessage(
        { format: 'tributary-heartbeat', version: 1, siteId: north.id, sentAt, software },
        keys,
      );
      return north.broker.send(replyQueue(north.id), 'heartbeat', `beat-${software}`, message);
    };
    await beat('2021-06-01T00:00:00.000Z', 'first');
    await beat(new Date().toISOString(), 'forged', generateKeyPair());
    await beat('2020-06-01T00:00:00.000Z', 'stale');
    const site = await eventually(async () => (await admin.listSites()).find(({ software }) => software === 'stale'));
    expect(site.lastContactAt).toBe('2021-06-01T00:00:00.000Z');
  });

  it('that exchanges files gets no queue, and a proof from what it last saw', async () => {
    const { admin, url, config, startRun } = await deploy(servers);
    const north = await enrolPuppet({ admin, url, config }, 'north', { transport: 'file' });
    expect(north.membership.queue).toBeUndefined();
    await admin.submitPlan({ plan: planFor(['north']) });
    const first = await startRun();
    const reply = await north.answer(first);
    expect((await admin.waitForRun(first)).status).toBe('succeeded');
    expect((await admin.deliverReply(north.id, reply)).outcome).toBe('duplicate');

    const neverSent = await startRun();
    await north.request(neverSent);
    await admin.cancelRun(neverSent);
    expect((await north.request(await startRun())).payload.log.fromSize).toBe(reply.payload.witnessedSize);
  });
});
