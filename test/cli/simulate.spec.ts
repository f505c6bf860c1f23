import { describe, expect, it } from 'vitest';
import { TABLES } from '../../libs/simulation/src/tables/index.js';
import { tributary } from '../support/cli.js';

const simulate = (args) => tributary(['simulate', ...args.split(' ')], { flags: [] });

describe('tributary simulate', () => {
  it('gives the same bytes on one worker and on two, whatever other tables run, and others for another seed', async () => {
    const one = await simulate('--json --replications 50 --tables logistic,close-times --workers 1');
    const two = await simulate('--json --replications 50 --tables logistic close-times --workers 2');
    expect(one).toMatchObject({ status: 0, stderr: '' });
    expect(two).toEqual(one);

    const [, table] = JSON.parse(one.stdout).tables;
    expect(table.settings.map(({ completed }) => completed)).toEqual([50, 50]);
    const alone = async (seed) =>
      JSON.parse((await simulate(`--json --replications 50 --tables close-times --workers 1 --seed ${seed}`)).stdout)
        .tables[0];
    expect(await alone(1)).toEqual(table);
    expect(await alone(2)).not.toEqual(table);
  });

  it("prints its figures beside the paper's, and a verdict", async () => {
    const { status, stdout } = await simulate('--replications 20 --tables paper');
    expect(status).toBe(0);
    expect(stdout.match(/^== /gm)).toHaveLength(4);
    expect(stdout.match(/\[failed: /g)).toHaveLength(24);
    expect(stdout).toMatch(/ {2}π +-?\d\.\d{4}\(\d+\).*\n {4}paper +0\.064 +0\.371 +0\.351 +0\.93\n/);
    expect(stdout).toContain('The criteria hold within Monte Carlo error');
    expect(stdout).not.toMatch(/NaN|undefined/);
  });

  it('names every table in its help', async () => {
    const { stdout } = await simulate('--help');
    for (const name of Object.keys(TABLES)) expect(stdout).toContain(name);
  });

  it.each([
    ['--tables logistc', 'Did you mean "logistic"?'],
    ['--tables __proto__', 'There is no table "__proto__"'],
    ['--replications 1', 'from 10 to 100000'],
    ['--workers 0', 'from 1 to 256'],
    ['--seed 1.5', 'whole number'],
  ])('refuses %s', async (args, message) => {
    expect(await simulate(args)).toEqual({ status: 2, stdout: '', stderr: expect.stringContaining(message) });
  });
});
