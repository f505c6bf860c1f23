// Each fault starts a run, proves that it stands where the fault's name says, strikes, and returns the run's id.
import { expect } from 'vitest';
import { keyIdOf } from '#protocol';
import { coordinatorQueue, replyQueue } from '#queue';
import { Desk } from '#site-agent';
import { eventually } from '../api/support/eventually.js';
import {
  duplicateNoticed,
  during,
  inQueue,
  killCoordinator,
  logged,
  MOMENTS,
  repeatMessages,
  startRun,
  studyIs,
  whileAnswering,
  whileFitting,
  whileHeld,
} from './staging.js';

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
      await world.broker.queue(replyQueue(site.id)).pause();
      await approve();
      await eventually(async () =>
        (await world.broker.queue(replyQueue(site.id)).getJobs(['waiting', 'paused'])).some(({ data }) =>
          data.message.includes('"released"'),
        ),
      );
      await world.redis.restart();
    });
  },

  'every connection of the agents is cut while one answers': (world, plan, random) =>
    whileAnswering(world, plan, random.pick(world.sites), () => world.front.cut()),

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
    await site.agent.kill();
    const id = await startRun(world, plan);
    await studyIs(world, id, site, 'waiting');
    const next = await startRun(world, plan);
    await studyIs(world, next, site, 'waiting');
    const overtaking = (await world.admin.listSiteRequests(site.id)).find(({ payload }) => payload.runId === next);
    await world.admin.deliverReply(site.id, await new Desk(site.folder).answer(JSON.stringify(overtaking)));
    await world.startAgent(site);
    await Promise.all([id, next].map((run) => world.admin.waitForRun(run)));
    // The later request's proof began at a checkpoint that the site had not seen, so it needed another.
    expect((await logged(world, next, 'request.issued')).length).toBeGreaterThan(world.sites.length);
    return id;
  },
};

/** These strike as the first round gives way to the second. */
export const FAULTS_BETWEEN_ROUNDS = {
  'kill -9 of the coordinator before it commits the next round': (world, plan, random) =>
    during(world, plan, 'run.continued', 'before', (gate) => killCoordinator(world, random, gate.open)),

  'kill -9 of the coordinator as it commits the next round': (world, plan, random) =>
    during(world, plan, 'run.continued', 'within', (gate, current) =>
      killCoordinator(world, random, async () => {
        await gate.open();
        await eventually(async () => (await current()).round === 2);
      }),
    ),

  'kill -9 of an agent between rounds, and Redis restarted empty': async (world, plan, random) => {
    const site = random.pick(world.sites);
    const id = await during(world, plan, 'run.continued', 'before', () =>
      Promise.all([site.agent.kill(), world.redis.restart()]),
    );
    await studyIs(world, id, site, 'waiting');
    await world.startAgent(site);
    return id;
  },
};
