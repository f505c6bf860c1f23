// Each fault starts a run, proves that it stands where the fault's name says, strikes, and returns the run's id.
import { randomUUID } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { expect } from 'vitest';
import { keyIdOf } from '#protocol';
import { coordinatorQueue, replyQueue, requestQueue } from '#queue';
import { eventually } from '../api/support/eventually.js';
import { tributary } from '../support/cli.js';
import { gateAt, gateAtReading } from './gates.js';

/** By the audit entry of the change under way: the run as everyone else still sees it. */
const MOMENTS = {
  'run.started': undefined,
  'request.issued': { status: 'collecting', prepared: false, released_count: 0 },
  'summary.accepted': { status: 'collecting', prepared: true, released_count: 0 },
  'run.collected': { status: 'collecting', prepared: true, released_count: 1 },
  'run.succeeded': { status: 'computing', prepared: true, released_count: 2 },
};

const lastPosition = async (world) => (await world.sql('SELECT coalesce(max(position), 0) AS last FROM runs'))[0].last;
const startRun = async (world, plan) => (await world.admin.startRun({ plan })).id;
const inQueue = (world, queue, state) => eventually(() => world.broker.queue(queue).getJobCountByTypes(state));
const studyIs = (world, id, site, status) =>
  eventually(async () =>
    (await world.admin.getRun(id)).studies.some((row) => row.site === site.name && row.status === status),
  );
const logged = (world, id, action) =>
  world.sql(`SELECT entry FROM audit_entries WHERE entry -> 'subjects' ->> 'run' = $1 AND entry ->> 'action' = $2`, [
    id,
    action,
  ]);

/** Strikes while a state change is held. A start that the fault undid was never accepted, and is made again. */
async function during(world, plan, action, timing, strike) {
  const before = await lastPosition(world);
  const current = async () => (await world.sql('SELECT * FROM runs WHERE position > $1', [before]))[0];
  const gate = await gateAt(world.postgres.url, action, timing);
  const started = startRun(world, plan).catch(() => undefined);
  try {
    await gate.reached();
    if (MOMENTS[action]) expect(await current()).toMatchObject(MOMENTS[action]);
    else expect(await current()).toBeUndefined();
    await strike(gate, current);
  } finally {
    await gate.open();
  }
  const accepted = await started;
  await eventually(() => world.admin.ready());
  return accepted ?? (await current())?.id ?? eventually(() => startRun(world, plan));
}

async function whileFitting(world, plan, strike) {
  let reading;
  const id = await during(world, plan, 'run.collected', 'before', async () => {
    reading = await gateAtReading(world.postgres.url);
  });
  try {
    await reading.reached();
    expect(await world.sql('SELECT status FROM runs WHERE id = $1', [id])).toEqual([{ status: 'computing' }]);
    await strike(reading, id);
  } finally {
    await reading.open();
  }
  return id;
}

/** Either a second coordinator is already there to take over, or one starts afterwards. */
async function killCoordinator(world, random, whileDead = async () => undefined) {
  const standby = random.pick([true, false]) ? await world.startCoordinator() : undefined;
  expect(await world.coordinator.kill()).toBe('SIGKILL');
  await whileDead();
  world.coordinator = standby ?? (await world.startCoordinator());
}

/** The site's request is picked up, and the agent waits for the site's lock, which the test holds. */
function whileAnswering(world, plan, site, strike) {
  return site.folder.exclusively(async () => {
    const id = await startRun(world, plan);
    await studyIs(world, id, site, 'waiting');
    await inQueue(world, requestQueue(site.id), 'active');
    await strike(id);
    return id;
  });
}

async function whileHeld(world, plan, site, strike) {
  const policy = readFileSync(site.folder.policyFile, 'utf8');
  writeFileSync(site.folder.policyFile, policy.replace(/^approval: automatic/m, 'approval: manual'));
  const id = await startRun(world, plan);
  await studyIs(world, id, site, 'held').finally(() => writeFileSync(site.folder.policyFile, policy));
  const steward = (...args) => tributary(['site', ...args, '--folder', site.folder.path]);
  const [held] = JSON.parse((await steward('review', '--json')).stdout);
  await strike(async () => expect((await steward('approve', held.id)).status).toBe(0));
  return id;
}

async function repeatMessages(world, id, site) {
  const [{ message, reply }] = await world.sql(
    'SELECT message, reply FROM run_studies JOIN requests ON hash = request_hash WHERE run_studies.run_id = $1 AND site_id = $2',
    [id, site.id],
  );
  await world.broker.send(requestQueue(site.id), 'request', `again-${randomUUID()}`, message);
  if (reply) await world.broker.send(replyQueue(site.id), 'reply', `again-${randomUUID()}`, reply);
}

const duplicateNoticed = (world, id) =>
  eventually(async () =>
    (await logged(world, id, 'reply.rejected')).some(({ entry }) => entry.details.code === 'duplicate'),
  );

const atEachMoment = (name, fault) =>
  Object.fromEntries(
    Object.keys(MOMENTS).map((action) => [`${name} ${action}`, (...given) => fault(...given, action)]),
  );

