import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { createClient } from '#api';
import { scratchFolder, tributary } from '../support/cli.js';
import { launch } from './support.js';

describe('tributary demo', () => {
  it('recovers the effects that its data were drawn from, and keeps a bundle that verifies', async () => {
    const bundle = join(scratchFolder(), 'bundle.json');
    const { status, stdout, stderr } = await tributary(['demo', '--json', '--bundle', bundle]);
    expect(status, stderr).toBe(0);
    expect(stderr.match(/signed a summary/g)).toHaveLength(3);
    const { coefficients, heterogeneity, warnings } = JSON.parse(stdout);
    const truth = { marker: 0.5, age: 0.025, stageII: 0.45, stageIII: 1, treated: -0.35 };
    expect(coefficients.map(({ term }) => term)).toEqual(Object.keys(truth));
    for (const [j, { term, estimate, se, internal }] of coefficients.entries()) {
      expect(Math.abs(estimate - truth[term]), term).toBeLessThan(3 * se);
      if (term === 'marker') continue;
      expect((internal.se / heterogeneity.fixed[j].se) ** 2, term).toBeGreaterThan(2);
      expect(se, term).toBeLessThan(internal.se);
    }
    expect(warnings).toEqual([]);
    expect((await tributary(['verify', bundle])).status).toBe(0);
  });

  it('gives a consortium with no central rows one answer, and each hospital its own', async () => {
    const { status, stdout, stderr } = await tributary(['demo', '--consortium', '--json']);
    expect(status, stderr).toBe(0);
    const { consortium, coefficients, studies, rounds } = JSON.parse(stdout);
    expect([consortium.complete, rounds.converged]).toEqual([['city-hospital', 'coastal-clinic'], true]);
    const truth = { frail: 0.7, age: 0.03, treated: 0.6 };
    expect(coefficients.map(({ term }) => term)).toEqual(Object.keys(truth));
    for (const { term, estimate, se } of coefficients)
      expect(Math.abs(estimate - truth[term]), term).toBeLessThan(3 * se);
    expect(studies.map(({ predictions, blur }) => [predictions?.length, blur])).toEqual([
      [2, 3],
      [2, 3],
      [undefined, 3],
    ]);
  });

  it('serves a history behind the link that it prints, and leaves nothing behind', async () => {
    const temporary = scratchFolder();
    const demo = launch(['demo', '--serve'], { env: { ...process.env, TMPDIR: temporary } });
    const link = /^(http:\/\/127\.0\.0\.1:\d+)\/#token=(\S+)$/m;
    await demo.says(link);
    const [, url, token] = link.exec(demo.stdout);
    const client = createClient({ url, token });

    const paused = (await client.listSchedules()).find(({ status }) => status === 'paused');
    const { courses } = await client.getScheduleHistory(paused.id);
    const { points } = courses.find(({ term }) => term === 'treated');
    expect(new Set(points.map(({ estimate }) => estimate)).size).toBeGreaterThanOrEqual(3);
    expect(points.at(-1).se).toBeLessThan(points[0].se);
    expect(await client.listRuns({ plan: 'frailty' })).toMatchObject([{ status: 'succeeded' }]);
    const [narrow] = await client.listRuns({ plan: 'relapse-in-the-young' });
    expect((await client.getRun(narrow.id)).studies.map(({ status }) => status)).toEqual(['released', 'refused']);
    expect((await client.waitForRun((await client.startRun({ plan: 'complications' })).id)).status).toBe('succeeded');

    demo.interrupt();
    expect([await demo.closed, readdirSync(temporary)]).toEqual([0, []]);
  });
});
