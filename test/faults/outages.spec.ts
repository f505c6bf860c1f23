// Servers that go away for long, or stop answering without closing anything.
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { expect, it, onTestFinished } from 'vitest';
import { auditClient, createClient } from '#api';
import { verifyBundle } from '#audit';
import { Broker, replyQueue } from '#queue';
import { joinSite } from '#site-agent';
import { deploy, refusal, start, useServers } from '../api/support/deployment.js';
import { eventually } from '../api/support/eventually.js';
import { spawnAgent } from '../api/support/processes.js';
import { exampleData, planFor, VARIABLES } from '../api/support/study.js';
import { scratchFolder, tributary } from '../support/cli.js';
import { startRelay } from '../support/relay.js';
import { describeWithRedis, freePort, query } from '../servers/servers.js';
import { gateOnTable } from './gates.js';

const isReady = async (admin) => (await refusal(admin.ready())) === 'accepted';

async function behindRelay(url) {
  const relay = await startRelay(() => new URL(url).port);
  onTestFinished(relay.stop);
  return { ...relay, url: Object.assign(new URL(url), { port: String(relay.port) }).href };
}

describeWithRedis('an outage', () => {
  const servers = useServers({ redis: true, ownPostgres: true });

  async function expectSuccess({ admin, sites, startRun }) {
    const id = await startRun();
    await sites[0].answer(id);
    expect((await admin.waitForRun(id)).status).toBe('succeeded');
  }

  it('of PostgreSQL that outlasts the deadline costs a reply none of its attempts, and costs no site its time', async () => {
    const { admin, url, token, sites, startRun, studyBecomes } = await deploy(servers, { sites: ['north'] });
    const { code } = await admin.inviteSite({ name: 'south' });
    const policy = { data: exampleData('south'), variables: VARIABLES, blur: 0 };
    const south = await joinSite({ folder: scratchFolder(), url, code, policy });
    await admin.submitPlan({ plan: planFor(['north', 'south']) });
    const id = await startRun({ deadlineSeconds: 12 });
    const { deadline } = await admin.getRun(id);
    const reply = await sites[0].release(await sites[0].request(id));
    await studyBecomes(id, 'south', 'waiting');

    await servers.postgres.halt();
    const haltedAt = Date.now();
    const { id: jobId } = await sites[0].broker
      .queue(replyQueue(sites[0].id))
      .add('reply', { message: JSON.stringify(reply) }, { jobId: 'kept' });
    const agent = await spawnAgent(south.path, { connected: false });
    onTestFinished(() => agent.kill());
    await sleep(Math.max(6000, Date.parse(deadline) + 500 - Date.now()));
    // Several retries would have been spent by now. A job that has spent none outlasts an outage of any length.
    const redis = new Broker(servers.redis.address);
    onTestFinished(() => redis.close());
    const job = await redis.queue(replyQueue(sites[0].id)).getJob(jobId);
    expect([await job.getState(), job.attemptsStarted, job.attemptsMade]).toEqual(['active', 1, 0]);
    const outageMs = Date.now() - haltedAt;
    await servers.postgres.resume();

    await eventually(() => isReady(admin));
    const run = await admin.waitForRun(id);
    expect(run).toMatchObject({ status: 'succeeded', releasedCount: 2 });
    const [{ from, to }, ...others] = run.outages;
    expect([Date.parse(to) - Date.parse(from) > outageMs, others]).toEqual([true, []]);
    expect((await tributary(['runs', 'show', id, '--url', url], { env: { TRIBUTARY_TOKEN: token } })).stdout).toContain(
      'could not hear sites',
    );
    const audit = auditClient(admin.connection);
    expect((await verifyBundle(await audit.bundle(id))).failures).toEqual([]);
    expect((await audit.inspect()).failures).toEqual([]);
  });

  it('of every coordinator is given back too, and the deadline then holds', async () => {
    const { config, coordinator, token, sites, startRun } = await deploy(servers, {
      sites: ['north'],
      port: await freePort(),
    });
    const id = await startRun({ deadlineSeconds: 4 });
    await sites[0].request(id);
    await coordinator.close();
    await sleep(6000);
    const admin = createClient({ url: (await start(config)).url, token });
    const run = await admin.waitForRun(id);
    expect([run.status, run.outages.length]).toEqual(['failed', 1]);
    expect(Date.parse(run.endedAt) - Date.parse(run.startedAt)).toBeGreaterThan(10_000);
  });

  it('in which connections to both servers die in silence ends by itself, and no request hangs', async () => {
    const [database, queue] = [
      await behindRelay(await servers.postgres.createDatabase()),
      await behindRelay(servers.redis.url),
    ];
    const world = await deploy(servers, {
      sites: ['north'],
      databaseUrl: database.url,
      queue: { url: queue.url },
      sweepSeconds: 0.5,
    });
    await expectSuccess(world);
    for (const relay of [database, queue]) relay.dropAll();
    expect(await Promise.all([world.admin.ready(), world.admin.listRuns()].map(refusal))).toEqual([
      '503 unavailable',
      '503 unavailable',
    ]);
    for (const relay of [database, queue]) relay.dropAll(false);
    world.sites[0].broker.redis.disconnect(true);
    await eventually(async () => (await isReady(world.admin)) && world.admin.listRuns());
    await expectSuccess(world);
  });

  it('in which Redis turns read-only is seen, and ends when it takes writes again', async () => {
    const world = await deploy(servers, { sites: ['north'], sweepSeconds: 0.5 });
    const redis = new Redis(servers.redis.url);
    onTestFinished(() => redis.disconnect());
    await redis.replicaof('127.0.0.1', await freePort());
    expect(await isReady(world.admin)).toBe(false);
    const id = await world.startRun();
    await redis.replicaof('NO', 'ONE');
    await world.sites[0].answer(id);
    expect((await world.admin.waitForRun(id)).status).toBe('succeeded');
  });

  it('of the sweep alone shows in readiness', async () => {
    const { admin, config } = await deploy(servers, { sweepSeconds: 0.2 });
    const gate = await gateOnTable(config.databaseUrl, 'schedules');
    await eventually(async () =>
      /sweep/.test(
        await admin.ready().then(
          () => '',
          ({ message }) => message,
        ),
      ),
    );
    await gate.open();
    await eventually(() => isReady(admin));
  });

  it('of one schedule, which throws, holds up no other', async () => {
    const { admin, config } = await deploy(servers, { sweepSeconds: 0.2 });
    const broken = await admin.createSchedule({ plan: 'relapse', cron: '0 6 1 1 *' });
    const sound = await admin.createSchedule({ plan: 'relapse', cron: '0 6 1 1 *' });
    await query(config.databaseUrl, `UPDATE schedules SET time_zone = 'Nowhere/Now' WHERE id = $1`, [broken.id]);
    await query(config.databaseUrl, `UPDATE schedules SET next_tick_at = now() WHERE id = $1`, [broken.id]);
    await query(config.databaseUrl, `UPDATE schedules SET next_tick_at = now() WHERE id = $1`, [sound.id]);
    expect((await eventually(async () => (await admin.listRuns())[0])).scheduleId).toBe(sound.id);
  });
});
