import { writeFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { Desk } from '#site-agent';
import { tributary } from '../support/cli.js';
import { describeWithRedis } from '../servers/servers.js';
import { eventsOf, useConsortium } from './consortium.js';
import { eventually, json, output, PLAN, siteRows } from './support.js';

const SITES = ['north', 'south', 'east'];

describeWithRedis('the later rounds at a site', () => {
  const start = useConsortium();

  /** Three small sites that blur, and a run without internal rows. `policy` is the first site's. */
  async function consortium(policy) {
    const { client, enrol, serve } = await start();
    const sites = [];
    for (const [k, name] of SITES.entries()) {
      sites.push(await enrol(name, { rows: siteRows(k + 2, 200), blur: 3, ...(k === 0 && policy) }));
    }
    await Promise.all(sites.map((site) => serve(site).ready));
    const studies = SITES.map((name) => ({ name, site: name }));
    const { variables } = PLAN;
    const plan = {
      name: 'all',
      model: 'logistic',
      formula: 'complication ~ age + stage + treated',
      variables,
      studies,
    };
    await client.submitPlan({ plan });
    const { id } = await client.startRun({ plan: 'all' });
    const north = sites[0];
    return {
      north,
      id,
      steward: (...args) => ['site', ...args, '--folder', north.path],
      held: () => eventually(() => new Desk(north).cases.held()[0].id),
      async rounds() {
        expect((await client.waitForRun(id)).status).toBe('succeeded');
        return (await client.getResult(id)).result.studies.map(({ round }) => round);
      },
    };
  }

  it('follow one approval, of which the steward is told, and give the site its own result', async () => {
    const { north, id, steward, held, rounds } = await consortium({ approval: 'manual' });
    const request = await held();
    expect(await output(steward('review'))).toMatch(/Approval also covers up to 3 later rounds/);
    expect((await tributary(steward('approve', request))).stderr).toMatch(/later rounds/);
    const made = await rounds();
    expect(made[0]).toBeGreaterThan(1);
    expect(new Set(made).size).toBe(1);
    expect((await eventsOf(north)).filter((event) => event === 'held')).toHaveLength(1);
    expect(await output(steward('log', '--released'))).toMatch(
      /round 2 of at most 4[^]*score of age at[^]*Information/,
    );

    expect(await json(steward('results'))).toMatchObject([{ runId: id, study: 'north' }]);
    const own = await json(steward('result'));
    expect(own.studies).toMatchObject([{ name: 'north', blur: 3, own: expect.any(Array) }]);
    expect(await output(steward('result', id.slice(0, 8)))).toMatch(/stageIII/);
    expect(await tributary(steward('result', 'other'))).toMatchObject({ status: 2 });
  });

  it('stop when its rows have changed, and its first answer stands', async () => {
    const { north, held, rounds } = await consortium({ approval: 'manual' });
    const request = await held();
    writeFileSync(north.policy.data, siteRows(2, 201));
    await new Desk(north).approve(request);
    expect((await rounds())[0]).toBe(1);
    expect(await eventsOf(north)).toContain('failed: rows-changed');
  });

  it("stop at the policy's limit", async () => {
    const { north, rounds } = await consortium({ maxRounds: 1 });
    expect((await rounds())[0]).toBe(1);
    expect(await eventsOf(north)).toContain('refused: too-many-rounds');
  });
});
