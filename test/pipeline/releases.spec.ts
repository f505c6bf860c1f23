// A site that answers ordinary plans month after month, and an analyst who keeps every answer and subtracts.
import { describe, expect, it } from 'vitest';
import {
  rarePairTrial,
  scheduleTrial,
  SETTINGS,
  subtractionTrial,
  SUBTRACTIONS,
  updateTrial,
} from '../validation/blur-trials.js';

describe('monthly plans', () => {
  it('get survival from all of a growing registry, within a fraction of its error', async () => {
    const { asked, answered, whole, typicalMove } = await scheduleTrial('a registry of 2,000, two plans, a year', 2);
    expect([answered, whole]).toEqual([asked, asked]);
    expect(typicalMove).toBeGreaterThan(0.05);
    expect(typicalMove).toBeLessThan(0.3);
  });

  it('are answered whole for three years at a small site, with no drift', async () => {
    const sites = 3;
    const { asked, answered, whole, shift } = await scheduleTrial('a site of 300, six plans, three years', sites);
    expect(whole).toBe(answered);
    expect(answered / asked).toBeGreaterThan(0.95);
    // Each figure's shift has a standard deviation of 0.4 at most, and is averaged over the months.
    expect(shift).toBeLessThan((3.5 * 0.4) / Math.sqrt(36 * sites));
  });
});

describe('a new patient', () => {
  it.each(['two releases', 'four releases', 'four tables of patients'])('is given back by %s, if exact', async (name) =>
    expect((await subtractionTrial(name, 10, false)).error).toBeLessThan(1e-6),
  );

  it.each(Object.keys(SUBTRACTIONS))("is guessed no better from %s than from the site's mean", async (name) => {
    const { error } = await subtractionTrial(name, name.startsWith('twenty') ? 15 : 60);
    expect(error).toBeGreaterThan(1.5);
  });

  it('with two rare conditions does not show in the covariance', async () => {
    const { error, explained } = await rarePairTrial(200);
    expect(error).toBeGreaterThan(1);
    expect(explained).toBeLessThan(0.25);
  });
});

describe('the update of blurred figures', () => {
  it.each(Object.keys(SETTINGS).filter((name) => name.includes('400')))(
    'covers as that of exact ones: %s',
    async (name) => {
      const count = 120;
      const { shift, sd, widening, exact, blurred } = await updateTrial(name, count);
      expect(shift).toBeLessThan((3.5 * sd) / Math.sqrt(count));
      // The reported variance grows by the variance that was added.
      expect(widening ** 2 - 1).toBeGreaterThan(0.3 * sd ** 2);
      expect(widening).toBeLessThan(1.1);
      blurred.forEach((share, j) => expect(Math.abs(share - exact[j])).toBeLessThan(0.04));
    },
  );
});
