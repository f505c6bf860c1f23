import { describe, expect, it } from 'vitest';
import { noise, patients, regress, verdict } from './testing/sites.js';

describe('the rules count people', () => {
  /** Each person has four rows, and `k` people are in a group of their own. */
  const visits = (k) => patients(400, { id: (row) => row >> 2, g: (row) => (row < 4 * k ? 'c' : row & 4 ? 'a' : 'b') });

  it.each([
    ['the plan clusters by them', { sampling: { cluster: 'id' } }, {}],
    ['the policy names them, whatever the plan says', {}, { person: 'id' }],
  ])('when %s', async (_how, study, policy) => {
    const ask = (k) => verdict(visits(k), { ...regress('y ~ g'), ...study }, policy);
    expect([await ask(4), await ask(5)]).toEqual(['small-cell', 'released']);
  });

  it('and not their weights', async () => {
    const ask = (k) =>
      verdict(patients(200, { w: (row) => 50 + 10 * noise(row, 5) }), {
        ...regress(`y ~ x + I(id <= ${k})`),
        sampling: { weights: 'w' },
      });
    expect([await ask(4), await ask(5)]).toEqual(['small-cell', 'released']);
  });
});

describe('a sampling column', () => {
  const study = { ...regress('y ~ x'), sampling: { weights: 'w' } };
  const site = (heaviest) => patients(200, { w: (row) => (row === 7 ? heaviest : 1 + noise(row, 5)) });

  it('gives leverage to a row whose weight outweighs the rest', async () => {
    expect([await verdict(site(1e5), study), await verdict(site(8), study)]).toEqual(['high-leverage', 'released']);
  });

  it('serves no other use when the policy lists it only as such', async () => {
    const policy = { variables: ['y', 'x'], sampling: ['w'] };
    expect(await verdict(site(2), study, policy)).toBe('released');
    expect(await verdict(site(2), regress('y ~ w'), policy)).toBe('variable-not-allowed');
    expect(await verdict(site(2), study, { variables: ['y', 'x'] })).toBe('variable-not-allowed');
  });
});
