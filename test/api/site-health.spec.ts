import { randomUUID } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { createClient } from '#api';
import { generateKeyPair, linkHeader, signMessage } from '#protocol';
import { siteTable } from '../../apps/cli/src/remote/sites.js';
import { deploy, refusal, useServers } from './support/deployment.js';
import { enrolPuppet, rotation } from './support/puppet.js';
import { planFor } from './support/study.js';

describe("a site's state", () => {
  const servers = useServers();

  it('is what its agent declares and does', async () => {
    const { admin, url, sites, coordinator, startRun } = await deploy(servers, { sites: ['north'] });
    const [north] = sites;
    const poll = (agent, keys = north.keys) =>
      createClient({ url, authorization: () => linkHeader(north.id, coordinator.publicKey, keys) }).pollLink({
        ...{ software: '9.0.0', wait: 0, seen: [], holding: [] },
        agent,
      });
    const seen = async () => (await admin.listSites())[0];
    const versionAsked = async () => (await north.request(await startRun())).payload.version;

    await poll(undefined);
    expect([(await seen()).reads, await versionAsked()]).toEqual([2, 2]);
    await poll({ reads: 7, more: 'of a later release' });
    expect([(await seen()).reads, await versionAsked()]).toEqual([3, 3]);
    expect(await refusal(poll({ reads: 3, problem: '/srv/Jane Doe.csv' }))).toBe('400 invalid-request');

    const first = { reads: 3, instance: randomUUID() };
    await poll({ ...first, problem: 'disk-full' });
    expect(siteTable([await seen()])).toMatch(/CANNOT ANSWER \(disk-full\)[^]*north: Its disk is full/);
    await poll(first);
    expect((await seen()).problem).toBeNull();

    const next = generateKeyPair();
    await createClient({ url }).rotateKey(rotation(north.id, north.keys, next));
    expect(await refusal(poll(first, generateKeyPair()))).toBe('401 unknown-site');
    expect((await seen()).problem).toBeNull();
    expect(await refusal(poll(first))).toBe('401 old-key');
    expect(await seen()).toMatchObject({
      problem: 'unfinished-rotation',
      problemText: expect.stringContaining('rotate-key'),
    });
    await poll(first, next);
    expect((await seen()).problem).toBeNull();

    const restarted = { reads: 3, instance: randomUUID() };
    expect((await poll(restarted, next)).problem).toBeUndefined();
    expect((await poll(first, next)).problem).toBe('two-agents');
    expect((await seen()).problem).toBe('two-agents');
  });

  it('may come as a file, and shows an expired invitation and what depends on a site', async () => {
    const { admin, url, config, sql, startRun } = await deploy(servers);
    const north = await enrolPuppet({ admin, url, config }, 'north', { transport: 'file' });
    const beat = { format: 'tributary-heartbeat', version: 2, siteId: north.id, software: '0.3.0' };
    const payload = { ...beat, sentAt: new Date().toISOString(), agent: { reads: 3, problem: 'damaged-folder' } };
    const forged = signMessage(payload, generateKeyPair());
    expect(await refusal(admin.deliverHeartbeat(north.id, forged))).toBe('422 bad-signature');
    await admin.deliverHeartbeat(north.id, signMessage(payload, north.keys));
    expect(await admin.listSites()).toMatchObject([{ reads: 3, problem: 'damaged-folder' }]);

    await admin.inviteSite({ name: 'south' });
    expect(siteTable(await admin.listSites())).toMatch(/south +invited/);
    await sql(`UPDATE sites SET code_expires_at = now() - interval '1 minute' WHERE name = 'south'`);
    expect(siteTable(await admin.listSites())).toMatch(/south +invitation expired/);

    expect(await admin.getSiteDependents(north.id)).toEqual({ plans: [], schedules: [], openRuns: [] });
    const { version } = await admin.submitPlan({ plan: planFor(['north']) });
    const run = await startRun();
    const pinned = await admin.createSchedule({ plan: 'relapse', version, cron: '0 0 1 1 *' });
    await admin.createSchedule({ plan: 'relapse', cron: '0 0 1 1 *' });
    await admin.submitPlan({ plan: planFor([]) });
    await admin.submitPlan({ plan: planFor(['north'], { name: 'other' }) });
    expect(await admin.getSiteDependents(north.id)).toEqual({
      plans: ['other'],
      schedules: [{ id: pinned.id, plan: 'relapse' }],
      openRuns: [{ id: run, plan: 'relapse' }],
    });
  });
});
