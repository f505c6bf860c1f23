import { describe, expect, it } from 'vitest';
import { Random } from '#estimation';
import { measure } from './statistics.js';

describe('measure', () => {
  it('matches figures worked out on paper', () => {
    const observations = [
      { estimate: 1, se: 1, covered: true, internal: -1 },
      { estimate: 2, se: 2, covered: true, internal: 3 },
      { estimate: 6, se: 6, covered: false, internal: 13 },
    ];
    const measured = measure(observations, 1);
    const expected = {
      bias: 2,
      se: Math.sqrt(7),
      see: 3,
      coverage: 2 / 3,
      internalBias: 4,
      internalSe: Math.sqrt(52),
      relativeEfficiency: 52 / 7,
    };
    for (const [key, value] of Object.entries(expected)) expect(measured[key].value, key).toBeCloseTo(value, 12);
    expect(measured.bias.error).toBeCloseTo(Math.sqrt(7 / 3), 12);
  });

  it('gives Monte Carlo errors that match the spread over repeated simulations, for skewed estimates too', () => {
    const random = new Random('errors');
    const runs = Array.from({ length: 400 }, () => {
      const observations = Array.from({ length: 1000 }, () => {
        const estimate = random.exponential();
        return { estimate, se: random.uniform(), covered: estimate < 3, internal: estimate + random.normal() };
      });
      return measure(observations, 1);
    });
    const mean = (values) => values.reduce((a, b) => a + b) / values.length;
    for (const key of Object.keys(runs[0])) {
      const centre = mean(runs.map((run) => run[key].value));
      const spread = Math.sqrt(mean(runs.map((run) => (run[key].value - centre) ** 2)));
      const ratio = mean(runs.map((run) => run[key].error)) / spread;
      expect(Math.abs(ratio - 1), key).toBeLessThan(0.15);
    }
  });
});
