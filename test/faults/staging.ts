// Ways to bring a run to a known state, and keep it there while a fault strikes.
import { randomUUID } from 'node:crypto';
import { readFileSync, watch, writeFileSync } from 'node:fs';
import { expect } from 'vitest';
import { replyQueue } from '#queue';
import { eventually } from '../api/support/eventually.js';
import { tributary } from '../support/cli.js';
import { gateAt, gateAtReading } from './gates.js';

/** By the audit entry of the change under way: the run as everyone else still sees it. */
export const MOMENTS = {
  'run.started': undefined,
  'request.issued': { status: 'collecting', prepared: false, released_count: 0 },
  'summary.accepted': { status: 'collecting', prepared: true, released_count: 0 },
  'run.collected': { status: 'collecting', prepared: true, released_count: 1 },
  'run.succeeded': { status: 'computing', prepared: true, released_count: 2 },
};

const lastPosition = async (world) => (await world.sql('SELECT coalesce(max(position), 0) AS last FROM runs'))[0].last;
export const startRun = async (world, plan) => (await world.admin.startRun({ plan })).id;
export const inQueue = (world, queue, state) => eventually(() => world.broker.queue(queue).getJobCountByTypes(state));
export const studyIs = (world, id, site, status) =>
  eventually(async () =>
    (await world.admin.getRun(id)).studies.some((row) => row.site === site.name && row.status === status),
  );
export const logged = (world, id, action) =>
  world.sql(`SELECT entry FROM audit_entries WHERE entry -> 'subjects' ->> 'run' = $1 AND entry ->> 'action' = $2`, [
    id,
    action,
  ]);

const STATES = { ...MOMENTS, 'run.continued': { status: 'computing', round: 1, released_count: 2 } };

/** Strikes while a state change is held. A start that the fault undid was never accepted, and is made again. */
export async function during(world, plan, action, timing, strike) {
  const before = await lastPosition(world);
  const current = async () => (await world.sql('SELECT * FROM runs WHERE position > $1', [before]))[0];
  const gate = await gateAt(world.postgres.url, action, timing);
  const started = startRun(world, plan).catch(() => undefined);
  try {
    await gate.reached();
    if (STATES[action]) expect(await current()).toMatchObject(STATES[action]);
    else expect(await current()).toBeUndefined();
    await strike(gate, current);
  } finally {
    await gate.open();
  }
  const accepted = await started;
  await eventually(() => world.admin.ready());
  return accepted ?? (await current())?.id ?? eventually(() => startRun(world, plan));
}

export async function whileFitting(world, plan, strike) {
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
export async function killCoordinator(world, random, whileDead = async () => undefined) {
  const standby = random.pick([true, false]) ? await world.startCoordinator() : undefined;
  expect(await world.coordinator.kill()).toBe('SIGKILL');
  await whileDead();
  world.coordinator = standby ?? (await world.startCoordinator());
}

/** The site's request is picked up, and the agent waits for the site's lock, which the test holds. */
export function whileAnswering(world, plan, site, strike) {
  return site.folder.exclusively(async () => {
    const id = await startRun(world, plan);
    await studyIs(world, id, site, 'waiting');
    // A contender for the lock files a claim for an instant at each try.
    const watcher = watch(site.folder.file('lock'));
    await new Promise((resolve) =>
      watcher.on('change', (_event, name) => name.startsWith(`${site.agent.pid}-`) && resolve(name)),
    );
    watcher.close();
    await strike(id);
    return id;
  });
}

export async function whileHeld(world, plan, site, strike) {
  const policy = readFileSync(site.folder.policyFile, 'utf8');
  writeFileSync(site.folder.policyFile, policy.replace(/^approval: automatic/m, 'approval: manual'));
  const id = await startRun(world, plan);
  await studyIs(world, id, site, 'held').finally(() => writeFileSync(site.folder.policyFile, policy));
  const steward = (...args) => tributary(['site', ...args, '--folder', site.folder.path]);
  const [held] = JSON.parse((await steward('review', '--json')).stdout);
  await strike(async () => expect((await steward('approve', held.id)).status).toBe(0));
  return id;
}

export async function repeatMessages(world, id, site) {
  const [{ reply }] = await world.sql(
    'UPDATE exchanges SET resends = resends + 1 WHERE run_id = $1 AND site_id = $2 RETURNING reply',
    [id, site.id],
  );
  await world.sql(`SELECT pg_notify('tributary', $1)`, [`site:${site.id}`]);
  if (reply) await world.broker.send(replyQueue(site.id), 'reply', `again-${randomUUID()}`, reply);
}

export const duplicateNoticed = (world, id) =>
  eventually(async () =>
    (await logged(world, id, 'reply.rejected')).some(({ entry }) => entry.details.code === 'duplicate'),
  );
