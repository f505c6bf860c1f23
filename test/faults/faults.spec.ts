import { createHash } from 'node:crypto';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { auditClient, hasEnded } from '#api';
import { verifyBundle } from '#audit';
import { eventually } from '../api/support/eventually.js';
import { describeWithRedis } from '../servers/servers.js';
import { Consortium } from './consortium.js';
import { FAULTS, FAULTS_BETWEEN_ROUNDS } from './faults.js';
import { INSTALL_GATES } from './gates.js';

/** It decides the order of the faults, and each one's plan, victim and variant. Try others with FAULT_SEED. */
const SEED = process.env.FAULT_SEED ?? '1';

function randomFor(name) {
  let draws = 0;
  const draw = () => createHash('sha256').update(`${SEED} ${name} ${draws++}`).digest().readUInt32BE();
  return {
    pick: (choices) => choices[draw() % choices.length],
    shuffle: (items) =>
      items
        .map((item) => ({ item, rank: draw() }))
        .sort((a, b) => a.rank - b.rank)
        .map(({ item }) => item),
  };
}

describeWithRedis(`faults, with seed ${SEED}`, () => {
  let world;
  beforeAll(async () => {
    world = new Consortium();
    await world.start();
    await world.submitConsortium();
    await world.sql(INSTALL_GATES);
  });
  afterAll(() => world.stop());

  it.each(randomFor('order').shuffle(Object.keys(FAULTS)))('%s', async (name) => {
    const random = randomFor(name);
    const plan = random.pick(world.plans);
    const id = await FAULTS[name](world, plan.name, random);

    await eventually(async () => hasEnded(await world.admin.getRun(id, { wait: 5 })));
    expect(await world.admin.getRun(id)).toMatchObject({ status: 'succeeded', releasedCount: 2 });
    expect((await world.admin.getResult(id)).result).toEqual(plan.expected);
  });

  it.each(Object.keys(FAULTS_BETWEEN_ROUNDS))('%s', async (name) => {
    const id = await FAULTS_BETWEEN_ROUNDS[name](world, world.consortium.name, randomFor(name));
    await eventually(async () => hasEnded(await world.admin.getRun(id, { wait: 5 })));
    expect((await world.admin.getResult(id)).result).toEqual(world.consortium.expected);
    expect((await verifyBundle(await auditClient(world.admin.connection).bundle(id))).failures).toEqual([]);
  });

  it('leave every run with exactly one result, logged once, and nothing else amiss', async () => {
    const count = (action) =>
      `(SELECT count(*)::int FROM audit_entries WHERE entry ->> 'action' = '${action}' AND entry -> 'subjects' ->> 'run' = id::text)`;
    const runs = await world.sql(`
      SELECT status, (SELECT count(*)::int FROM results WHERE run_id = id) AS results, ${count('run.started')} AS started,
        ${count('summary.accepted')}::float / round AS accepted, ${count('run.succeeded')} AS succeeded FROM runs`);
    expect(runs.length).toBeGreaterThanOrEqual(30);
    for (const run of runs)
      expect(run).toEqual({ status: 'succeeded', results: 1, started: 1, accepted: 2, succeeded: 1 });
    expect(await world.admin.listDeadLetters()).toEqual([]);
    expect(await auditClient(world.admin.connection).inspect()).toMatchObject({ ok: true, failures: [] });
    expect([world.coordinator, ...world.sites.map(({ agent }) => agent)].map((child) => child.isAlive())).toEqual([
      true,
      true,
      true,
    ]);
  });
});