export const FAULTS = {
  ...atEachMoment('kill -9 of the coordinator before it commits', (world, plan, random, action) =>
    during(world, plan, action, 'before', (gate) => killCoordinator(world, random, gate.open)),
  ),
  ...atEachMoment('kill -9 of the coordinator as it commits', (world, plan, random, action) =>
    during(world, plan, action, 'within', (gate, current) =>
      killCoordinator(world, random, async () => {
        await gate.open();
        await eventually(async () => (await logged(world, (await current()).id, action)).length > 0);
      }),
    ),
  ),
  ...atEachMoment('Redis restarted empty during', (world, plan, _random, action) =>
    during(world, plan, action, 'before', () => world.redis.restart()),
  ),
  ...atEachMoment('PostgreSQL restarted during', (world, plan, random, action) =>
    during(world, plan, action, random.pick(['before', 'within']), () =>
      world.postgres.restart(random.pick(['fast', 'immediate'])),
    ),
  ),

  'kill -9 of the coordinator while it fits': (world, plan, random) =>
    whileFitting(world, plan, (gate) => killCoordinator(world, random, gate.open)),

  'a frozen coordinator wakes up after another has finished its fit': (world, plan) =>
    whileFitting(world, plan, async (gate, id) => {
      const frozen = world.coordinator;
      frozen.signal('SIGSTOP');
      await gate.open();
      world.coordinator = await world.startCoordinator();
      await world.admin.waitForRun(id);
      frozen.signal('SIGCONT');
      expect(await frozen.kill('SIGTERM')).toBe(0);
    }),

  'the job that computes is delivered twice': (world, plan) =>
    whileFitting(world, plan, async (_gate, id) => {
      const fits = world.broker.queue(coordinatorQueue(keyIdOf((await world.admin.getStatus()).publicKey), 'fits'));
      await fits.add('compute', { id });
      await eventually(async () => (await world.sql('SELECT attempts FROM runs WHERE id = $1', [id]))[0].attempts >= 2);
    }),

  'kill -9 of an agent before its request comes': async (world, plan, random) => {
    const site = random.pick(world.sites);
    await site.agent.kill();
    const id = await startRun(world, plan);
    await studyIs(world, id, site, 'waiting');
    await inQueue(world, requestQueue(site.id), 'waiting');
    await world.startAgent(site);
    return id;
  },

  'kill -9 of an agent while it answers': async (world, plan, random) => {
    const site = random.pick(world.sites);
    const id = await whileAnswering(world, plan, site, () => site.agent.kill());
    await world.startAgent(site);
    return id;
  },

  'kill -9 of an agent that holds a summary for approval': (world, plan, random) => {
    const site = random.pick(world.sites);
    return whileHeld(world, plan, site, async (approve) => {
      await site.agent.kill();
      await approve();
      await world.startAgent(site);
    });
  },

  'kill -9 of both agents once they have replied, and Redis loses the replies': (world, plan) =>
    during(world, plan, 'summary.accepted', 'before', async () => {
      for (const site of world.sites) await inQueue(world, replyQueue(site.id), 'active');
      await Promise.all([world.coordinator, ...world.sites.map(({ agent }) => agent)].map((child) => child.kill()));
      await world.redis.restart();
      world.coordinator = await world.startCoordinator();
      await Promise.all(world.sites.map((site) => world.startAgent(site)));
    }),

  'Redis restarted empty while an agent answers': (world, plan, random) =>
    whileAnswering(world, plan, random.pick(world.sites), () => world.redis.restart()),

  'Redis restarted empty with an approval in it that no coordinator has read': (world, plan, random) => {
    const site = random.pick(world.sites);
    return whileHeld(world, plan, site, async (approve) => {
      expect(await world.coordinator.kill('SIGTERM')).toBe(0);
      await approve();
      await eventually(async () =>
        (await world.broker.queue(replyQueue(site.id)).getWaiting()).some(({ data }) =>
          data.message.includes('"released"'),
        ),
      );
      await world.redis.restart();
      world.coordinator = await world.startCoordinator();
    });
  },

  'a request is delivered twice while the agent answers': async (world, plan, random) => {
    const site = random.pick(world.sites);
    return whileAnswering(world, plan, site, (id) => repeatMessages(world, id, site));
  },

  'a request and its reply are delivered twice while another site is awaited': (world, plan, random) => {
    const [quick, slow] = random.shuffle(world.sites);
    return whileAnswering(world, plan, slow, async (id) => {
      await studyIs(world, id, quick, 'released');
      await repeatMessages(world, id, quick);
      await duplicateNoticed(world, id);
    });
  },

  'a request and its reply are delivered late, after the result': async (world, plan, random) => {
    const id = await startRun(world, plan);
    expect((await world.admin.waitForRun(id)).status).toBe('succeeded');
    await repeatMessages(world, id, random.pick(world.sites));
    await duplicateNoticed(world, id);
    return id;
  },

  "a request is delivered late, behind the next run's": async (world, plan, random) => {
    const site = random.pick(world.sites);
    const queue = world.broker.queue(requestQueue(site.id));
    await queue.pause();
    const id = await startRun(world, plan);
    const waiting = async (runId) =>
      (await queue.getJobs(['waiting', 'paused'])).find(({ data }) => data.message.includes(runId));
    await (await eventually(() => waiting(id))).changePriority({ priority: 1 });
    const next = await startRun(world, plan);
    await eventually(() => waiting(next));
    await queue.resume();
    await Promise.all([id, next].map((run) => world.admin.waitForRun(run)));
    // The later request's proof began at a checkpoint that the site had not seen, so it needed another.
    expect((await logged(world, next, 'request.issued')).length).toBeGreaterThan(world.sites.length);
    return id;
  },
};
