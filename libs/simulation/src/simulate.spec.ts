import { describe, expect, it } from 'vitest';
import { simulate } from './simulate.js';
import { TABLES } from './tables/index.js';

/** Enough for a coverage below 0.89 to miss. Tables with many settings get fewer, to keep the suite quick. */
const REPLICATIONS = {
  extensions: 400,
  'close-times': 500,
  differing: 100,
  consortium: 40,
  'small-sites': 10,
  imputation: 40,
  effects: 40,
  outcomes: 40,
  forecast: 40,
  other: 200,
};

/** How many Monte Carlo errors a figure is from a value that was rounded to `unit`. */
function distance({ value, error }, reference, unit = 0) {
  return (Math.abs(value - reference) - unit / 2) / error;
}

/** What each table must show beyond the criteria. */
const EXPECTATIONS = {
  extensions({ settings: [, ignored, adjusted] }) {
    const [harmed, mended] = [ignored, adjusted].map(({ parameters }) => parameters[1].measured);
    expect(distance(harmed.bias, 0.05, 0.01)).toBeLessThan(3.5);
    expect(distance(mended.bias, 0, 0.01)).toBeLessThan(3.5);
    expect(harmed.bias.value - mended.bias.value).toBeGreaterThan(0.035);
  },
  adaptive({ findings }) {
    expect(findings).toHaveLength(4);
    // An RMSE from 200 replications has a relative error of 5%.
    for (const { label, value, reference } of findings)
      expect(Math.abs(value / reference - 1), label).toBeLessThan(0.175);
  },
  differing({ settings }) {
    const coverage = (weighting) => {
      const own = settings.filter(({ label }) => label.endsWith(weighting));
      return own.reduce((sum, { parameters }) => sum + parameters[1].measured.coverage.value, 0) / own.length;
    };
    expect(coverage('random')).toBeGreaterThan(0.91);
    expect(coverage('fixed')).toBeLessThan(0.8);
  },
  combinations({ settings }) {
    const [robust, model] = settings.slice(-2).map(({ parameters }) => parameters[2].measured);
    expect(robust.see.value / model.see.value).toBeGreaterThan(1.15);
  },
};

describe('a quick simulation', () => {
  it.each(Object.keys(TABLES))(
    'of %s meets the criteria',
    async (name) => {
      const replications = REPLICATIONS[name] ?? REPLICATIONS.other;
      const { tables, criteriaHold } = await simulate({ tables: [name], replications, seed: 1, workers: 1 });
      const [table] = tables;
      for (const { label, checks, misspecified, parameters } of table.settings) {
        expect(
          checks.filter(({ verdict }) => verdict === 'missed'),
          label,
        ).toEqual([]);
        if (misspecified) continue;
        // An update that did nothing would cover too.
        const gains = parameters.map(({ measured }) => measured.relativeEfficiency?.value ?? 0);
        expect(Math.max(...gains), label).toBeGreaterThan(1.03);
        for (const { name: parameter, measured } of parameters) {
          expect(Math.abs(measured.bias.value), `${label}: ${parameter}`).toBeLessThan(
            0.2 * measured.se.value + 3.5 * measured.bias.error,
          );
        }
      }
      expect(criteriaHold).toBe(true);
      EXPECTATIONS[name]?.(table);
    },
    300_000,
  );

  it('reports progress that rises to one', async () => {
    const fractions = [];
    const onProgress = (_, fraction) => fractions.push(fraction);
    await simulate({ tables: ['linear'], replications: 30, seed: 1, workers: 1, onProgress });
    expect(fractions.map((fraction) => Math.round(9 * fraction))).toEqual([2, 3, 5, 6, 8, 9]);
  });
});
