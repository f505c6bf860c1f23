import { describe, expect, it } from 'vitest';
import { InputError } from '#common';
import { COX, coxCoefficients, survivalRows } from './populations/survival.js';
import { replicate } from './replicate.js';
import { tally } from './tally.js';

const setting = { label: 'alone', plan: (data) => ({ ...COX, data }), parameters: coxCoefficients() };

async function run(draw, replications, own = setting) {
  const outcomes = [];
  for (let i = 0; i < replications; i++)
    outcomes.push(...(await replicate({ name: 'test', draw, settings: [own] }, 1, i)));
  return tally(own, outcomes);
}

const missed = ({ checks }) => checks.filter(({ verdict }) => verdict === 'missed');

describe('a setting', () => {
  it('counts the samples that the estimator refuses, and misses its criteria when they are many', async () => {
    const report = await run((random) => survivalRows(random, 8), 100);
    expect(report.failures['monotone-likelihood']).toBeGreaterThan(10);
    expect(Object.values(report.failures).reduce((a, b) => a + b, report.completed)).toBe(100);
    expect(missed(report)).toContainEqual(expect.objectContaining({ criterion: 'failures' }));
  });

  it('holds no NaN when no sample can be drawn', async () => {
    const report = await run(() => Promise.reject(new InputError('no-events', '')), 3);
    expect(report).toMatchObject({ completed: 0, failures: { 'no-events': 3 } });
    expect(JSON.stringify(report)).not.toContain('null');
    expect(missed(report)).toHaveLength(1);
  });

  it('does not count a bug as a failed replication', async () => {
    const broken = { ...setting, parameters: [{ name: 'θ9', source: { term: 'z9' }, truth: 0 }] };
    await expect(run((random) => survivalRows(random, 100), 1, broken)).rejects.toThrow('no estimate of θ9');
  });

  it('misses the coverage of a coefficient whose truth is wrong, and only that', async () => {
    const wrong = { ...setting, parameters: coxCoefficients({}, [-0.5, 1.3, -0.5]) };
    const report = await run((random) => survivalRows(random, 200), 100, wrong);
    expect(missed(report)).toMatchObject([{ criterion: 'coverage', parameter: 'θ2' }]);
  });
});
